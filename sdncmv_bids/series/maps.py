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


class SparseMap(NamedTuple):
    voxels: Integers  # the numbers of those whose weight is not 0
    weights: Floats
    total: float  # its absolute weight, with what has been cut off


def place_map(own: SparseMap, source: Grid, target: Grid, mask: Booleans) -> SparseMap:
    """Return a map's weights on the voxels of `target` that are in `mask`."""
    voxels, weights, total = own if source.matches(target) else _resampled(own, source, target)
    kept = mask[voxels]
    return SparseMap(voxels[kept].astype(np.int32), weights[kept].astype(np.float32), total)


def stack_maps(placed: list[SparseMap], grid: Grid) -> Maps:
    """Return the maps as one sparse array, and empty `placed` to free its memory."""
    voxels = np.concatenate([each.voxels for each in placed])
    weights = np.concatenate([each.weights for each in placed])
    starts = np.cumsum([0, *(len(each.voxels) for each in placed)], dtype=np.int32)
    totals = np.array([each.total for each in placed])
    placed.clear()
    return Maps(
        sparse.csr_array((weights, voxels, starts), (len(totals), grid.size)).tocsc(), totals
    )


def map_centre(own: SparseMap, grid: Grid) -> Floats:
    """Return the centre of the blob around the peak. A whole map's may lie between two blobs."""
    volume, box = _boxed(own, grid)
    strength = np.abs(volume)
    blobs = ndimage.label(strength >= strength.max() / 2)[0]
    centre = ndimage.center_of_mass(strength * (blobs == blobs.flat[strength.argmax()]))
    return box.to_world(np.array(centre))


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


def _boxed(own: SparseMap, grid: Grid) -> tuple[Floats, Grid]:
    """Return the map as a volume with a margin of one voxel, and that volume's grid."""
    voxels = grid.indices(own.voxels)
    low = np.maximum(voxels.min(axis=0) - 1, 0)
    box = grid.cropped(low, np.minimum(voxels.max(axis=0) + 2, grid.shape))
    volume = np.zeros(box.shape)
    volume[tuple((voxels - low).T)] = own.weights
    return volume, box


def _resampled(own: SparseMap, source: Grid, target: Grid) -> SparseMap:
    """Interpolate linearly, in only that part of `target` which the map can reach."""
    volume, box = _boxed(own, source)
    corners = target.to_voxels(box.to_world(np.argwhere(np.ones((2, 2, 2))) * box.shape))
    low = np.floor(corners.min(axis=0)).clip(0, np.subtract(target.shape, 1)).astype(int)
    reach = target.cropped(low, np.ceil(corners.max(axis=0) + 1).clip(low + 1, target.shape))
    mapping = (np.linalg.inv(box.affine) @ reach.affine).round(6)
    part = ndimage.affine_transform(volume, mapping, output_shape=reach.shape, order=1)
    seen = np.rint(target.to_voxels(source.to_world(source.indices(own.voxels)))).astype(int)
    in_view = np.average(target.holds(seen), weights=np.abs(own.weights))
    total = float(np.abs(part).sum() / max(in_view, 1e-9))
    return SparseMap(target.numbers(np.argwhere(part) + low), part[part != 0], total)
