"""Atlases that are one NIfTI volume, with a whole number for each region."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from sdncmv_bids.arrays import Integers
from sdncmv_bids.atlas import Atlas
from sdncmv_bids.errors import DataError
from sdncmv_bids.files.tables import Table
from sdncmv_bids.inputs.atlases.lookups import from_lookup, rows_by_value, warn_of_no_names
from sdncmv_bids.inputs.atlases.node_tables import check_node_count, described_nodes
from sdncmv_bids.inputs.atlases.nodes import Parcellation
from sdncmv_bids.inputs.formats.nifti import _open, read_volume
from sdncmv_bids.series.regions import Grid

_ROUNDING = 1e-3


def read_labels(path: Path) -> tuple[Integers, Grid]:
    volume, grid = read_volume(path)
    labels = np.rint(volume)
    error = np.abs(volume - labels).max()
    # A scale factor leaves each label up to half a step off, but all of its voxels equally so.
    scaled = _ROUNDING < error <= storage_step(path) / 2 + _ROUNDING < 0.5
    whole = error <= _ROUNDING or (scaled and len(np.unique(volume)) == len(np.unique(labels)))
    if not whole or labels.min() < 0 or labels.max() >= 2**31:
        raise DataError(
            f"{path} holds fractions or negative values. A label image has a whole number for each "
            "region, and 0 elsewhere. If it was resampled, do so again by nearest neighbour."
        )
    return labels.astype(np.int32), grid


def storage_step(path: Path) -> float:
    """Return the step between the values of an image that is stored as scaled integers, or 0."""
    stored = _open(path)[0].dataobj
    is_scaled = stored.dtype.kind in "iu" and (stored.slope, stored.inter) != (1, 0)
    return abs(float(stored.slope)) if is_scaled else 0.0


def from_label_image(
    path: Path, name: str, table: Table | None = None, keep_lost: bool = False
) -> Parcellation:
    """Return the image's regions. With `keep_lost`, so are those that only its table has."""
    labels, grid = read_labels(path)
    values = np.unique(labels[labels > 0]).tolist()
    check_node_count(len(values), path)

    def named(table: Table) -> Parcellation:
        row_of = rows_by_value(table, values, path)
        nodes = sorted(row_of) if keep_lost else values
        return described_nodes(table.take([row_of[value] for value in nodes]), name, nodes)

    if (nodes := named(table) if table else from_lookup(path, named)) is None:
        warn_of_no_names(path)
        numbered = Atlas(name, tuple(f"label{value:03d}" for value in values))
        nodes = Parcellation(numbered, values=tuple(values))
    centres = np.full((len(nodes.values), 3), np.nan)
    middles = np.array(ndimage.center_of_mass(labels > 0, labels, values))
    centres[np.isin(nodes.values, values)] = grid.to_world(middles).round(2)
    return replace(
        nodes, atlas=replace(nodes.atlas, coordinates=centres), image=path, kind="labels"
    )
