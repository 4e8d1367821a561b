"""Who takes part in a group analysis, with which label, covariates, site and family."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from sdncmv_bids.analysis.sessions import mirrored
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.errors import DataError, Exclusion, NoInputError, UsageError, listing
from sdncmv_bids.files.tables import key
from sdncmv_bids.inputs.bids.names import participants_in
from sdncmv_bids.inputs.phenotypes import confounders
from sdncmv_bids.inputs.phenotypes.adjustment import Adjustment
from sdncmv_bids.inputs.phenotypes.columns import main_table
from sdncmv_bids.inputs.phenotypes.covariates import read_categories
from sdncmv_bids.inputs.phenotypes.question import (
    Question,
    asks_only_for_change,
    match_outcome,
    read_outcome,
)
from sdncmv_bids.inputs.phenotypes.visits import Scan, Visits
from sdncmv_bids.settings import CohortSettings, Settings

logger = logging.getLogger(__name__)

MIN_PER_GROUP = 5
MIN_WITH_SCORE = 15
MAX_PEOPLE = 50_000


@dataclass(frozen=True)
class Cohort:
    """Everything has a row for each of `ids`."""

    question: Question
    ids: list[str]
    observed: list[Any]  # a diagnosis as it is shown, or a score, or None
    design: StudyDesign
    traits: pd.DataFrame  # what the groups are checked for differing in
    exclusions: list[Exclusion]
    table: Path | None

    def without(self, left_out: Sequence[Exclusion]) -> Self:
        kept = ~np.isin(self.ids, [each.participant_id for each in left_out])
        return replace(
            self,
            ids=list(compress(self.ids, kept)),
            observed=list(compress(self.observed, kept)),
            design=self.design.take(kept),
            traits=self.traits[kept],
            exclusions=_in_order([*self.exclusions, *left_out]),
        )


def read_cohort(
    settings: Settings,
    roots: Sequence[Path],
    scans: Mapping[str, Sequence[Scan]],
    earlier: Sequence[Exclusion] = (),
    saved: Question | None = None,
) -> Cohort:
    """`earlier` were left out by the participant level. A `saved` question needs no table."""
    flags = settings.cohort
    everyone = {p for root in (*roots, settings.output_dir) for p in participants_in(root)}
    needed = not (saved or asks_only_for_change(flags))
    visits = Visits(scans, _main_table(flags, roots, needed), roots, sorted(everyone))
    visits, left_out = visits.comparing(_sessions(flags, saved))
    _check_listed(visits, needed)
    question, observed = (
        match_outcome(flags, visits, saved) if saved else read_outcome(flags, visits)
    )
    question = _with_roles(replace(question, sessions=visits.compared), flags, visits)
    labelled = [
        person for person in visits.scans if np.isfinite(question.code(observed.get(person)))
    ]
    adjustment = Adjustment(question, visits, labelled, None if saved else flags.covariates)
    question = replace(question, covariates=adjustment.covariates)

    left_out += confounders.restless_people(visits, flags.max_mean_fd)
    left_out += adjustment.uncodable({*visits.scans} - {each.participant_id for each in left_out})
    ids = sorted({*visits.scans} - {each.participant_id for each in left_out})
    traits = confounders.read_traits(visits, ids, of_people=needed)
    motion = traits.filter(like=confounders.MOTION)
    design = StudyDesign(
        y=np.array([question.code(observed.get(person)) for person in ids], float),
        outcome=question.outcome,
        covariates=adjustment.matrix(ids),
        sites=adjustment.sites_of(ids),
        motion=motion.iloc[:, 0].to_numpy(float) if len(motion.columns) else None,
        families=_families(question.family_column, visits, ids),
    )
    groups = question.groups
    shown = [
        groups.name(y) if groups and np.isfinite(y) else observed.get(person)
        for person, y in zip(ids, design.y, strict=True)
    ]
    known = everyone | set(visits.tables.listed())
    exclusions = _in_order(
        [*left_out, *earlier, *_without_networks(settings, known, scans, earlier)]
    )
    cohort = Cohort(question, ids, shown, design, traits, exclusions, visits.table)
    check_size(cohort, folds=None if saved else settings.analysis.cv_folds)
    if not saved:
        used = [question.column, *flags.covariates, flags.site_column, flags.family_column]
        named = list(filter(None, used))
        confounders.warn_of_unused_columns(visits, named, ids, design.sites, design.families)
    return cohort


def check_size(cohort: Cohort, folds: int | None) -> None:
    """Refuse a cohort that is too large, or too small to train on in `folds` if those are given."""
    whole = [each for each in cohort.exclusions if each.run is None]
    reasons = listing((f"{each.participant_id} ({each.reason})" for each in whole), 3)
    note, table = f" Left out: {reasons}." if whole else "", cohort.table or "the cohort"
    if not 0 < len(cohort.ids) <= MAX_PEOPLE:
        raise DataError(
            f"{len(cohort.ids)} people can be analysed; the limit is 1 to {MAX_PEOPLE:,}.{note}"
        )
    if folds is None:
        return
    design, question = cohort.design.labelled(), cohort.question
    y, names = design.y, design.outcome.group_names() if question.groups else ()
    if not question.column and len(y) < MIN_PER_GROUP:
        raise DataError(
            f"{len(y)} people have both sessions, and {MIN_PER_GROUP} are needed.{note}"
        )
    if question.column and not names and (len(y) < MIN_WITH_SCORE or np.ptp(y) == 0):
        raise DataError(
            f"Column {question.column!r} of {table} has {len(set(y))} different values in {len(y)} "
            f"people. A prediction needs {MIN_WITH_SCORE} people whose scores vary.{note}"
        )
    for label, name in reversed(list(enumerate(names))):
        if (size := int(np.sum(y == label))) < MIN_PER_GROUP:
            raise DataError(
                f"Group {name!r} of {table} has {size} people with networks, and a group needs "
                f"{MIN_PER_GROUP}. Add people, or merge groups with --case and --control.{note}"
            )
    if (terms := np.count_nonzero(design.nuisance().any(axis=0))) > len(y) / 2:
        raise DataError(
            f"The covariates and sites take {terms} terms, too many for the {len(y)} people of "
            f"{table}. Use fewer, or merge their categories."
        )
    (mirrored(design) if design.outcome.mirrored else design).folds(folds, 1, 0)


def _in_order(exclusions: Sequence[Exclusion]) -> list[Exclusion]:
    return sorted(exclusions, key=lambda each: (each.participant_id, each.run or ""))


def _main_table(flags: CohortSettings, roots: Sequence[Path], needed: bool) -> Path | None:
    if (path := flags.participants_file or main_table(roots)) is None and needed:
        raise NoInputError(
            f"{roots[0]} has no participants.tsv, so nobody has a diagnosis. Give a table with "
            "--participants-file."
        )
    return path


def _sessions(flags: CohortSettings, saved: Question | None) -> tuple[str, ...]:
    if saved and flags.compare_sessions and not saved.sessions:
        raise UsageError("The model was trained on scans, not on changes. Drop --compare-sessions.")
    return tuple(flags.compare_sessions or (saved.sessions if saved else ()))


def _check_listed(visits: Visits, needed: bool) -> None:
    listed = visits.tables.listed()
    if not visits.table or not (unlisted := sorted(visits.scans.keys() - set(listed))):
        return
    if needed and len(unlisted) == len(visits.scans):
        raise DataError(
            f"No id in {visits.table} ({listing(listed, 3)}) matches a person with a network "
            f"({listing(unlisted, 3)}). Check its participant_id column."
        )
    logger.warning("%s has no row for %s.", visits.table, listing(unlisted))


def _with_roles(question: Question, flags: CohortSettings, visits: Visits) -> Question:
    """Return the question with its site and family columns. A model's families only widen intervals."""
    inherited = question.family_column and visits.tables.find(question.family_column)
    site = flags.site_column or question.site_column
    family = flags.family_column or (inherited.name if inherited else None)
    covariates = [each.name for each in question.covariates] or flags.covariates
    names = list(filter(None, [question.column, *covariates, site, family]))
    if twice := [name for k, name in enumerate(names) if key(name) in map(key, names[:k])]:
        raise UsageError(
            f"Column {twice[0]!r} is used twice among the outcome, --covariates, --site-column and "
            "--family-column. Give it one role."
        )
    return replace(question, site_column=site, family_column=family)


def _families(column: str | None, visits: Visits, ids: Sequence[str]) -> Any:
    """Return a name for each person's family. Someone without a value is a family of one."""
    if column is None:
        return None
    named = read_categories(visits.tables.column(column, "--family-column"))
    if alone := [person for person in ids if person not in named]:
        logger.warning(
            "%s is missing for %s, who count as related to nobody.", column, listing(alone)
        )
    return np.array([f"family {named[p]}" if p in named else p for p in ids])


def _without_networks(
    settings: Settings, known: set[str], scans: Mapping[str, Any], earlier: Sequence[Exclusion]
) -> list[Exclusion]:
    asked = {f"sub-{label}" for label in settings.selection.participant_label}
    if strangers := sorted(asked - known):
        raise NoInputError(f"Nobody is called {listing(strangers)}. Check --participant-label.")
    absent = (asked or known) - scans.keys() - {each.participant_id for each in earlier}
    reason = "No participant-level results for this task, atlas and session."
    return [Exclusion(person, reason) for person in absent]
