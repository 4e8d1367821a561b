"""The table that names the regions of an atlas image: where it is, and which row is which."""

import logging
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from sdncmv_bids.errors import DataError
from sdncmv_bids.files.tables import Table
from sdncmv_bids.inputs.atlases.naming import LABEL_ENTITIES, atlas_name, entities
from sdncmv_bids.inputs.atlases.node_tables import (
    NAME_COLUMNS,
    is_background,
    read_node_table,
    rows_by_index,
)
from sdncmv_bids.inputs.atlases.nodes import Parcellation

logger = logging.getLogger(__name__)


def from_lookup(image: Path, read: Callable[[Table], Parcellation]) -> Parcellation | None:
    """Return what `read` makes of the image's table, or None if it has no table to go by.

    A table of the image's own name must fit. One that merely may be meant for it is passed over.
    """
    own = image.with_name(image.name.split(".nii")[0].removesuffix(".dlabel") + ".tsv")
    if own.exists() or own.is_symlink():
        return read(read_node_table(own))
    if (path := _inherited_table(image)) is None:
        return None
    try:
        nodes = read(table := read_node_table(path))
    except DataError as error:
        logger.warning("The table beside %s is not used: %s", image.name, error)
        return None
    # A table that does not name this size of the atlas may be that of a larger one.
    same_size = atlas_name(str(path)) == atlas_name(str(image))
    return nodes if same_size or len(table.rows) <= 1.1 * len(nodes.atlas) + 1 else None


def warn_of_no_names(image: Path) -> None:
    logger.warning(
        "No table names the regions of %s, so they are numbered. A table %s.tsv beside it, with the "
        "columns index and name, would name them.",
        *(image.name, image.name.split(".nii")[0]),
    )


def rows_by_value(table: Table, values: Sequence[int], image: Path) -> dict[int, int]:
    """Return the row of each label that the table lists, which include all of `values`."""
    row_of = rows_by_index(table)
    if 0 in row_of and _names_a_region(table, row_of[0]):
        # FSL's tables count from 0, and their images from 1.
        if sorted(row_of) == list(range(max(values))):
            return {index + 1: row for index, row in row_of.items()}
        if all(value in row_of for value in values):
            logger.warning(
                "%s has a row for 0, which is the background of %s. If the table counts the "
                "regions from 0, every name is off by one: add 1 to its index.",
                *(table.path, image.name),
            )
    if unnamed := [value for value in values if value not in row_of]:
        raise DataError(f"{table.path} has no row for label {unnamed[0]} of {image.name}. Add it.")
    return {value: row for value, row in row_of.items() if value != 0 or 0 in values}


def with_distinct_names(table: Table, values: Sequence[int]) -> Table:
    """Add its number to each name that several rows share, as some of DiFuMo's do."""
    if (column := table.find(*NAME_COLUMNS)) is None:
        return table
    counts, rows = Counter(table.cells(column)), [row.copy() for row in table.rows]
    for row, value in zip(rows, values, strict=True):
        row[column] += f" ({value})" if counts[row[column]] > 1 else ""
    return replace(table, rows=rows)


def _names_a_region(table: Table, row: int) -> bool:
    column = table.find(*NAME_COLUMNS)
    return column is not None and not is_background(table.rows[row][column])


def _inherited_table(image: Path) -> Path | None:
    """Return the most specific table whose entities the image has too, as BIDS inherits them."""
    wanted = entities(image)
    folders = [image.parent]
    if image.parent.name.startswith("cohort-"):
        folders.append(image.parent.parent)
    fitting = [
        path
        for folder in folders
        for path in sorted(folder.glob("*seg.tsv"))
        if entities(path).keys() & {"atlas", "seg"}
        and all(wanted.get(k) == v for k, v in entities(path).items() if k not in ("res", "den"))
    ]

    def closeness(path: Path) -> tuple[int, int, bool]:
        shared = dict(entities(path).items() & wanted.items())
        same_kind = ("_probseg" in path.name) == ("_probseg" in image.name)
        return len(shared.keys() & set(LABEL_ENTITIES)), len(shared), same_kind

    return max(fitting, key=closeness, default=None)
