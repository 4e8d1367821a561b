"""Atlases on the cortical surface and in the subcortex, as a `.dlabel.nii` file holds them."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.atlas import Atlas
from sdncmv_bids.errors import DataError
from sdncmv_bids.files.tables import Table
from sdncmv_bids.files.writing import as_text
from sdncmv_bids.inputs.atlases.lookups import from_lookup, rows_by_value
from sdncmv_bids.inputs.atlases.node_tables import (
    NAME_COLUMNS,
    check_labels,
    check_node_count,
    described_nodes,
    is_background,
    modules_in_labels,
)
from sdncmv_bids.inputs.atlases.nodes import Parcellation
from sdncmv_bids.inputs.formats.cifti import DenseLabels, DenseSeries, read_dense_labels

logger = logging.getLogger(__name__)


def from_dense_labels(path: Path, name: str, keep_lost: bool = False) -> Parcellation:
    """Return the file's parcels. With `keep_lost`, those that have no greyordinate count too."""
    labels = read_dense_labels(path)
    names = parcel_names(labels, keep_lost)
    check_node_count(len(names), path)

    def named(table: Table) -> Parcellation:
        return described_nodes(table.take(parcel_rows(table, names, path)), name, list(names))

    if (nodes := from_lookup(path, named)) is None:
        check_labels(own := tuple(names.values()), path)
        atlas = Atlas(name, own, modules=modules_in_labels(own))
        nodes = Parcellation(atlas, values=tuple(names), inferred=("modules",))
    atlas = nodes.atlas
    if (centres := parcel_centres(labels, nodes.values)) is not None:
        atlas = replace(atlas, coordinates=centres)
    elif atlas.coordinates is None:
        logger.warning(
            "%s is not on the 32k fsLR mesh, so its parcels have no coordinates and no brain is "
            "drawn. A table beside it can give x, y and z.",
            path.name,
        )
    return replace(nodes, atlas=atlas, image=path, kind="surface", aliases=tuple(names.values()))


def parcel_names(labels: DenseLabels, keep_lost: bool = False) -> dict[int, str]:
    """Return the name of each key that is in use, in order, apart from the unlabelled one."""
    keys = sorted({*np.unique(labels.keys).tolist(), *(labels.names if keep_lost else ())})
    return {
        key: as_text(labels.names.get(key) or f"label{key:03d}")
        for key in keys
        if labels.names.get(key) != "???"
        and (key != 0 or not is_background(labels.names.get(0, "")))
    }


def parcel_centres(labels: DenseLabels, keys: Sequence[int]) -> Floats | None:
    """Return the mean place of each parcel, or None on a mesh whose places are unknown."""
    world = labels.places.coordinates()
    if np.isnan(world[np.isin(labels.keys, keys)]).any():
        return None
    parcels = (world[labels.keys == key] for key in keys)
    return np.round([own.mean(axis=0) if len(own) else np.full(3, np.nan) for own in parcels], 2)


def parcel_rows(table: Table, names: dict[int, str], path: Path) -> list[int]:
    """Return each parcel's row: by its name if the table has them all, or else by its key."""
    row_of: dict[str, int] = {}
    for column in (table.find("cifti_label"), table.find(*NAME_COLUMNS)):
        if column is not None:
            own = {as_text(cell): row for row, cell in enumerate(table.cells(column))}
            if len(own.keys() & names.values()) == len(names):
                return [own[name] for name in names.values()]
            row_of |= own
    by_key = rows_by_value(table, list(names), path)
    for key, name in names.items():
        if row_of.get(name, by_key[key]) != by_key[key]:
            raise DataError(
                f"{path.name} gives {name!r} the key {key}, and {table.path} gives it another "
                "index. Make the two agree."
            )
    return [by_key[key] for key in names]


def nodes_in_run(path: Path, keys: Sequence[int], run: DenseSeries) -> tuple[Integers, Integers]:
    """Return the node of each of the run's greyordinates, or -1, and each node's whole size."""
    labels = read_dense_labels(path)
    try:
        rows = labels.places.rows_in(run.places)
    except ValueError as error:
        raise DataError(
            f"The atlas {path} and the run {run.path.name} differ in density or space: {error}. Use "
            "an atlas made for the run's, or resample it with `wb_command -cifti-resample`."
        ) from error
    labelled = np.isin(labels.keys, keys)
    nodes, rows = np.searchsorted(keys, labels.keys[labelled]), rows[labelled]
    if (rows < 0).all():
        raise DataError(
            f"The atlas {path} and the run {run.path.name} have no vertex or voxel in common. Use "
            "an atlas of the brain structures that the run has."
        )
    node_of = np.full(run.places.size, -1)
    node_of[rows[rows >= 0]] = nodes[rows >= 0]
    return node_of, np.bincount(nodes, minlength=len(keys))
