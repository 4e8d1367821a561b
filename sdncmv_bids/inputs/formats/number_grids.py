"""A rectangle of numbers in a text file, with any names above it and beside it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sdncmv_bids.arrays import Floats
from sdncmv_bids.errors import DataError
from sdncmv_bids.files.rows import read_rows
from sdncmv_bids.files.tables import Table, as_number, is_missing, key
from sdncmv_bids.files.workbooks import Rows

_INFINITE = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)
_VARYING = re.compile(r"^[+-]?\d*|\d|(?<=[eE])[+-]")  # what differs within one format
_CORNERS = {"index", "time", "volume", "tr", "unnamed:0", "node"}


@dataclass(frozen=True)
class NumberGrid:
    values: Floats  # NaN where a cell is missing
    row_names: tuple[str, ...] = ()
    column_names: tuple[str, ...] = ()


def read_grid(path: Path) -> NumberGrid:
    """Read the numbers in a file. Comments and titles above them are passed over."""
    rows, delimiter = read_rows(path)
    header, rows = _split_header(rows, path)
    if len(rows) < 3:
        raise DataError(f"{path} has fewer than 3 rows of numbers. Check that it was copied whole.")
    header, rows = _rectangle(header, rows, path)
    names = header or [str(k + 1) for k in range(len(rows[0][1]))]
    table = Table(path, names, [row for _, row in rows], [line for line, _ in rows], delimiter)
    first = _columns_of_names(table)
    _check_last_number(table)
    row_names = table.cells(first - 1) if first else []
    return NumberGrid(
        _numbers(table, first), tuple(row_names) if any(row_names) else (), tuple(header[first:])
    )


def is_word(cell: str) -> bool:
    return as_number(cell) is None and not is_missing(cell) and not _INFINITE.fullmatch(cell)


def _are_names(cells: Sequence[str]) -> bool:
    """Say whether these cells name or count their rows or columns, and are no measurements."""
    if sum(map(is_word, cells)) > len(cells) / 2:
        return True
    numbers = np.array([number for number in map(as_number, cells) if number is not None])
    steps = np.diff(numbers)
    if len(steps) < max(2, len(cells) - 2) or not (steps > 0).all():
        return False
    return not (numbers % 1).any() or (len(steps) > 4 and np.allclose(steps, steps[0]))


def _columns_of_names(table: Table) -> int:
    """Return how many columns on the left name or count the rows."""
    if list(map(key, table.columns[:2])) == ["file", "subbrick"]:  # AFNI's 3dROIstats
        return 2
    is_margin = not table.columns[0] and not any(table.cells(0))
    return int(is_margin or key(table.columns[0]) in _CORNERS or _are_names(table.cells(0)))


def _split_header(rows: Rows, path: Path) -> tuple[list[str], Rows]:
    """Return the names of the columns, if there are any, and the rows of numbers."""
    start = next((k for k, (_, row) in enumerate(rows) if _is_data(row)), None)
    if start is None:
        raise DataError(
            f"{path} has no rows of numbers. Check that it is the file you meant, and that tabs, "
            "commas, semicolons or spaces separate its columns."
        )
    body = [(line, row) for line, row in rows[start:] if not _is_comment(row)]
    top = body[0][1]
    if len(body) > 1 and (_are_names(_trimmed(top)[1:]) or _are_indices(top, body[1][1])):
        return top, body[1:]
    headers = [(line, row) for line, row in rows[:start] if _could_head(row, top)]
    if not headers:
        return [], body
    (line, header), *others = headers
    if others or any((as_number(cell) or 0) % 1 for cell in header):
        raise DataError(
            f"{path}, line {others[0][0] if others else line}, is neither numbers nor the one row "
            "of names. Mend that line, or remove it."
        )
    return _uncommented(header), [(line, row) for line, row in body if row != header]


def _could_head(row: list[str], top: list[str]) -> bool:
    """Say whether a row above the numbers is about as wide as they are, unlike a title."""
    filled = sum(map(bool, _uncommented(row)))
    if _is_comment(row):
        return len(_trimmed(top)) <= filled <= len(top)
    return filled > len(_trimmed(top)) / 2 and not row[0].startswith("sep=")


def _is_data(row: list[str]) -> bool:
    words, numbers = sum(map(is_word, row)), sum(as_number(cell) is not None for cell in row)
    if _is_comment(row) or row[0].startswith("sep="):
        return False
    return words == 0 or (numbers >= max(words, 2)) or words < sum(map(bool, row)) / 3


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith(("#", "%")) and not is_missing(row[0])


def _uncommented(row: list[str]) -> list[str]:
    cells = row[1:] if row[0] in ("#", "%") else row
    return [cell.lstrip("#% ") for cell in cells] if _is_comment(row) else cells


def _are_indices(row: list[str], below: list[str]) -> bool:
    """Say whether a row numbers the nodes: it has distinct whole numbers, above fractions."""
    cells = _trimmed(row)[int(not row[0].isdecimal()) :]
    distinct = len(set(cells)) == len(cells) > 2 and all(map(str.isdecimal, cells))
    return distinct and any((as_number(cell) or 0) % 1 for cell in below)


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((k + 1 for k, cell in enumerate(row) if cell), default=0)]


def _rectangle(header: list[str], rows: Rows, path: Path) -> tuple[list[str], Rows]:
    """Cut empty columns off the right, and refuse a row of another length than the rest."""
    header = _trimmed(header)
    width = Counter(len(_trimmed(row)) for _, row in rows).most_common(1)[0][0]
    if header and len(header) == width - 1 and _are_names([row[0] for _, row in rows]):
        header = ["", *header]  # R writes no cell above the names of the rows.
    width = len(header) or width
    for line, row in rows:
        if len(row) < width or any(row[width:]):
            raise DataError(
                f"{path}, line {line}, has {len(_trimmed(row))} cells where {width} are expected. "
                "Mend that line, or check that the file was copied whole."
            )
    return header, [(line, row[:width]) for line, row in rows]


def _check_last_number(table: Table) -> None:
    """Refuse a file that ends inside a number, which shows where the others have one format."""
    *others, last = table.cells(-1)
    shapes = {_VARYING.sub("0", cell) for cell in others}
    usual = shapes.pop() if len(shapes) == 1 and len(others) > 9 else ""
    shape = _VARYING.sub("0", last)
    if (
        "e" in usual.lower()
        and shape != usual
        and usual.startswith(shape)
        and last not in ("", "0", "1")
    ):
        raise DataError(
            f"{table.where(len(others), -1)}, which is cut short. Check that the file was copied "
            "whole."
        )


def _numbers(table: Table, first: int) -> Floats:
    """Return the numbers from column `first` on. Fisher's z has infinities on its diagonal."""
    infinite = [
        (k, column, float(cell))
        for k, row in enumerate(table.rows)
        if "inf" in "".join(row).lower()
        for column, cell in enumerate(row[first:])
        if _INFINITE.fullmatch(cell)
    ]
    for k, column, _ in infinite:
        table.rows[k][first + column] = "n/a"
    values = table.matrix(first)
    for k, column, value in infinite:
        values[k, column] = value
    return values
