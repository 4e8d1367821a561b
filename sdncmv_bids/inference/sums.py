"""The summed squared association of a set of edges, in which rises and falls both count.

A plain sum also holds each person's product with themselves and with their relatives. That measures
how noisy they are, not how the groups differ, so it is taken out (the U-centring of Szekely and
Rizzo 2014, here with covariates and families). What is left has mean zero under the null hypothesis,
however unequal the noise, and random signs give its distribution.
"""

import numpy as np
from scipy import sparse

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.design.families import related_pairs
from sdncmv_bids.inference.association import AdjustedEdges


class Sums:
    """`sets` is sets x edges, with a one where the edge is in the set."""

    def __init__(self, edges: AdjustedEdges, sets: sparse.sparray) -> None:
        self._edges, self._sets = edges, sparse.csc_array(sets, dtype=np.float32)
        self._first, self._second = related_pairs(edges.outcomes.design.family_codes())
        seen = np.zeros((sets.shape[0], len(self._first)))
        for some in edges.chunks(len(self._first)):
            block = edges.rows[some]
            seen += self._sets[:, some] @ (block.take(self._first, 1) * block.take(self._second, 1))
        self._noise = _unadjusted(seen.T, edges.outcomes.basis, self._first, self._second)

    def of(self, draws: Floats) -> Floats:
        """Return draws x sets, for draws x contrasts x people."""
        total = np.zeros((self._sets.shape[0], len(draws)))
        for some, correlations in self._edges.correlations(draws):
            total += self._sets[:, some] @ np.einsum("edc,edc->ed", correlations, correlations)
        for own in np.array_split(
            np.arange(len(draws)), 1 + len(draws) * len(self._first) // 10**7
        ):
            products = (draws[own][..., self._first] * draws[own][..., self._second]).sum(axis=1)
            total[:, own] -= (products @ self._noise).T
        return total.T


def _unadjusted(seen: Floats, basis: Floats, first: Integers, second: Integers) -> Floats:
    """Return the pairs' covariances (pairs x sets) that the adjustment would turn into those `seen`.

    Adjusting mixes a little of everyone's noise into everyone else's. Among thousands of edges that
    little would outweigh a real effect.
    """
    pairs = np.arange(len(first))
    gather = [sparse.csr_array((row[second], (first, pairs))) for row in basis]
    noise = seen.copy()
    for _ in range(30):
        pulled = np.array([each @ noise for each in gather])  # terms x people x sets
        pulled -= basis.T @ (basis @ pulled) / 2
        step = seen - noise
        for row, own in zip(basis, pulled, strict=True):
            step += row[first, None] * own[second] + own[first] * row[second, None]
        noise += step
        if np.abs(step).max() <= 1e-4 * np.abs(seen).max():
            break
    return noise
