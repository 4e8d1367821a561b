"""Probabilistic atlases: a 4D NIfTI image with one map for each node, read a map at a time."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from sdncmv_bids.arrays import Booleans, Floats
from sdncmv_bids.atlas import Atlas
from sdncmv_bids.errors import DataError
from sdncmv_bids.files.tables import Table
from sdncmv_bids.inputs.atlases.label_images import storage_step
from sdncmv_bids.inputs.atlases.lookups import from_lookup, warn_of_no_names, with_distinct_names
from sdncmv_bids.inputs.atlases.node_tables import (
    check_node_count,
    described_nodes,
    has_index,
    rows_by_index,
)
from sdncmv_bids.inputs.atlases.nodes import Parcellation
from sdncmv_bids.inputs.formats.nifti import BoldImage, _open
from sdncmv_bids.series.maps import Maps, SparseMap, map_centre, place_map, stack_maps
from sdncmv_bids.series.regions import Grid

MAX_MAP_WEIGHTS = 50_000_000
_NEGLIGIBLE = 1e-6  # of a map's peak
_ALIKE = 0.99


def holds_maps(path: Path) -> bool:
    return bool(np.prod(_open(path)[0].shape[3:]) > 1)


def from_maps(path: Path, name: str, table: Table | None = None) -> Parcellation:
    image = BoldImage(path)
    check_node_count(image.volumes, path)

    def named(table: Table) -> Parcellation:
        rows, values = _rows_of_maps(table, image)
        return described_nodes(with_distinct_names(table.take(rows), values), name, values)

    if (nodes := named(table) if table else from_lookup(path, named)) is None:
        warn_of_no_names(path)
        values = tuple(range(1, image.volumes + 1))
        nodes = Parcellation(Atlas(name, tuple(f"map{k:03d}" for k in values)), values=values)
    atlas = replace(nodes.atlas, coordinates=_centres(image).round(2))
    return replace(nodes, atlas=atlas, image=path, kind="maps")


def read_maps(path: Path, grid: Grid, mask: Booleans) -> Maps:
    """Return the maps on a run's grid. Only the weights that are not 0 take memory."""
    image, placed, weights = BoldImage(path), [], 0
    for own in _each_map(image):
        placed.append(place_map(own, image.grid, grid, mask))
        if (weights := weights + len(placed[-1].voxels)) > MAX_MAP_WEIGHTS:
            raise DataError(
                f"The maps of {path} have more than the limit of {MAX_MAP_WEIGHTS:,} values that "
                "are not 0 within the brain. Set their weak values to 0, or use fewer maps."
            )
    return stack_maps(placed, grid)


def _each_map(image: BoldImage) -> Iterator[SparseMap]:
    step = storage_step(image.path)
    for number, values in enumerate(image.stream(np.arange(image.grid.size)), 1):
        voxels = np.flatnonzero((values != 0) & np.isfinite(values))
        strength = np.abs(values[voxels])
        # Scaled integers rarely hold an exact 0.
        kept = strength > max(0.51 * step, _NEGLIGIBLE * strength.max(initial=0))
        if not kept.any():
            raise DataError(f"Map {number} of {image.path} is empty. Remove it.")
        yield SparseMap(voxels[kept], values[voxels[kept]], float(strength[kept].sum()))


def _centres(image: BoldImage) -> Floats:
    """Return each map's centre, and refuse a run or a stack of label images in place of maps."""
    centres: list[Floats] = []
    previous = np.zeros(image.grid.size, np.float32)
    for own in _each_map(image):
        if "_dseg" in image.path.name and np.ptp(own.weights) > 0:
            raise DataError(
                f"{image.path} holds several label images. Save the one you want alone."
            )
        direction = own.weights / np.linalg.norm(own.weights)
        if direction @ previous[own.voxels] > _ALIKE:
            raise DataError(
                f"Volumes {len(centres)} and {len(centres) + 1} of {image.path} are nearly the "
                "same. A 4D atlas has one map for each region: check that it is the file you meant."
            )
        centres.append(map_centre(own, image.grid))
        previous.fill(0)
        previous[own.voxels] = direction
    return np.array(centres)


def _rows_of_maps(table: Table, image: BoldImage) -> tuple[list[int], list[int]]:
    """Return each map's row and number. A table may count from 0, or start with the background."""
    row_of = (
        rows_by_index(table) if has_index(table) else dict(enumerate(range(len(table.rows)), 1))
    )
    if len(row_of) == image.volumes + 1:
        row_of.pop(0, None)
    if len(row_of) != image.volumes:
        raise DataError(
            f"{table.path} has {len(table.rows)} rows, and {image.path.name} has {image.volumes} "
            "maps. Give each map one row."
        )
    return [row_of[value] for value in sorted(row_of)], sorted(row_of)
