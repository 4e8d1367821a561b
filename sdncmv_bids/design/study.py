"""The design of a study: the only source of folds, resamples and shuffles."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from sdncmv_bids.arrays import Booleans, Floats, Integers
from sdncmv_bids.design.outcomes import Outcome, TwoGroups
from sdncmv_bids.errors import DataError

_PER_PERSON = ("y", "covariates", "sites", "motion")


class Split(NamedTuple):
    held_out: Integers
    seed: int


@dataclass(frozen=True)
class StudyDesign:
    """Arrays with one row a person. `y` is coded as `outcome` says, and NaN where unknown."""

    y: Floats
    outcome: Outcome = TwoGroups()
    covariates: Floats | None = None  # people x covariates, complete
    sites: Any = None  # an array of names
    motion: Floats | None = None

    def __len__(self) -> int:
        return len(self.y)

    def take(self, rows: Integers | Booleans) -> Self:
        known = {name: getattr(self, name) for name in _PER_PERSON}
        return replace(self, **{name: v[rows] for name, v in known.items() if v is not None})

    def labelled(self) -> Self:
        return self.take(np.isfinite(self.y))

    def without_labels(self) -> Self:
        return replace(self, y=np.full(len(self), np.nan))

    def covariate_matrix(self) -> Floats:
        return np.empty((len(self), 0)) if self.covariates is None else self.covariates

    def site_codes(self) -> Integers:
        if self.sites is None:
            return np.zeros(len(self), int)
        return np.unique(self.sites, return_inverse=True)[1]

    def nuisance(self) -> Floats:
        """Return the covariates, then an indicator for each site but the first."""
        codes = self.site_codes()
        return np.hstack([self.covariate_matrix(), np.eye(codes.max() + 1)[codes, 1:]])

    def weights(self, balance: bool = True) -> Floats:
        """Return weights that sum to one. With `balance`, all classes weigh the same."""
        classes = self.outcome.classes(self.y) if balance else np.zeros(len(self))
        _, codes, sizes = np.unique(classes, return_inverse=True, return_counts=True)
        return 1 / len(sizes) / sizes[codes]

    def folds(self, count: int, repeats: int, seed: int) -> list[Split]:
        """Return folds that are balanced by outcome within each site."""
        if count > (most := self.outcome.most_folds(self.y)):
            raise DataError(
                f"{count} folds are too many for these people: each fold needs both groups, or "
                f"three people with a score. Pass --cv-folds {most} or fewer."
            )
        rng, splits = np.random.default_rng(seed), []
        for _ in range(repeats):
            order = self.outcome.fold_order(self.y, self.site_codes(), count, rng)
            splits += [
                Split(np.sort(order[k::count]), int(rng.integers(2**31))) for k in range(count)
            ]
        return splits

    def site_folds(self, seed: int) -> list[Split]:
        """Leave one site out, wherever the other sites are enough to train on."""
        sites = (self.site_codes() == code for code in np.unique(self.site_codes()))
        return [Split(np.flatnonzero(s), seed) for s in sites if self.outcome.can_train(self.y[~s])]

    def resamples(self, count: int, seed: int) -> Floats:
        """Return how often each person is in each bootstrap resample, drawn within classes."""
        rng, classes = np.random.default_rng(seed), self.outcome.classes(self.y)
        counts = np.zeros((count, len(self)))
        for members in (np.flatnonzero(classes == each) for each in np.unique(classes)):
            chances = np.full(len(members), 1 / len(members))
            counts[:, members] = rng.multinomial(len(members), chances, count)
        return counts

    def shuffles(self, count: int, seed: Any) -> Integers:
        """Return `count` permutations of the rows, each of which keeps everyone in their site."""
        rng, codes = np.random.default_rng(seed), self.site_codes()
        rows = np.empty((count, len(self)), int)
        for row in rows:
            row[np.argsort(codes, kind="stable")] = np.lexsort([rng.random(len(self)), codes])
        return rows

    def shuffled(self, seed: Any) -> Self:
        """Shuffle the labels. Covariates go with them, so only the scans lose their link."""
        moved = self.take(self.shuffles(1, seed)[0])
        return replace(self, y=moved.y, covariates=moved.covariates)
