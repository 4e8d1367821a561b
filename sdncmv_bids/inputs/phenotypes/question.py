"""The question that an analysis asks, in the words of the participant table."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from sdncmv_bids.design.outcomes import Change, Outcome, Score, SeveralGroups, TwoGroups
from sdncmv_bids.errors import UsageError
from sdncmv_bids.inputs.phenotypes import groups as grouping
from sdncmv_bids.inputs.phenotypes.columns import Column
from sdncmv_bids.inputs.phenotypes.covariates import Covariate, read_numbers
from sdncmv_bids.inputs.phenotypes.groups import Groups
from sdncmv_bids.inputs.phenotypes.visits import Visits
from sdncmv_bids.settings import CohortSettings

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Question:
    """A saved model keeps it, to read a new table in the same way."""

    groups: Groups | None  # None for a score, and for a change alone
    column: str  # empty for a change alone
    covariates: tuple[Covariate, ...] = ()
    site_column: str | None = None
    family_column: str | None = None
    sessions: tuple[str, ...] = ()  # the earlier and the later, where they are compared
    score_is_change: bool = False

    @property
    def outcome(self) -> Outcome:
        if (groups := self.groups) is not None:
            return (
                SeveralGroups(groups.names)
                if groups.names
                else TwoGroups(*map(groups.name, (1, 0)))
            )
        if not self.column:
            return Change(*reversed(self.sessions))
        return Score(f"the change in {self.column}" if self.score_is_change else self.column)

    def code(self, observed: Any) -> float:
        """Return the `y` of a person with this diagnosis or score."""
        if self.groups:
            return self.groups.label(observed)
        return 1.0 if not self.column else float("nan") if observed is None else observed


def asks_only_for_change(settings: CohortSettings) -> bool:
    named = settings.group_column, settings.outcome_column, settings.case, settings.control
    return bool(settings.compare_sessions) and not any([*named, settings.groups])


def read_outcome(settings: CohortSettings, visits: Visits) -> tuple[Question, Mapping[str, Any]]:
    """Return the question as far as its outcome goes, and each person's diagnosis or score."""
    if asks_only_for_change(settings):
        return Question(None, ""), {}
    if settings.outcome_column:
        column = visits.tables.column(settings.outcome_column, "--outcome-column")
        if any((changes := _changes(column, visits)).values()):
            logger.warning(
                "%s differs between the sessions, so its change is the score.", column.name
            )
            return Question(None, column.name, score_is_change=True), changes
        return Question(None, column.name), read_numbers(column)
    column = grouping.find_group_column(visits.tables, settings.group_column)
    return Question(_groups(column, settings), column.name), grouping.diagnoses(column)


def match_outcome(
    settings: CohortSettings, visits: Visits, saved: Question
) -> tuple[Question, Mapping[str, Any]]:
    """Do as `read_outcome` does, for the question of a saved model. Nobody needs a label."""
    given = settings.outcome_column or settings.group_column
    if given and bool(settings.outcome_column) == bool(saved.groups):
        flag = "--group-column" if saved.groups else "--outcome-column"
        raise UsageError(f"The model predicts {saved.column!r}. Name its column with {flag}.")
    found = visits.tables.column(given, "The option") if given else visits.tables.find(saved.column)
    if found is None:
        return saved, {}
    question = replace(saved, column=found.name)
    if saved.groups is None:
        return question, _changes(found, visits) if saved.score_is_change else read_numbers(found)
    renamed = settings.case or settings.control or settings.groups
    groups = _groups(found, settings) if renamed else saved.groups
    grouping.check_match(found, groups, saved.groups)
    return replace(question, groups=groups), grouping.diagnoses(found)


def _groups(column: Column, settings: CohortSettings) -> Groups:
    if settings.groups:
        return grouping.choose_several(column, settings.groups)
    return grouping.choose_groups(column, settings.case, settings.control)


def _changes(column: Column, visits: Visits) -> dict[str, float]:
    if not visits.compared:
        return {}
    earlier, later = (
        read_numbers(v.tables.column(column.name, "The option")) for v in visits.each()
    )
    return {person: later[person] - earlier[person] for person in earlier if person in later}
