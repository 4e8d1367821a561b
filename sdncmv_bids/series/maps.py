"""Series of overlapping maps: the amplitudes that fit each volume best, by least squares."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage, sparse

from sdncmv_bids.arrays import Booleans, Floats, Integers
from sdncmv_bids.series.averaging import Reducer, VolumeStream, reduce_volumes
from sdncmv_bids.series.regions import Grid

_VOXELS_AT_ONCE = 4096
_DENSE_FROM = 0.1  # Above this share of weights that are not 0, dense products are quicker.


class Maps(NamedTuple):
    weights: sparse.csc_array  # nodes x voxels, within the mask
    totals: Floats  # each map's absolute weight, with what the mask and field of view cut off


class PlacedMap(NamedTuple):
    voxels: Integers
    weights: Floats
    total: float


def place_map(volume: Floats, source: Grid, target: Grid, mask: Booleans) -> PlacedMap:
    """Return a map's weights on the voxels of `target` that are in `mask`."""
    box = _bounds(volume)
    corner, part = np.array([axis.start for axis in box]), volume[box]
    seen = 1.0
    if not source.matches(target):
        seen = _share_in_view(part, corner, source, target)
        corner, part = _interpolate(volume, box, source, target)
    voxels, weights = target.numbers(np.argwhere(part) + corner), part[part != 0]
    kept, total = mask[voxels], float(np.abs(weights).sum()) / max(seen, 1e-9)
    return PlacedMap(voxels[kept].astype(np.int32), weights[kept].astype(np.float32), total)


def stack_maps(placed: list[PlacedMap], grid: Grid) -> Maps:
    """Return the maps as one sparse array, and empty `placed` to free its memory."""
    voxels = np.concatenate([each.voxels for each in placed])
    weights = np.concatenate([each.weights for each in placed])
    starts = np.cumsum([0, *(len(each.voxels) for each in placed)], dtype=np.int32)
    totals = np.array([each.total for each in placed])
    placed.clear()
    return Maps(
        sparse.csr_array((weights, voxels, starts), (len(totals), grid.size)).tocsc(), totals
    )


def map_centre(volume: Floats, grid: Grid) -> Floats:
    """Return the centre of the blob around the peak. A whole map's may lie between two blobs."""
    strength = np.abs(volume)
    strong = strength >= strength.max() / 2
    box = _bounds(strong)
    blobs, strength = ndimage.label(strong[box])[0], strength[box]
    centre = ndimage.center_of_mass(strength * (blobs == blobs.flat[strength.argmax()]))
    return grid.to_world(np.add(centre, [axis.start for axis in box]))


def map_series(
    stream: VolumeStream, maps: Maps, grid: Grid, mask: Booleans, fwhm: float = 0.0
) -> tuple[Floats, Floats, Integers]:
    """Return volumes x nodes, the share of each map's weight on usable voxels, and their count."""
    weights = maps.weights
    needed = np.flatnonzero(mask if fwhm else np.diff(weights.indptr))

    def projection(usable: Booleans) -> Reducer:
        return _Projection(weights, needed, usable, grid, fwhm)

    products, usable = reduce_volumes(stream, needed, grid, projection)
    gram, covered, counts = _overlaps(weights, np.flatnonzero(usable))
    # Scaling keeps a faint map from being taken for rounding error.
    scale = np.sqrt(np.where(counts > 0, gram.diagonal(), 1))
    inverse = linalg.pinvh(gram / np.outer(scale, scale), rtol=1e-10) / np.outer(scale, scale)
    return products @ inverse, (covered / maps.totals.clip(1e-30)).round(6).clip(0, 1), counts


class _Projection:
    """Gives each map's product with a volume, in which the voxels that are not usable are 0."""

    def __init__(
        self, weights: sparse.csc_array, needed: Integers, usable: Booleans, grid: Grid, fwhm: float
    ) -> None:
        # Doubles, as the fit subtracts large products from each other.
        doubles = weights.data.astype(np.float64)
        self.weights = sparse.csc_array((doubles, weights.indices, weights.indptr), weights.shape)
        self.needed, self.usable, self.grid, self.fwhm = needed, usable, grid, fwhm

    def __call__(self, values: Floats) -> Floats:
        volume = np.zeros(self.grid.size)
        volume[self.needed] = np.where(self.usable[self.needed], values, 0)
        if self.fwhm:
            shaped = volume.reshape(self.grid.shape, order="F")
            blurred = ndimage.gaussian_filter(shaped, self.grid.sigma(self.fwhm))
            volume = blurred.ravel(order="F") * self.usable
        # The first pass may still meet an infinity, and is then repeated without it.
        return self.weights @ np.nan_to_num(volume, copy=False, posinf=0, neginf=0)


def _overlaps(weights: sparse.csc_array, voxels: Integers) -> tuple[Floats, Floats, Integers]:
    """Return the maps' products with each other, absolute weights and sizes, on these voxels."""
    nodes = weights.shape[0]
    gram, covered, counts = np.zeros((nodes, nodes)), np.zeros(nodes), np.zeros(nodes, int)
    for start in range(0, len(voxels), _VOXELS_AT_ONCE):
        block = weights[:, voxels[start : start + _VOXELS_AT_ONCE]].astype(np.float64)
        covered += np.bincount(block.indices, np.abs(block.data), nodes)
        counts += np.bincount(block.indices, minlength=nodes)
        if block.nnz > _DENSE_FROM * np.prod(block.shape):
            block = block.toarray()
        gram += block @ block.T
    return gram, covered, counts


def _bounds(volume: np.ndarray) -> tuple[slice, ...]:
    """Return the smallest box around all that is not 0, of which there must be some."""
    filled = volume != 0
    spans = (np.flatnonzero(filled.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1)))
    return tuple(slice(span[0], span[-1] + 1) for span in spans)


def _share_in_view(part: Floats, corner: Integers, source: Grid, target: Grid) -> float:
    seen = np.rint(target.to_voxels(source.to_world(np.argwhere(part) + corner))).astype(int)
    return float(np.average(target.holds(seen), weights=np.abs(part[part != 0])))


def _interpolate(
    volume: Floats, box: tuple[slice, ...], source: Grid, target: Grid
) -> tuple[Integers, Floats]:
    """Return the first voxel and the values of the part of `target` that the box can reach."""
    ends = np.meshgrid(*[(axis.start - 1, axis.stop) for axis in box])
    corners = target.to_voxels(source.to_world(np.reshape(ends, (3, -1)).T))
    low = np.floor(corners.min(axis=0)).clip(0, np.subtract(target.shape, 1)).astype(int)
    high = np.ceil(corners.max(axis=0) + 1).clip(low + 1, target.shape).astype(int)
    mapping = np.linalg.inv(source.affine) @ target.affine
    mapping[:3, 3] += mapping[:3, :3] @ low
    return low, ndimage.affine_transform(volume, mapping.round(6), 0, tuple(high - low), order=1)
