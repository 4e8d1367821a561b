"""Greyordinates: points of grey matter that are vertices of a surface, or voxels."""

from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.series.regions import Grid


class Surface(NamedTuple):
    rows: Integers  # the places of its points among all
    vertices: Integers
    mesh: int  # how many vertices the whole mesh has, with those that hold no data


@dataclass
class Greyordinates:
    """These points are in the order of a file's rows. What cannot be so raises a ValueError."""

    grid: Grid | None = None
    size: int = 0
    surfaces: dict[str, Surface] = field(default_factory=dict)  # by brain structure
    voxel_rows: Integers = field(default_factory=lambda: np.empty(0, int))
    voxels: Integers = field(default_factory=lambda: np.empty((0, 3), int))

    def add_surface(self, structure: str, vertices: Integers, mesh: int) -> None:
        on_mesh = np.unique(vertices[(vertices >= 0) & (vertices < mesh)])
        if structure in self.surfaces or len(on_mesh) < len(vertices):
            raise ValueError(f"the vertices of {structure} repeat, or lie beyond its mesh")
        self.surfaces[structure] = Surface(self._next_rows(len(vertices)), vertices, mesh)

    def add_voxels(self, voxels: Integers) -> None:
        self.voxels = np.concatenate([self.voxels, voxels])
        if self.grid is None or len(np.unique(self.grid.numbers(self.voxels))) < len(self.voxels):
            raise ValueError("its voxels repeat, or lie beyond its grid")
        self.voxel_rows = np.concatenate([self.voxel_rows, self._next_rows(len(voxels))])

    def _next_rows(self, count: int) -> Integers:
        self.size += count
        return np.arange(self.size - count, self.size)

    def coordinates(self) -> Floats:
        """Return points x 3 in millimetres, with NaN on any mesh but the 32k fsLR cortex."""
        world = np.full((self.size, 3), np.nan)
        for structure, surface in self.surfaces.items():
            if len(cortex := _standard_cortex().get(structure, ())) == surface.mesh:
                world[surface.rows] = np.asarray(cortex)[surface.vertices]
        if self.grid is not None:
            world[self.voxel_rows] = self.grid.to_world(self.voxels)
        return world

    def rows_in(self, other: "Greyordinates") -> Integers:
        """Return the row of `other` that is the same vertex or voxel as each point, or -1."""
        found = np.full(self.size, -1)
        for structure in sorted(self.surfaces.keys() & other.surfaces.keys()):
            own, theirs = self.surfaces[structure], other.surfaces[structure]
            if own.mesh != theirs.mesh:
                raise ValueError(f"{structure} has {own.mesh:,} vertices against {theirs.mesh:,}")
            _pair(found, own.rows, own.vertices, theirs.rows, theirs.vertices)
        if self.grid and other.grid and len(self.voxels) and len(other.voxels):
            voxels = _on_grid(self.voxels, self.grid, other.grid)
            rows, numbers = self.voxel_rows[other.grid.holds(voxels)], other.grid.numbers(voxels)
            _pair(found, rows, numbers, other.voxel_rows, other.grid.numbers(other.voxels))
        return found


def _pair(
    found: Integers, rows: Integers, numbers: Integers, their_rows: Integers, theirs: Integers
) -> None:
    _, here, there = np.intersect1d(numbers, theirs, return_indices=True)
    found[rows[here]] = their_rows[there]


def _on_grid(voxels: Integers, own: Grid, other: Grid) -> Integers:
    """Return the same voxels on a grid that may be flipped or cropped, but not resampled."""
    there = other.to_voxels(own.to_world(voxels))
    first, second = (abs(np.linalg.det(grid.affine[:3, :3])) ** (1 / 3) for grid in (own, other))
    if abs(first - second) > 1e-3:
        raise ValueError(f"the voxels measure {first:.3g} mm against {second:.3g} mm")
    if not np.abs(there - np.rint(there)).max() < 0.01:
        raise ValueError("the voxels lie on grids that are shifted against each other")
    return np.rint(there).astype(int)


@cache
def _standard_cortex() -> dict[str, Integers]:
    """Return the places that scripts/derive_cortex.py stored, by brain structure."""
    with (files("sdncmv_bids") / "data/fslr_32k.npz").open("rb") as file:
        return dict(np.load(file))
