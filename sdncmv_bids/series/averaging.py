"""Region means of a run that arrives one volume at a time."""

from collections.abc import Callable, Iterable

import numpy as np

from sdncmv_bids.arrays import Booleans, Floats, Integers
from sdncmv_bids.series.regions import Grid, Regions, averaging_weights, coverage

# Given voxel numbers, yields their values in each volume. Each call starts the run again.
VolumeStream = Callable[[Integers], Iterable[Floats]]


def region_means(
    stream: VolumeStream, regions: Regions, grid: Grid, mask: Booleans, fwhm: float = 0.0
) -> tuple[Floats, Floats]:
    """Volumes x nodes, and each node's coverage by voxels that are in the mask, finite and vary.

    Which voxels those are is known only at the end. The first volume nearly always tells, and
    where it does not the run is read again. Memory does not grow with the length of the run.
    """
    needed = np.unique(averaging_weights(regions, grid, mask, fwhm).indices)

    def everywhere(chosen: Booleans) -> Booleans:
        usable = np.zeros(grid.size, bool)
        usable[needed[chosen]] = True
        return usable

    def read(chosen: Booleans | None) -> tuple[Floats, Booleans, Booleans]:
        means: list[Floats] = []
        for values in stream(needed):
            if not means:
                chosen = np.isfinite(values) & (values != 0) if chosen is None else chosen
                weights = averaging_weights(regions, grid, everywhere(chosen), fwhm)[:, needed]
                low, high = values.copy(), values.copy()
            np.minimum(low, values, out=low)
            np.maximum(high, values, out=high)
            means.append(weights @ values)
        assert chosen is not None
        return np.array(means), chosen, np.isfinite(low) & np.isfinite(high) & (low < high)

    means, guessed, usable = read(None)
    if not np.array_equal(guessed, usable):
        means = read(usable)[0]
    return means, coverage(regions, everywhere(usable))
