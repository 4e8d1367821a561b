"""Excel workbooks as rows of text, so that they are read by the rules for any other table."""

import datetime
import warnings
import zipfile
from pathlib import Path
from typing import Any

from sdncmv_bids.errors import DataError
from sdncmv_bids.files.text import damage_reported, require_content

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
MAX_UNPACKED_BYTES = 64 * 2**20
MAX_CELLS = 2_000_000

Rows = list[tuple[int, list[str]]]  # each with its number in the file


def read_sheets(path: Path) -> dict[str, Rows]:
    """Return the rows of each visible sheet, by the sheet's name."""
    import openpyxl

    require_content(path)
    kind = "an Excel workbook without a password"
    with damage_reported(path, kind), warnings.catch_warnings(action="ignore"):
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise _too_large(path, f"{MAX_UNPACKED_BYTES >> 20} MB unpacked")
        results = openpyxl.load_workbook(path, data_only=True, keep_links=False)
        formulas = openpyxl.load_workbook(path, keep_links=False)
    return {
        sheet.title: _rows(sheet, formulas[sheet.title], path)
        for sheet in results.worksheets
        if sheet.sheet_state == "visible"
    }


def _rows(sheet: Any, formulas: Any, path: Path) -> Rows:
    if sheet.max_row * sheet.max_column > MAX_CELLS:
        raise _too_large(path, f"{MAX_CELLS:,} cells in a sheet")
    for cell in (cell for row in formulas.iter_rows() for cell in row if cell.data_type == "f"):
        result = sheet[cell.coordinate]
        if result.value is None and result.data_type == "n":
            raise DataError(
                f"{path} has a formula without a result in cell {cell.coordinate} of sheet "
                f"{sheet.title!r}. Open it in a spreadsheet program, and save it again."
            )
    rows = [list(map(_text, row)) for row in sheet.iter_rows(values_only=True)]
    # Only the first of merged cells holds their value, which is meant for each row.
    for merged in sheet.merged_cells.ranges:
        for row in rows[merged.min_row : merged.max_row]:
            row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
    return list(enumerate(rows, 1))


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value)


def _too_large(path: Path, limit: str) -> DataError:
    return DataError(f"{path} is beyond the limit of {limit}. Save the table alone, as CSV.")
