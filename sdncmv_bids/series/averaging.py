"""Region means of a run that arrives in parts, so that memory does not grow with its length."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy import sparse

from sdncmv_bids.arrays import Booleans, Floats, Integers
from sdncmv_bids.series.regions import Grid, Regions, averaging_weights, coverage

# Given voxel numbers, yields their values in each volume. Each call starts the run again.
VolumeStream = Callable[[Integers], Iterable[Floats]]
# Turns one volume's values into a value for each node.
Reducer = Callable[[Floats], Floats]


def region_means(
    stream: VolumeStream, regions: Regions, grid: Grid, mask: Booleans, fwhm: float = 0.0
) -> tuple[Floats, Floats]:
    """Return volumes x nodes, and each node's coverage by usable voxels."""
    needed = np.unique(averaging_weights(regions, grid, mask, fwhm).indices)

    def averaging(usable: Booleans) -> Reducer:
        return averaging_weights(regions, grid, usable, fwhm)[:, needed].dot

    means, usable = reduce_volumes(stream, needed, grid, averaging)
    return means, coverage(regions, usable)


def reduce_volumes(
    stream: VolumeStream, needed: Integers, grid: Grid, reducer_for: Callable[[Booleans], Reducer]
) -> tuple[Floats, Booleans]:
    """Return each volume as reduced, and which voxels are usable: needed, finite and varying.

    Which voxels those are is known only at the end. The first volume nearly always tells, and
    where it does not the run is read again.
    """

    def everywhere(chosen: Booleans) -> Booleans:
        usable = np.zeros(grid.size, bool)
        usable[needed[chosen]] = True
        return usable

    def read(chosen: Booleans | None) -> tuple[Floats, Booleans, Booleans]:
        rows: list[Floats] = []
        for values in stream(needed):
            if not rows:
                chosen = np.isfinite(values) & (values != 0) if chosen is None else chosen
                reduce = reducer_for(everywhere(chosen))
                low, high = values.copy(), values.copy()
            np.minimum(low, values, out=low)
            np.maximum(high, values, out=high)
            rows.append(reduce(values))
        assert chosen is not None
        return np.array(rows), chosen, _varies(low, high)

    reduced, guessed, usable = read(None)
    if not np.array_equal(guessed, usable):
        reduced = read(usable)[0]
    return reduced, everywhere(usable)


def block_means(blocks: Iterable[Floats], node_of: Integers, nodes: int) -> tuple[Floats, Integers]:
    """Return volumes x nodes, and how many finite and varying points each mean rests on.

    Each block holds the whole series of the next few points, as points x volumes. `node_of` gives
    every point's node, or -1.
    """
    sums, counts, done = np.zeros((nodes, 1)), np.zeros(nodes, int), 0
    for block in blocks:
        own = node_of[done : done + len(block)]
        rows = np.flatnonzero((own >= 0) & _varies(block.min(axis=1), block.max(axis=1)))
        members = sparse.csr_array((np.ones(len(rows)), (own[rows], rows)), (nodes, len(block)))
        sums = sums + members @ block
        counts += np.bincount(own[rows], minlength=nodes)
        done += len(block)
    return sums.T / counts.clip(1), counts


def _varies(low: Floats, high: Floats) -> Booleans:
    return np.isfinite(low) & np.isfinite(high) & (low < high)
