"""Atlases as files: a table of sphere centres, a label image, or what a series dataset ships."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import ndimage

from sdncmv_bids.arrays import Integers
from sdncmv_bids.atlas import MAX_NODES, POWER_NAME, Atlas, power_atlas
from sdncmv_bids.errors import DataError, NoInputError, listing
from sdncmv_bids.files.tables import Table, commonest_spellings, is_missing, read_table
from sdncmv_bids.files.writing import as_text
from sdncmv_bids.inputs.formats.nifti import read_volume
from sdncmv_bids.series.regions import Grid, Regions, parcels, spheres

_POWER_NAMES = {"power", "power264", "power2011"}
_AXES = (("x", "mni_x", "r"), ("y", "mni_y", "a"), ("z", "mni_z", "s"))
_SHIPPED_IN = ("", "atlases/*/", "sourcedata/atlases/", "sourcedata/atlases/*/")


@dataclass(frozen=True)
class Parcellation:
    """An atlas, and how to find its nodes: as spheres, or as the `values` of a label `image`.

    `values` are the numbers that the atlas's author gave the nodes, where there are any.
    """

    atlas: Atlas
    image: Path | None = None
    values: tuple[int, ...] = ()

    def description(self) -> dict[str, object]:
        """All that a result depends on, apart from the image."""
        return asdict(self.atlas) | {"values": self.values}

    def regions(self, grid: Grid, radius: float) -> Regions:
        if self.image is None:
            assert self.atlas.coordinates is not None
            return spheres(grid, self.atlas.coordinates, radius)
        return parcels(grid, *_read_labels(self.image), np.array(self.values))


def is_power(name: str | None) -> bool:
    return name is None or re.sub(r"[-_ ]", "", name.lower()) in _POWER_NAMES


def load_parcellation(option: str | None) -> Parcellation:
    """What `--atlas` names, for images."""
    if option is None or is_power(option):
        return _power(POWER_NAME)
    path = Path(option)
    if not path.is_file() and not path.is_symlink():
        raise NoInputError(
            f"--atlas {option} is neither {POWER_NAME} nor a file. Give a table with the columns "
            "x, y and z, or a NIfTI label image."
        )
    if path.name.endswith((".nii", ".nii.gz")):
        return _from_label_image(path, atlas_name(option), _beside(path, ".tsv"))
    table = read_table(path, _has_axes)
    for names in _AXES:
        table.require(*names)
    return _from_table(table, atlas_name(option))


def atlas_name(option: str) -> str:
    """The label that outputs carry. A user's file never passes for the built-in atlas."""
    path = Path(option)
    if not path.suffix:
        return option
    entity = re.search(r"(?:atlas|seg)-([A-Za-z0-9]+)", path.name)
    name = entity[1] if entity else re.sub(r"[^A-Za-z0-9]", "", path.name.split(".")[0])
    return f"{name}Custom" if not name or is_power(name) else name


def shipped_atlas(root: Path, name: str) -> Parcellation | None:
    """The nodes that a series dataset describes, as XCP-D and we do, if it does."""
    if is_power(name):
        return _power(name)
    tables = (
        path
        for folder in _SHIPPED_IN
        for path in sorted(root.glob(f"{folder}*dseg.tsv"))
        if re.search(rf"(atlas|seg)-{re.escape(name)}_", path.name) and path.exists()
    )
    if (path := next(tables, None)) is None:
        return None
    listed = _from_table(read_table(path), name)
    images = [each for each in sorted(path.parent.glob(f"*-{name}_*dseg.nii*")) if each.exists()]
    if listed.atlas.coordinates is None and images:
        return _from_label_image(images[0], name, path)
    return listed


def read_atlas_table(table: Table, name: str) -> Atlas:
    check_node_count(len(table.rows), table.path)
    named = table.find("label", "name", "node", "region", "roi")
    labels = numbered_labels(len(table.rows)) if named is None else table.cells(named)
    check_labels(labels, table.path)
    coordinates = modules = None
    if _has_axes(table.columns):
        coordinates = np.column_stack([table.numbers(table.require(*names)) for names in _AXES])
        if len(bad := np.flatnonzero(~(np.abs(coordinates) < 200).all(axis=1))):
            raise DataError(
                f"{table.path}, line {table.lines[bad[0]]}, has a missing or impossible coordinate. "
                "Give x, y and z in MNI millimetres."
            )
    if (grouped := table.find("module", "network", "network_label", "system")) is not None:
        modules = _modules(table.cells(grouped))
    return Atlas(name, tuple(map(as_text, labels)), coordinates, modules)


