"""Which voxels make up each node, and the weights that average them."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.spatial.distance import pdist

from sdncmv_bids.arrays import Booleans, Floats, Integers

_FWHM_PER_SIGMA = np.sqrt(8 * np.log(2))
_ROUNDING_MM = 1e-4  # Affines are stored in single precision.


class Grid(NamedTuple):
    """Voxels are numbered as NIfTI stores them, with the first axis fastest."""

    shape: tuple[int, ...]
    affine: Floats

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    def to_world(self, voxels: Integers) -> Floats:
        return voxels @ self.affine[:3, :3].T + self.affine[:3, 3]

    def to_voxels(self, world: Floats) -> Floats:
        return (world - self.affine[:3, 3]) @ np.linalg.inv(self.affine[:3, :3]).T

    def numbers(self, voxels: Integers) -> Integers:
        """Return the numbers of those voxels (n x 3) that lie in the field of view."""
        return np.ravel_multi_index(tuple(voxels[self.holds(voxels)].T), self.shape, order="F")

    def indices(self, numbers: Integers) -> Integers:
        return np.column_stack(np.unravel_index(numbers, self.shape, order="F"))

    def cropped(self, low: Integers, high: Integers) -> "Grid":
        """Return the grid of the voxels from `low` up to, but without, `high`."""
        affine = self.affine.astype(np.float64)
        affine[:3, 3] = self.to_world(low)
        return Grid(tuple(int(size) for size in high - low), affine)

    def holds(self, voxels: Integers) -> Booleans:
        return np.asarray(((voxels >= 0) & (voxels < self.shape)).all(axis=1))

    def matches(self, other: "Grid") -> bool:
        return self.shape == other.shape and np.allclose(self.affine, other.affine, atol=1e-3)

    def sigma(self, fwhm: float) -> Floats:
        """Return a Gaussian's standard deviation along each axis, in voxels."""
        return fwhm / _FWHM_PER_SIGMA / np.linalg.norm(self.affine[:3, :3], axis=0)


class Regions(NamedTuple):
    members: list[Integers]  # for each node, its voxels in the field of view
    sizes: Floats  # how many it would have in an unbounded field


def spheres(grid: Grid, centres: Floats, radius: float) -> Regions:
    """Return the voxels within `radius` mm of each centre, or the nearest where there is none."""
    steps = np.linalg.norm(np.linalg.inv(grid.affine[:3, :3]), axis=1)
    reach = np.ceil(radius * steps + 0.5).astype(int)
    box = np.indices(tuple(2 * reach + 1)).reshape(3, -1).T - reach
    box_mm = box @ grid.affine[:3, :3].T
    nearest = np.rint(grid.to_voxels(centres)).astype(int)
    members, sizes = [], []
    for voxel, error in zip(nearest, grid.to_world(nearest) - centres, strict=True):
        distance = np.linalg.norm(box_mm + error, axis=1)
        within = box[distance <= max(radius, distance.min()) + _ROUNDING_MM] + voxel
        members.append(grid.numbers(within))
        sizes.append(len(within))
    return Regions(members, np.array(sizes, float))


def parcels(grid: Grid, labels: Integers, label_grid: Grid, values: Integers) -> Regions:
    """Return the voxels that a label image gives each of `values`."""
    sampled = resample(labels, label_grid, grid)
    members: list[Integers] = [np.flatnonzero(sampled == value) for value in values]
    # A parcel's share beyond the field of view counts against its coverage.
    where = np.argwhere(labels)
    inside = grid.holds(np.rint(grid.to_voxels(label_grid.to_world(where))).astype(int))
    shares = np.asarray(ndimage.mean(inside, labels[tuple(where.T)], values))
    return Regions(members, np.array([max(len(m), 1) for m in members]) / shares.clip(1e-9))


def resample(volume: np.ndarray, source: Grid, target: Grid) -> np.ndarray:
    """Return the nearest value for each voxel number of `target`, and 0 outside `source`."""
    if not source.matches(target):
        mapping = np.linalg.inv(source.affine) @ target.affine
        volume = ndimage.affine_transform(
            volume, mapping, output_shape=target.shape, order=0, mode="grid-constant"
        )
    return volume.ravel(order="F")


def overlapping_pairs(centres: Floats, radius: float) -> int:
    """Count the pairs of spheres that overlap or touch, and so can share a voxel."""
    return int(np.sum(pdist(centres) <= 2 * radius))


def coverage(regions: Regions, usable: Booleans) -> Floats:
    return np.array([usable[voxels].sum() for voxels in regions.members]) / regions.sizes


def averaging_weights(
    regions: Regions, grid: Grid, usable: Booleans, fwhm: float = 0.0
) -> sparse.csr_array:
    """Return nodes x voxels, where a row sums to one or is empty. Smoothing is folded in."""
    sigma = grid.sigma(fwhm)
    columns, values = [], []
    for members in regions.members:
        voxels = members[usable[members]]
        weights: Floats = np.ones(len(voxels))
        if fwhm and len(voxels):
            voxels, weights = _blur(voxels, grid, sigma)
            voxels, weights = voxels[usable[voxels]], weights[usable[voxels]]
        columns.append(voxels)
        values.append(weights / weights.sum() if len(weights) else weights)
    starts = np.cumsum([0, *map(len, columns)])
    return sparse.csr_array(
        (np.concatenate(values), np.concatenate(columns), starts), shape=(len(columns), grid.size)
    )


def _blur(numbers: Integers, grid: Grid, sigma: Floats) -> tuple[Integers, Floats]:
    voxels = grid.indices(numbers)
    margin = np.ceil(4 * sigma).astype(int)
    low = np.maximum(voxels.min(axis=0) - margin, 0)
    box = np.zeros(np.minimum(voxels.max(axis=0) + margin + 1, grid.shape) - low)
    box[tuple((voxels - low).T)] = 1
    box = ndimage.gaussian_filter(box, sigma, mode="constant")
    reached = box > 1e-5 * box.max()
    return grid.numbers(np.argwhere(reached) + low), box[reached]
