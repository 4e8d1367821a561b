"""What the group level knows about each person, as arrays with one row a person."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from sdncmv_bids.arrays import Booleans, Floats, Integers


@dataclass(frozen=True)
class People:
    """`y` is 1 for a case, 0 for a control, or a score when not `binary`; NaN where unknown."""

    edges: Mapping[str, Floats]  # by measure: people x edges, NaN where missing
    y: Floats
    binary: bool = True
    covariates: Floats | None = None  # people x covariates, complete
    sites: Any = None  # an array of names
    motion: Floats | None = None

    def __len__(self) -> int:
        return len(self.y)

    def take(self, rows: Integers | Booleans) -> Self:
        def pick(values: Any) -> Any:
            return None if values is None else values[rows]

        return replace(
            self,
            edges={name: values[rows] for name, values in self.edges.items()},
            y=self.y[rows],
            covariates=pick(self.covariates),
            sites=pick(self.sites),
            motion=pick(self.motion),
        )

    def labelled(self) -> Self:
        known = np.isfinite(self.y)
        return self if known.all() else self.take(known)

    def without_labels(self) -> Self:
        return replace(self, y=np.full(len(self), np.nan))

    def covariate_matrix(self) -> Floats:
        return np.empty((len(self), 0)) if self.covariates is None else self.covariates

    def site_codes(self) -> Integers:
        if self.sites is None:
            return np.zeros(len(self), int)
        return np.unique(self.sites, return_inverse=True)[1]

    def nuisance(self) -> Floats:
        """Covariates, then an indicator for each site but the first."""
        codes = self.site_codes()
        return np.hstack([self.covariate_matrix(), np.eye(codes.max() + 1)[codes, 1:]])

    def weights(self, balance: bool = True) -> Floats:
        """Summing to one. With `balance`, each class has half."""
        if not (self.binary and balance):
            return np.full(len(self), 1 / len(self))
        return np.where(self.y == 1, 0.5 / self.y.sum(), 0.5 / (1 - self.y).sum())

    def shuffled_rows(self, rng: np.random.Generator) -> Integers:
        """A permutation that keeps everyone in their site."""
        codes = self.site_codes()
        rows = np.empty(len(self), int)
        rows[np.argsort(codes, kind="stable")] = np.lexsort([rng.random(len(self)), codes])
        return rows


def design_matrix(columns: Floats) -> tuple[Floats, Floats, Floats]:
    """Terms x people: ones, then the standardised columns. Also their means and scales."""
    mean, scale = columns.mean(axis=0), columns.std(axis=0)
    scale[scale <= 1e-12 * np.abs(mean)] = np.inf  # A constant column says nothing.
    return np.vstack([np.ones(len(columns)), ((columns - mean) / scale).T]), mean, scale


def orthonormal_basis(design: Floats) -> Floats:
    """Rows that span the rows of `design`, which may be collinear."""
    _, values, rows = np.linalg.svd(design, full_matrices=False)
    return rows[values > 1e-9 * values[0]]