def atlas_table(atlas: Atlas) -> pd.DataFrame:
    table = pd.DataFrame({"index": range(1, len(atlas) + 1), "name": atlas.labels})
    if atlas.coordinates is not None:
        table[["x", "y", "z"]] = atlas.coordinates
    if atlas.modules is not None:
        table["module"] = atlas.modules
    return table


def numbered_labels(count: int) -> list[str]:
    return [f"node{node:03d}" for node in range(1, count + 1)]


def merge_labels(by_file: Mapping[Path, Sequence[str]]) -> list[str]:
    """The nodes of the fullest file, then any that only others have."""
    fullest = max(by_file, key=lambda path: len(by_file[path]))
    merged = dict.fromkeys(by_file[fullest])
    for path, labels in by_file.items():
        if sum(label in merged for label in labels) <= len(labels) / 2:
            raise DataError(
                f"The nodes of {path} ({listing(labels, 3)}) are not those of {fullest} "
                f"({listing(merged, 3)}). Give all series the same column names."
            )
        merged |= dict.fromkeys(labels)
    return list(merged)


def check_node_count(count: int, path: Path) -> None:
    if not 3 <= count <= MAX_NODES:
        raise DataError(
            f"{path} has {count:,} nodes. The limit is 3 to {MAX_NODES:,}. Check the file's "
            "layout, or use a coarser atlas."
        )


def check_labels(labels: Sequence[str], path: Path) -> None:
    label, count = Counter(labels).most_common(1)[0]
    if count > 1 or "" in labels:
        fault = f"names {count} nodes {label!r}" if count > 1 else "has a node without a name"
        raise DataError(f"{path} {fault}. Give each node its own name.")


def _modules(cells: Sequence[str]) -> tuple[str, ...]:
    """DMN and dmn are one module, under its most common spelling."""
    names = ["Uncertain" if is_missing(cell) else cell for cell in cells]
    return tuple(map(commonest_spellings(names, str.casefold).__getitem__, names))


def _power(name: str) -> Parcellation:
    atlas = replace(power_atlas(), name=name)
    return Parcellation(atlas, values=tuple(range(1, len(atlas) + 1)))


def _from_table(table: Table, name: str) -> Parcellation:
    """In the order of its index, however a spreadsheet has sorted the rows."""
    if table.find("index") is None:
        return Parcellation(read_atlas_table(table, name))
    row_of = _rows_by_index(table)
    values = tuple(sorted(row_of))
    atlas = read_atlas_table(table.take([row_of[value] for value in values]), name)
    return Parcellation(atlas, values=values)


def _rows_by_index(table: Table) -> dict[int, int]:
    column, row_of = table.require("index"), {}
    for row, index in enumerate(table.numbers(column)):
        if not index.is_integer() or int(index) in row_of:
            raise DataError(f"{table.where(row, column)}. Give each node its own whole number.")
        row_of[int(index)] = row
    return row_of


def _has_axes(columns: Sequence[str]) -> bool:
    present = {column.lower() for column in columns}
    return all(present & set(names) for names in _AXES)


def _beside(image: Path, extension: str) -> Path | None:
    path = image.with_name(image.name.split(".nii")[0] + extension)
    return path if path.exists() else None


def _read_labels(path: Path) -> tuple[Integers, Grid]:
    volume, grid = read_volume(path)
    if np.abs(volume - np.rint(volume)).max() > 1e-3 or volume.min() < 0:
        raise DataError(
            f"{path} holds fractions or negative values. A label image has a whole number for each "
            "region, and 0 elsewhere."
        )
    return np.rint(volume).astype(np.int32), grid


def _from_label_image(path: Path, name: str, lookup: Path | None) -> Parcellation:
    labels, grid = _read_labels(path)
    values = np.unique(labels[labels > 0])
    check_node_count(len(values), path)
    atlas = Atlas(name, tuple(f"label{value:03d}" for value in values))
    if lookup:
        table = read_table(lookup)
        row_of = _rows_by_index(table)
        if unnamed := [int(value) for value in values if value not in row_of]:
            raise DataError(f"{lookup} has no row for label {unnamed[0]} of {path.name}. Add it.")
        atlas = read_atlas_table(table.take([row_of[value] for value in values]), name)
    centres = np.array(ndimage.center_of_mass(labels > 0, labels, values))
    atlas = replace(atlas, coordinates=grid.to_world(centres).round(2))
    return Parcellation(atlas, path, tuple(values.tolist()))
