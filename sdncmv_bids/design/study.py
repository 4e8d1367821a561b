"""The design of a study: the only source of folds, resamples and shuffles."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from sdncmv_bids.arrays import Booleans, Floats, Integers
from sdncmv_bids.design import families as relatives
from sdncmv_bids.design.outcomes import Outcome, TwoGroups
from sdncmv_bids.design.terms import orthonormal_basis, standardised_terms
from sdncmv_bids.errors import DataError

_PER_PERSON = ("y", "covariates", "sites", "motion", "families")


class Split(NamedTuple):
    held_out: Integers
    seed: int


@dataclass(frozen=True)
class StudyDesign:
    """Who is compared, and who belongs together.

    Parameters
    ----------
    y : array of shape (people,)
        The outcome, coded as `outcome` says, and NaN where it is unknown.
    outcome : Outcome, default=TwoGroups()
        `TwoGroups`, `SeveralGroups`, `Score` or `Change`.
    covariates : array of shape (people, covariates), optional
        Numbers to adjust for, with no gap.
    sites : array of shape (people,), optional
        The name of each person's site.
    motion : array of shape (people,), optional
        Mean framewise displacement. It is compared with, and not adjusted for.
    families : array of shape (people,), optional
        People who share a value are related, and stay together in every fold, resample and shuffle.

    Examples
    --------
    >>> twins = StudyDesign([1, 1, 0, 0, 1, 1, 0, 0], families=list("aabbccdd"))
    >>> [split.held_out.tolist() for split in twins.folds(2, repeats=1, seed=0)]
    [[0, 1, 6, 7], [2, 3, 4, 5]]
    """

    y: Floats
    outcome: Outcome = TwoGroups()
    covariates: Floats | None = None
    sites: Any = None
    motion: Floats | None = None
    families: Any = None

    def __post_init__(self) -> None:
        for name in _PER_PERSON:
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, _checked(name, given, len(self.y)))

    def __len__(self) -> int:
        return len(self.y)

    def take(self, rows: Integers | Booleans) -> Self:
        known = {name: getattr(self, name) for name in _PER_PERSON}
        return replace(self, **{name: v[rows] for name, v in known.items() if v is not None})

    def labelled(self) -> Self:
        return self.take(np.isfinite(self.y))

    def without_labels(self) -> Self:
        return replace(self, y=np.full(len(self), np.nan))

    def comparisons(self) -> list[tuple[Booleans, Self]]:
        """Return the rows and the design of each model that the outcome needs."""
        return [
            (rows, replace(self, y=y, outcome=outcome).take(rows))
            for rows, outcome, y in self.outcome.comparisons(self.y)
        ]

    def contrasts(self) -> list[Self]:
        """Return designs of all people, each with one number a person, that span the outcome."""
        return [replace(self, y=y, outcome=kind) for _, kind, y in self.outcome.contrasts(self.y)]

    def covariate_matrix(self) -> Floats:
        return np.empty((len(self), 0)) if self.covariates is None else self.covariates

    def site_codes(self) -> Integers:
        return np.zeros(len(self), int) if self.sites is None else _codes(self.sites)

    def family_codes(self) -> Integers:
        return np.arange(len(self)) if self.families is None else _codes(self.families)

    def nuisance(self) -> Floats:
        """Return the covariates, then an indicator for each site but the first."""
        codes = self.site_codes()
        return np.hstack([self.covariate_matrix(), np.eye(codes.max() + 1)[codes, 1:]])

    def nuisance_basis(self) -> Floats:
        """Return orthonormal rows that span the mean, the covariates and the sites."""
        return orthonormal_basis(standardised_terms(self.nuisance())[0])

    def weights(self, balance: bool = True) -> Floats:
        """Return weights that sum to one. With `balance`, all classes weigh the same."""
        classes = self.outcome.classes(self.y) if balance else np.zeros(len(self))
        _, codes, sizes = np.unique(classes, return_inverse=True, return_counts=True)
        return 1 / len(sizes) / sizes[codes]

    def design_effect(self) -> Callable[[Floats], Floats]:
        """Return a function: how many times relatives multiply the variance of each row's sum."""
        if self.families is None:
            return lambda contributions: np.ones(len(contributions))
        # Mirrored rows have a mean of zero, which is known and so shrinks no residual.
        basis = self.nuisance_basis() * (not self.outcome.mirrored)
        return relatives.design_effect(self.family_codes(), basis)

    def folds(self, count: int, repeats: int, seed: int) -> list[Split]:
        """Return folds of whole families, balanced by outcome within each site."""
        if count > (most := self.outcome.most_folds(self._one_of_each_family())):
            related = "" if self.families is None else ", and a family counts once"
            remedy = f"Pass --cv-folds {most} or fewer" if most > 1 else "Add unrelated people"
            raise DataError(
                f"{count} folds are too many for these people: each fold needs every group, or "
                f"three people with a score{related}. {remedy}."
            )
        rng, splits = np.random.default_rng(seed), []
        for _ in range(repeats):
            fold = self.deal(count, rng)
            seeds = [int(rng.integers(2**31)) for _ in range(count)]
            splits += [Split(np.flatnonzero(fold == k), seeds[k]) for k in range(count)]
        return splits

    def deal(self, count: int, rng: np.random.Generator) -> Integers:
        """Return each person's fold, of `count`."""
        if self.families is not None:
            strata = _codes(self.outcome.strata(self.y))
            return relatives.deal_families(
                self.family_codes(), strata, self.site_codes(), count, rng
            )
        return self.outcome.fold_order(self.y, self.site_codes(), count, rng).argsort() % count

    def tuning_folds(self, rows: Integers, drawn: Booleans, count: int) -> Integers:
        """Return a fold for each of a resample's `rows`. Those not `drawn` are only padding."""
        if self.families is not None:
            return self.take(rows).deal(count, np.random.default_rng(0))
        return np.lexsort([self.y[rows], ~drawn]).argsort() % count

    def site_folds(self, seed: int) -> list[Split]:
        """Leave one site out, wherever the other sites are enough to train on."""
        codes = self.site_codes()
        splits = (Split(np.flatnonzero(codes == code), seed) for code in np.unique(codes))
        return [s for s in splits if self.outcome.can_train(self.y[self.training_rows(s)])]

    def training_rows(self, split: Split) -> Integers:
        """Return everyone who is neither held out nor related to someone who is."""
        families = self.family_codes()
        return np.flatnonzero(~np.isin(families, families[split.held_out]))

    def resamples(self, count: int, seed: int) -> Floats:
        """Return how often each person is in each bootstrap resample.

        Whole families are drawn, among those that hold the same classes.
        """
        rng, families = np.random.default_rng(seed), self.family_codes()
        kinds = np.zeros(families.max() + 1, int)
        np.bitwise_or.at(kinds, families, 1 << _codes(self.outcome.classes(self.y)))
        counts = np.zeros((count, len(kinds)))
        for members in (np.flatnonzero(kinds == each) for each in np.unique(kinds)):
            chances = np.full(len(members), 1 / len(members))
            counts[:, members] = rng.multinomial(len(members), chances, count)
        return counts[:, families]

    def shuffles(self, count: int, seed: Any) -> Integers:
        """Return `count` permutations of the rows, which keep sites, and keep families whole."""
        if self.outcome.mirrored:
            return np.arange(len(self)) ^ (self.flips(count, seed) < 0)
        rng, sites = np.random.default_rng(seed), self.site_codes()
        if self.families is not None:
            return relatives.exchange_families(self.family_codes(), sites, self.y, count, rng)
        rows, places = np.empty((count, len(self)), int), np.argsort(sites, kind="stable")
        for row in rows:
            row[places] = np.lexsort([rng.random(len(self)), sites])
        return rows

    def flips(self, count: int, seed: Any) -> Integers:
        """Return `count` rows of random signs, one for each family.

        Unlike a permutation, a flip leaves each person's own noise where it is.
        """
        families = self.family_codes()
        signs = np.random.default_rng(seed).integers(0, 2, (count, families.max() + 1), np.int8)
        return 2 * signs[:, families] - 1

    def shuffled(self, seed: Any) -> Self:
        """Shuffle the labels. Covariates go with them, so only the scans lose their link."""
        moved = self.take(self.shuffles(1, seed)[0])
        return replace(self, y=moved.y, covariates=moved.covariates)

    def _one_of_each_family(self) -> Floats:
        """Return `y` of one person from each class of each family."""
        both = np.column_stack([self.family_codes(), self.outcome.classes(self.y)])
        return self.y[np.unique(both, axis=0, return_index=True)[1]]


def _codes(names: Any) -> Integers:
    return np.unique(names, return_inverse=True)[1]


def _checked(name: str, given: Any, people: int) -> Any:
    values, named = np.asarray(given), name in ("sites", "families")
    has_gaps = name not in ("y", "motion") and bool(np.any(pd.isna(values)))
    if values.shape[:1] != (people,) or has_gaps:
        raise DataError(f"{name} need one row for each of the {people} people, with no gap.")
    try:
        values = values.astype(str if named else float, copy=False)
    except ValueError as error:
        raise DataError(f"{name} must be numbers. See pandas.get_dummies.") from error
    return values[:, None] if name == "covariates" and values.ndim == 1 else values
