"""The atlas of a dataset of series: the one that it ships, or one that `--atlas` gives it."""

import logging
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from sdncmv_bids.errors import DataError
from sdncmv_bids.files.tables import Table, read_table
from sdncmv_bids.inputs.atlases.label_images import from_label_image
from sdncmv_bids.inputs.atlases.loading import load_parcellation, power_nodes
from sdncmv_bids.inputs.atlases.naming import atlas_name, entities, is_power
from sdncmv_bids.inputs.atlases.node_tables import (
    has_axes,
    has_index,
    listed_nodes,
    read_node_table,
)
from sdncmv_bids.inputs.atlases.nodes import Parcellation
from sdncmv_bids.inputs.atlases.surface_labels import (
    from_dense_labels,
    parcel_centres,
    parcel_names,
    parcel_rows,
)
from sdncmv_bids.inputs.formats.cifti import read_dense_labels

logger = logging.getLogger(__name__)

_FOLDERS = (
    "",
    "atlas/",
    *(
        f"{top}atlases/{below}"
        for top in ("", "sourcedata/")
        for below in ("", "*/", "*/cohort-*/")
    ),
)


def shipped_atlas(
    root: Path, name: str, space: str | None = None, cohort: str | None = None
) -> Parcellation | None:
    """Return the nodes that a dataset describes, as XCP-D and we do, or None if it does not."""
    if is_power(name):
        return power_nodes(name)
    tables = _of_atlas(
        (p for folder in _FOLDERS for p in sorted(root.glob(f"{folder}*dseg.tsv"))), name
    )
    if not tables:
        return None
    path = min(tables, key=lambda each: _misfit(each, space, cohort))
    images = _of_atlas(sorted(path.parent.glob("*dseg.*nii*")), name)
    images.sort(key=lambda each: (each.name.endswith(".dlabel.nii"), _misfit(each, space, cohort)))
    return _placed(read_node_table(path), name, images[0] if images else None)


def atlas_for_series(option: str, columns: int) -> Parcellation:
    """Return the nodes of the file that `--atlas` names, for series with this many columns."""
    path, name = Path(option), atlas_name(option)
    if ".nii" in path.suffixes or not path.is_file():
        nodes = load_parcellation(option)
        if nodes.kind == "labels" and nodes.table and columns > len(nodes.atlas):
            return from_label_image(path, name, read_node_table(nodes.table), keep_lost=True)
        if nodes.kind == "surface" and columns > len(nodes.atlas):
            return from_dense_labels(path, name, keep_lost=True)
        return nodes
    if has_axes(read_table(path, has_axes).columns):
        return load_parcellation(option)
    beside = (path.with_suffix(ending) for ending in (".nii.gz", ".nii", ".dlabel.nii"))
    table = read_node_table(path)
    if not has_index(table):
        table.require("name", "label", "node", "region", "roi")
    return _placed(table, name, next(filter(Path.exists, beside), None))


def _of_atlas(paths: Iterable[Path], name: str) -> list[Path]:
    label = re.compile(rf"(atlas|seg)-{re.escape(name)}_")
    return [p for p in paths if (label.search(p.name) or atlas_name(str(p)) == name) and p.exists()]


def _misfit(path: Path, space: str | None, cohort: str | None) -> tuple[bool, bool]:
    found = entities(path)
    own = found.get("space") or found.get("tpl")
    return bool(space and own and own != space), bool(cohort and found.get("cohort") != cohort)


def _placed(table: Table, name: str, image: Path | None) -> Parcellation:
    """Return the table's rows as nodes, at the places that the image gives them."""
    nodes = listed_nodes(table, name)
    if nodes.atlas.coordinates is not None or image is None:
        return nodes
    if not image.name.endswith(".dlabel.nii"):
        return from_label_image(image, name, table, keep_lost=True)
    try:
        return _placed_on_surface(nodes, table, image)
    except DataError as error:
        logger.warning("The nodes have no coordinates: %s", error)
        return nodes


def _placed_on_surface(nodes: Parcellation, table: Table, image: Path) -> Parcellation:
    labels = read_dense_labels(image)
    names = parcel_names(labels)
    if (centres := parcel_centres(labels, list(names))) is None:
        return nodes
    if has_index(table):
        table = table.take(np.argsort(table.numbers(table.require("index"))).tolist())
    coordinates = np.full((len(table.rows), 3), np.nan)
    coordinates[parcel_rows(table, names, image)] = centres
    atlas = replace(nodes.atlas, coordinates=coordinates)
    return replace(nodes, atlas=atlas, inferred=(*nodes.inferred, "coordinates"))
