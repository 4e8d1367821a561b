"""Gaps, centring, scaling and site effects: learned on training people, applied to anyone."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sdncmv_bids.arrays import Floats, Integers

MAX_MISSING_SHARE = 0.1
_PEOPLE_AT_ONCE = 128


@dataclass(frozen=True)
class Preparation:
    """`centres` has a row for each of `sites`, then one for all people, which new sites get."""

    sites: tuple[str, ...]
    centres: Floats
    factors: Floats  # 0 for an edge that is dropped

    @classmethod
    def learn(cls, edges: Floats, sites: Any = None, scale: bool = False) -> Self:
        present = np.isfinite(edges)
        overall = _mean(edges, present, np.zeros(edges.shape[1]))
        names = () if sites is None else tuple(np.unique(sites).tolist())
        centres = [_mean(edges[sites == name], present[sites == name], overall) for name in names]
        kept = present.sum(axis=0) >= (1 - MAX_MISSING_SHARE) * len(edges) - 1e-9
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
        rows = self.site_rows(sites, len(edges))
        prepared = np.empty(edges.shape[::-1], np.float32)
        for first in range(0, len(edges), _PEOPLE_AT_ONCE):
            some = slice(first, first + _PEOPLE_AT_ONCE)
            block = edges[some] - self.centres[rows[some]]
            block *= self.factors
            block[~np.isfinite(block)] = 0
            prepared[:, some] = block.T
        return prepared


def _mean(edges: Floats, present: Any, fallback: Floats) -> Floats:
    count = present.sum(axis=0)
    total = edges.sum(axis=0, where=present, dtype=np.float64)
    return np.where(count > 0, total / count.clip(1), fallback)
