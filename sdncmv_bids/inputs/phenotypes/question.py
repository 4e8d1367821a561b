"""The question that an analysis asks, in the words of the participant table."""

from dataclasses import dataclass

from sdncmv_bids.design.outcomes import Outcome, Score, TwoGroups
from sdncmv_bids.inputs.phenotypes.covariates import Covariate
from sdncmv_bids.inputs.phenotypes.groups import Groups


@dataclass(frozen=True)
class Question:
    """A saved model keeps it, to read a new table in the same way."""

    groups: Groups | None  # None for a continuous outcome
    column: str
    covariates: tuple[Covariate, ...]
    site_column: str | None

    @property
    def outcome(self) -> Outcome:
        groups = self.groups
        return TwoGroups(groups.name(1), groups.name(0)) if groups else Score(self.column)
