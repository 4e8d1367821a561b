"""A delimited file or a workbook as rows of cells, before any of them is taken for a header."""

import csv
import io
import logging
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path

from sdncmv_bids.errors import DataError, listing
from sdncmv_bids.files.text import read_text
from sdncmv_bids.files.workbooks import WORKBOOK_SUFFIXES, Rows, read_sheets

logger = logging.getLogger(__name__)

LINES_TO_SAMPLE = 40
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff]")

IsHeader = Callable[[list[str]], bool]


def read_rows(path: Path, is_header: IsHeader | None = None) -> tuple[Rows, str]:
    """Return the rows that are not blank, each with its line, and the delimiter.

    A workbook gives its first sheet in which `is_header` finds a header, or else its first.
    """
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        rows, delimiter = _sheet(path, is_header), "\t"
    else:
        text = _visible(read_text(path))
        delimiter = _delimiter(text)
        rows = _filled(_split(text, delimiter, path))
    if not rows or (len(rows) == 1 and rows[0][1][0].startswith("sep=")):
        raise DataError(f"{path} is empty. Check that it was saved or copied whole.")
    return rows, delimiter


def _filled(rows: Rows) -> Rows:
    return [(line, row) for line, row in rows if any(row)]


def _visible(text: str) -> str:
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).replace("\xa0", " ")


def _sheet(path: Path, is_header: IsHeader | None) -> Rows:
    sheets = {
        name: _filled([(line, [_visible(cell).strip() for cell in row]) for line, row in rows])
        for name, rows in read_sheets(path).items()
    }
    names = [name for name, rows in sheets.items() if rows]
    if is_header:
        tops = {name: [row for _, row in sheets[name][:LINES_TO_SAMPLE]] for name in names}
        names = [name for name in names if any(map(is_header, tops[name]))] or names
    if len(names) > 1:
        logger.warning(
            "%s has tables in the sheets %s. Only %r is read: move another to the front to use it.",
            *(path, listing(names), names[0]),
        )
    return sheets[names[0]] if names else []


def _delimiter(text: str) -> str:
    """Return the first mark that splits most lines. Commas come late, as they may be decimal."""
    lines = [line for line in text.split("\n", LINES_TO_SAMPLE)[:LINES_TO_SAMPLE] if line.strip()]
    lines = [re.sub(r'"[^"]*"', "", line).strip(" ") for line in lines]
    for delimiter in "\t;,| ":
        if sum(delimiter in line for line in lines) > len(lines) / 2:
            return delimiter
    return "\t"


def _split(text: str, delimiter: str, path: Path) -> Rows:
    if '"' not in text:
        lines = enumerate(text.split("\n"), 1)
        if " " not in text:
            return [(number, line.split(delimiter)) for number, line in lines]
        separator = None if delimiter == " " else delimiter
        return [(number, [c.strip() for c in line.split(separator)]) for number, line in lines]
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise DataError(f"{path}, line {reader.line_num}: {error}. Check its quotes.") from error
    for line, row in rows:
        # A quoted cell may hold a line break. One that holds whole rows was never closed.
        if any("\n" in cell and cell.count(delimiter) >= max(len(row) - 1, 1) for cell in row):
            raise DataError(f"{path} has a quotation mark that is not closed before line {line}.")
    return rows
