"""The one reader of tables. Cells stay text until a caller asks for numbers."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sdncmv_bids.arrays import Floats
from sdncmv_bids.errors import DataError, listing
from sdncmv_bids.files.rows import LINES_TO_SAMPLE, IsHeader, read_rows

logger = logging.getLogger(__name__)

_MISSING = re.compile(
    r"|n/a|na|n\.a\.|nan|null|<na>"
    r"|,|\.[a-z_]?"  # SPSS, Stata and SAS
    r"|#(n/[abd]|nv|n/a n/a)|#[\u00a1\u00bf]?[^\W\d]+(/0)?[!?]",  # Excel, in several languages
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Table:
    path: Path
    columns: list[str]
    rows: list[list[str]]
    lines: list[int]  # each row's line in the file
    delimiter: str

    def find(self, *names: str) -> int | None:
        """Return the column with the first of these names that is there, whatever its case."""
        for name in names:
            found = [k for k, column in enumerate(self.columns) if column == name]
            found = found or [
                k for k, column in enumerate(self.columns) if key(column) == key(name)
            ]
            if len({tuple(self.cells(k)) for k in found}) > 1:
                raise DataError(f"{self.path} has two columns named {name!r}. Rename one.")
            if found:
                return found[0]
        return None

    def require(self, *names: str) -> int:
        if (column := self.find(*names)) is None:
            raise DataError(
                f"{self.path} has no column {names[0]!r}. Its columns are {listing(self.columns)}. "
                "Add or rename one."
            )
        return column

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def take(self, rows: Sequence[int]) -> "Table":
        return replace(self, rows=[self.rows[k] for k in rows], lines=[self.lines[k] for k in rows])

    def where(self, row: int, column: int) -> str:
        cell, name = self.rows[row][column], self.columns[column]
        return f"{self.path}, line {self.lines[row]}, has {cell!r} in column {name!r}"

    def numbers(self, column: int) -> Floats:
        """Return a column's numbers, with NaN for a missing cell. Any other cell is an error."""
        self.check_decimal_marks(column)
        values = np.full(len(self.rows), np.nan)
        for row, cell in enumerate(self.cells(column)):
            if (number := as_number(cell)) is not None:
                values[row] = number
            elif not is_missing(cell):
                raise DataError(f"{self.where(row, column)}. Write a number there, or n/a.")
        return values

    def matrix(self, first: int = 0) -> Floats:
        """Return the numbers in every column from `first` on."""
        cells = [cell if cell != "n/a" else "nan" for row in self.rows for cell in row[first:]]
        with suppress(ValueError):  # Most tables need none of the slow care of `numbers`.
            values = np.array(cells, float).reshape(len(self.rows), len(self.columns) - first)
            # Python reads 1_0 as 10.
            if not np.isinf(values).any() and "_" not in "".join(cells):
                return values
        return np.column_stack([self.numbers(k) for k in range(first, len(self.columns))])

    def check_decimal_marks(self, column: int) -> None:
        """A comma is a decimal mark, unless it could as well be grouping thousands."""
        cells = {
            row: cell for row, cell in enumerate(self.cells(column)) if as_number(cell) is not None
        }
        commas = [row for row, cell in cells.items() if "," in cell]
        grouped = [row for row in commas if _THOUSANDS.fullmatch(cells[row])]
        points = [row for row, cell in cells.items() if "." in cell]
        if commas and points:
            unclear = grouped + [row for row in points if _THOUSANDS.fullmatch(cells[row])]
        else:
            unclear = grouped if grouped == commas and self.delimiter != ";" else []
        if unclear:
            raise DataError(
                f"{self.where(unclear[0], column)}, where the mark could be for decimals or for "
                "thousands. Write numbers with a decimal point and no grouping."
            )


def key(text: str) -> str:
    """Return a column name without its case, spaces and underscores."""
    return re.sub(r"[\s_.-]+", "", text.casefold())


def commonest_spellings(texts: Sequence[str], same: Callable[[str], str]) -> dict[str, str]:
    """Map each text to the commonest of those that `same` makes equal. Ties go to the first in order."""
    counts = Counter(texts)
    chosen = {
        same(text): text for text in sorted(counts, key=lambda t: (-counts[t], t), reverse=True)
    }
    return {text: chosen[same(text)] for text in counts}


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def as_number(cell: str) -> float | None:
    cell = cell.replace("\u2212", "-")
    number = float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else np.inf
    return number if np.isfinite(number) else None


def read_table(path: Path, is_header: IsHeader | None = None, short_rows: bool = False) -> Table:
    """Read a delimited file or a workbook, passing over blank rows and titles above the header.

    `is_header` recognises the header; without it, or if it never does, the first full row serves.
    With `short_rows`, a row may lack its last cells, as editors strip trailing tabs.
    """
    numbered, delimiter = read_rows(path, is_header)
    first = _header_index([row for _, row in numbered[:LINES_TO_SAMPLE]], is_header)
    header = numbered[first][1]
    body = [(line, row) for line, row in numbered[first + 1 :] if row != header or _is_numeric(row)]
    width = max(k for k, name in enumerate(header) if name) + 1
    for line, row in body:
        if any(row[len(header) :]) or (len(row) < width and not short_rows):
            raise DataError(
                f"{path}, line {line}, has {len(row)} cells under a header of {width}. Mend that "
                "line, or check that the file was copied whole."
            )
        if any(row[width:]) and not short_rows:
            raise DataError(f"{path}, line {line}, has a value in a column with no name. Name it.")
    if short := [line for line, row in body if len(row) < width]:
        logger.warning(
            "%s has fewer cells than columns on line %s. The last cells count as missing: check "
            "that no value has moved left.",
            path,
            listing(short, 5),
        )
    rows = [row[:width] + [""] * (width - len(row)) for _, row in body]
    return Table(path, header[:width], rows, [line for line, _ in body], delimiter)


def _is_numeric(row: list[str]) -> bool:
    return all(as_number(cell) is not None for cell in row if cell)


def _header_index(rows: list[list[str]], is_header: IsHeader | None) -> int:
    if is_header and (found := [k for k, row in enumerate(rows) if is_header(row)]):
        return found[0]
    filled = [sum(map(bool, row)) for row in rows]
    usual = Counter(filled).most_common(1)[0][0]
    return next(
        (
            k
            for k, row in enumerate(rows)
            if filled[k] > usual / 2 and not row[0].startswith(("#", "sep="))
        ),
        0,
    )
