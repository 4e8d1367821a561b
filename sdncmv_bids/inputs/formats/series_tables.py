"""Tables of region series that another tool, or this one, has already denoised."""

import logging
from contextlib import suppress
from pathlib import Path

import numpy as np

from sdncmv_bids.arrays import Booleans, Floats, Integers
from sdncmv_bids.errors import DataError
from sdncmv_bids.files.tables import Table, as_number, is_missing, key, read_table
from sdncmv_bids.files.text import read_json
from sdncmv_bids.files.writing import as_text
from sdncmv_bids.inputs.atlases.parcellations import check_labels, check_node_count, numbered_labels
from sdncmv_bids.inputs.bids.runs import Run
from sdncmv_bids.inputs.formats.confounds import without_hash
from sdncmv_bids.inputs.formats.nifti import MAX_VOLUMES

logger = logging.getLogger(__name__)

_ROW_COUNTERS = {"", "index", "time", "volume", "tr", "unnamed:0"}


def read_series(path: Path) -> tuple[list[str], Floats]:
    """Return the names of the nodes, and volumes x nodes."""
    table = read_table(path)
    if _lacks_header(table):
        logger.warning("The series have no header, so their nodes are numbered in order.")
        rows, lines = [table.columns, *table.rows], [1, *table.lines]
        table = Table(path, numbered_labels(len(table.columns)), rows, lines, table.delimiter)
    first = int(key(table.columns[0]) in _ROW_COUNTERS)
    labels = [as_text(without_hash(label)) for label in table.columns[first:]]
    check_node_count(len(labels), path)
    check_labels(labels, path)
    if len(table.rows) > MAX_VOLUMES:
        raise DataError(f"{path} has {len(table.rows):,} volumes. The limit is {MAX_VOLUMES:,}.")
    return labels, table.matrix(first)


def read_header(path: Path) -> list[str]:
    """Return the cells of a tab-separated table's first line, or none if it cannot be read."""
    with suppress(OSError), path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.readline(2**20).rstrip("\n").split("\t")
    return []


def usable_volumes(run: Run, series: Floats) -> tuple[Floats, Integers, int]:
    """Return the rows to use, their places in the scan, and the scan's length.

    XCP-D either drops its high-motion volumes or leaves interpolated ones in their place.
    """
    dropped = np.zeros(len(series), bool)
    if run.outliers:
        dropped = outlier_volumes(run.outliers)
        if len(series) not in (len(dropped), np.sum(~dropped)):
            raise DataError(
                f"{run.source.path} has {len(series)} rows, but {run.outliers.name} has "
                f"{len(dropped)}, of which {np.sum(~dropped)} are kept. Copy both again."
            )
    elif run.sidecars and (listed := read_json(run.sidecars[-1]).get("DroppedVolumes")):
        dropped = np.isin(np.arange(len(series) + len(listed)), listed)
    rows = series[~dropped] if len(series) == len(dropped) else series
    filled = np.isfinite(rows).sum(axis=1) > 0
    rows, volumes = rows[filled], np.flatnonzero(~dropped)[: len(filled)][filled]
    if patchy := np.sum(np.isnan(rows).any(axis=0) & np.isfinite(rows).any(axis=0)):
        logger.warning("%d nodes of %s have gaps, and count as missing.", patchy, run.source.path)
    return rows, volumes, len(dropped)


def outlier_volumes(path: Path) -> Booleans:
    return np.nan_to_num(read_table(path).numbers(0)) > 0


def _lacks_header(table: Table) -> bool:
    """Tell numbers from names. Whole numbers can name nodes, as giga_connectome's do."""
    numbers = [as_number(name) for name in table.columns if not is_missing(name)]
    if None in numbers or not numbers:
        return False
    repeats = len(set(numbers)) < len(numbers)
    return repeats or any(number is not None and (number % 1 or number < 0) for number in numbers)
