"""Gaps, centring, scaling and site effects: learned on training people, applied to anyone."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.kernels import kernel

MAX_MISSING_SHARE = 0.1
_TILE = 64


@dataclass(frozen=True)
class Preparation:
    """`centres` has a row for each of `sites`, then one for all people, which new sites get."""

    sites: tuple[str, ...]
    centres: Floats
    factors: Floats  # 0 for an edge that is dropped

    @classmethod
    def learn(cls, edges: Floats, sites: Any = None, scale: bool = False) -> Self:
        found, codes = np.unique(
            np.zeros(len(edges)) if sites is None else sites, return_inverse=True
        )
        totals, counts = _totals(_rows(edges), codes, len(found))
        overall = totals[-1] / counts[-1].clip(1)
        names = () if sites is None else tuple(found.tolist())
        centres = np.where(counts > 0, totals / counts.clip(1), overall)[: len(names)]
        kept = counts[-1] >= (1 - MAX_MISSING_SHARE) * len(edges) - 1e-9
        plain = cls(names, np.array([*centres, overall]), kept.astype(np.float64))
        if not scale:
            return plain
        spread = plain.apply(edges, sites).std(axis=1)
        return cls(names, plain.centres, np.where(spread > 1e-7, 1 / spread.clip(1e-7), 0))

    def site_rows(self, sites: Any, people: int) -> Integers:
        """Return each person's row of `centres`."""
        row_of = {name: row for row, name in enumerate(self.sites)}
        return (
            np.full(people, -1) if sites is None else np.array([row_of.get(s, -1) for s in sites])
        )

    def apply(self, edges: Floats, sites: Any = None) -> Floats:
        """Edges x people in single precision. A gap gets the training mean, which is now 0."""
        rows = self.site_rows(sites, len(edges)) % len(self.centres)
        return _centred(_rows(edges), self.centres, rows, self.factors)


def _rows(edges: Floats) -> Floats:
    """Return one layout of array for the kernels, so that each is compiled once for each precision."""
    precision: Any = np.float32 if edges.dtype == np.float32 else np.float64
    view: Floats = np.ascontiguousarray(edges, precision).view()
    view.flags.writeable = False
    return view


@kernel
def _totals(edges: Floats, codes: Integers, sites: int) -> tuple[Floats, Floats]:
    """Return the sum and the count of known values, for each site and last for everyone."""
    totals, counts = np.zeros((sites + 1, edges.shape[1])), np.zeros((sites + 1, edges.shape[1]))
    for person in range(len(edges)):
        for row in (codes[person], sites):
            for e in range(edges.shape[1]):
                known = np.isfinite(edges[person, e])
                totals[row, e] += edges[person, e] if known else 0.0
                counts[row, e] += known
    return totals, counts


@kernel
def _centred(edges: Floats, centres: Floats, rows: Integers, factors: Floats) -> Floats:
    people, count = edges.shape
    prepared = np.empty((count, people), np.float32)
    for first in range(0, count, _TILE):  # A tile's rows stay in the cache while they are turned.
        for person in range(people):
            for e in range(first, min(first + _TILE, count)):
                value = (edges[person, e] - centres[rows[person], e]) * factors[e]
                prepared[e, person] = value if np.isfinite(value) else 0.0
    return prepared
