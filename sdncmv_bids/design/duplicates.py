"""Find one scan under two ids, in time close to linear in the people.

A sample of each run's correlations finds its few nearest neighbours, by random hyperplanes
(Charikar 2002). Only those are compared volume by volume. Relatives have similar correlations and
people who watch one film have similar series, but only a repeated scan has both, and so closely.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.networks.edges import edge_nodes, fisher_z

# Of two series. Distinct people who watch one film stay far below it.
SAME_SCAN = 0.85
# Of two centred sketches, where there are no series to compare.
SAME_MATRIX = 0.99
_SKETCH_EDGES = 1024
_SIMILAR_SKETCH = 0.5
_BANDS = 96
_NEIGHBOURS = 4
_LONGEST_SHIFT = 10  # volumes, as when another number of dummy scans was dropped


@cache
def sketched_edges(nodes: int) -> Integers:
    """Return the places of the edges that a sketch holds, which are the same for everyone."""
    return np.random.default_rng(0).permutation(len(edge_nodes(nodes)[0]))[:_SKETCH_EDGES]


def sketch(series: Floats) -> Floats:
    """Return a sample of the correlations of volumes x nodes, as Fisher z."""
    first, second = (ends[sketched_edges(series.shape[1])] for ends in edge_nodes(series.shape[1]))
    scores = _standardised(series)
    return fisher_z((scores[:, first] * scores[:, second]).mean(axis=0))


def similar_pairs(sketches: Floats) -> list[tuple[int, int, float]]:
    """Return the pairs of rows that are worth comparing in full, with their similarity."""
    present = np.isfinite(sketches)
    mean = np.where(present, sketches, 0).sum(axis=0) / present.sum(axis=0).clip(1)
    # The offset keeps rows that all equal their mean alike.
    rows = (np.where(present, sketches - mean, 0) + 1e-6).astype(np.float32)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    pairs = np.unique(np.vstack([np.empty((0, 2), int), *_colliding(rows)]), axis=0)
    similarity = np.einsum("pe,pe->p", rows[pairs[:, 0]], rows[pairs[:, 1]])
    kept, used = [], np.zeros(len(rows), int)
    for k in np.argsort(-similarity, kind="stable"):
        if used[pairs[k]].min() < _NEIGHBOURS:
            used[pairs[k]] += 1
            kept.append((int(pairs[k, 0]), int(pairs[k, 1]), float(similarity[k])))
    return kept


def likeness(first: tuple[Floats, Integers], second: tuple[Floats, Integers]) -> float:
    """Return the mean correlation of two runs' nodes, at the shift in time that makes it largest.

    Each run is its kept volumes x nodes, and those volumes' places in the scan.
    """
    (a, a_places), (b, b_places) = first, second
    shared = np.isfinite(a).all(axis=0) & np.isfinite(b).all(axis=0)
    a, b, best = _standardised(a[:, shared]), _standardised(b[:, shared]), 0.0
    for shift in range(-_LONGEST_SHIFT, _LONGEST_SHIFT + 1):
        _, in_a, in_b = np.intersect1d(a_places, b_places + shift, True, return_indices=True)
        if len(in_a) >= min(len(a), len(b)) / 2 and shared.any():
            x, y = a[in_a].ravel(), b[in_b].ravel()
            best = max(best, float(x @ y / np.sqrt((x @ x) * (y @ y))))
    return best


def _colliding(rows: Floats) -> Iterator[Integers]:
    """Yield similar pairs that lie on the same side of each of a band's hyperplanes."""
    rng, bits = np.random.default_rng(0), max(1, int(np.log2(len(rows))) - 1)
    for _ in range(_BANDS):
        planes = rng.standard_normal((rows.shape[1], bits), np.float32)
        bucket = (rows @ planes > 0) @ (1 << np.arange(bits))
        order = np.lexsort([rng.random(len(rows)), bucket])
        # A crowded bucket must not cost its square, so each row meets only the next few.
        for step in range(1, _NEIGHBOURS + 1):
            pairs = np.column_stack([order[:-step], order[step:]])
            pairs = pairs[bucket[pairs[:, 0]] == bucket[pairs[:, 1]]]
            alike = np.einsum("pe,pe->p", rows[pairs[:, 0]], rows[pairs[:, 1]]) > _SIMILAR_SKETCH
            yield np.sort(pairs[alike], axis=1)


def _standardised(series: Floats) -> Floats:
    centred = series - series.mean(axis=0)
    return centred / centred.std(axis=0).clip(1e-300)
