"""The covariates and the site of each person, coded for a model."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from sdncmv_bids.arrays import Floats
from sdncmv_bids.errors import DataError, Exclusion, UsageError, listing
from sdncmv_bids.inputs.phenotypes.confounders import VOLUMES, measured, trait_of
from sdncmv_bids.inputs.phenotypes.covariates import (
    Covariate,
    Values,
    read_categories,
    read_covariate,
)
from sdncmv_bids.inputs.phenotypes.question import Question
from sdncmv_bids.inputs.phenotypes.visits import Visits


class Adjustment:
    """Learns the covariates with these `names` from the `labelled`, or else uses the question's."""

    def __init__(
        self,
        question: Question,
        visits: Visits,
        labelled: Sequence[str],
        names: Sequence[str] | None,
    ) -> None:
        self._question, saved = question, {each.name: each for each in question.covariates}
        self._values = {
            name: [_read(name, saved.get(name), visit) for visit in visits.each()]
            for name in (saved if names is None else names)
        }
        self.covariates = tuple(
            saved.get(name)
            or Covariate.learn(name, [v[p] for v in own for p in labelled if p in v])
            for name, own in self._values.items()
        )
        site = question.site_column
        self._sites = read_categories(visits.tables.column(site, "--site-column")) if site else None

    def uncodable(self, people: Collection[str]) -> list[Exclusion]:
        """Return those who lack a site or a covariate, or have a value that cannot be coded."""
        left_out = []
        for person in people:
            try:
                if self._sites is not None and person not in self._sites:
                    raise ValueError("The site is missing.")
                for covariate in self.covariates:
                    self._codes(covariate, [person])
            except ValueError as reason:
                left_out.append(Exclusion(person, str(reason)))
        return left_out

    def sites_of(self, ids: Sequence[str]) -> Any:
        return None if self._sites is None else np.array([self._sites[person] for person in ids])

    def matrix(self, ids: Sequence[str]) -> Floats | None:
        """Return people x terms. Where sessions are compared, those are means and changes."""
        if not self.covariates or not ids:
            return None
        return np.hstack([self._terms(each, self._codes(each, ids)) for each in self.covariates])

    def _codes(self, covariate: Covariate, ids: Sequence[str]) -> Floats:
        """Return visits x people x terms."""
        own = self._values[covariate.name]
        return np.array([[covariate.encode(v.get(person)) for person in ids] for v in own], float)

    def _terms(self, covariate: Covariate, codes: Floats) -> Floats:
        if not self._question.sessions:
            return codes[0]
        change = codes[1] - codes[0]
        if not self._question.outcome.mirrored:
            return np.hstack([codes.mean(axis=0), change])
        # Each person is their own control, so what stays the same cancels.
        if np.any(np.abs(np.sign(change).mean(axis=0)) == 1):
            raise UsageError(
                f"{covariate.name} changes the same way in everyone, so its effect cannot be told "
                "from that of the session. Drop it from --covariates."
            )
        return change


def _read(name: str, saved: Covariate | None, visits: Visits) -> Values:
    values: Values = {} if visits.tables.find(name) else measured(trait_of(name), visits)
    if not values and trait_of(name) == VOLUMES and not visits.tables.find(name):
        raise DataError(
            "--covariates names volumes, and these matrices do not say how many they rest on. Add "
            f"a column of that name to {visits.table or 'the participant table'}."
        )
    if not values and trait_of(name) and not visits.tables.find(name):
        alike = [each for each in visits.tables.names() if trait_of(each) == trait_of(name)]
        if alike and not saved:
            raise DataError(
                f"--covariates names {name!r}, which is no column of {visits.table or 'any table'}. "
                f"Did you mean {listing(alike)}?"
            )
    values = values or read_covariate(visits.tables.column(name, "--covariates"), saved)
    if saved:
        saved.warn_of_unusual(values)
    return values
