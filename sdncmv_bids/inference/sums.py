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
from sdncmv_bids.kernels import kernel

_EDGES_AT_ONCE = 2000


class Sums:
    """`sets` is sets x edges, with a one where the edge is in the set."""

    def __init__(self, edges: AdjustedEdges, sets: sparse.sparray) -> None:
        self._edges, self._sets = edges, sparse.csc_array(sets, dtype=np.float32)
        self._set_of = self._sets.indices.astype(np.int64)
        self._first, self._second = related_pairs(edges.outcomes.design.family_codes())
        seen = np.zeros((sets.shape[0], len(self._first)))
        for some in edges.chunks(len(self._first)):
            block = edges.rows[some]
            seen += self._sets[:, some] @ (block.take(self._first, 1) * block.take(self._second, 1))
        self._noise = _unadjusted(seen.T, edges.outcomes.basis, self._first, self._second)

    def of(self, draws: Floats) -> Floats:
        """Return draws x sets, for draws x contrasts x people."""
        total = np.zeros((self._sets.shape[0], len(draws)))
        sets = self._sets
        if sets.shape[0] == 1:
            total[0] = summed_squares(self._edges, np.flatnonzero(np.diff(sets.indptr)), draws)
        else:
            for some, correlations in self._edges.correlations(draws):
                starts = sets.indptr[some.start : some.stop + 1].astype(np.int64)
                _add_squares(total, correlations, self._set_of, starts)
        for own in np.array_split(
            np.arange(len(draws)), 1 + len(draws) * len(self._first) // 10**7
        ):
            products = (draws[own][..., self._first] * draws[own][..., self._second]).sum(axis=1)
            total[:, own] -= (products @ self._noise).T
        return total.T


def summed_squares(edges: AdjustedEdges, members: Integers, draws: Floats) -> Floats:
    """Return each draw's plain sum of squared correlations with these edges."""
    flat, people = draws.reshape(-1, draws.shape[-1]), draws.shape[-1]
    total = np.zeros(len(flat))
    # With few people, their Gram matrix is the smaller thing to multiply by.
    through_gram = people * (len(members) / 2 + len(flat)) < len(members) * len(flat)
    gram = np.zeros((people, people) if through_gram else (0, 0), np.float32)
    for first in range(0, len(members), _EDGES_AT_ONCE):
        block = edges.rows[members[first : first + _EDGES_AT_ONCE]]
        if through_gram:
            gram += block.T @ block
        else:
            total += np.einsum("de,de->d", *[flat @ block.T] * 2)
    if through_gram:
        total += np.einsum("di,di->d", flat @ gram, flat)
    return total.reshape(len(draws), -1).sum(axis=1)


@kernel
def _add_squares(total: Floats, correlations: Floats, sets: Integers, starts: Integers) -> None:
    """Add each edge's squared correlations to the `total` (sets x draws) of each set that holds it."""
    edges, draws, contrasts = correlations.shape
    flat = correlations.reshape(edges, draws * contrasts)
    for edge in range(edges):
        for k in range(starts[edge], starts[edge + 1]):
            row, own = total[sets[k]], flat[edge]
            if contrasts == 1:  # On its own, this loop vectorises.
                for draw in range(draws):
                    row[draw] += own[draw] * own[draw]
            else:
                for column in range(draws * contrasts):
                    row[column // contrasts] += own[column] * own[column]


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
