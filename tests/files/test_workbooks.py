import datetime

import openpyxl
import pytest

from sdncmv_bids.errors import DataError
from sdncmv_bids.files.tables import is_missing, read_table


def workbook(path, change=lambda sheet: None, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(sheet)
    book.save(path)
    return path


def test_cells_are_read_as_they_are_shown(tmp_path):
    rows = [
        ["Study one"],
        [],
        ["id", "group", "age", "seen"],
        [1, " Témoin\u00a0", 0.1 + 0.2, datetime.datetime(2024, 2, 1)],
        ["002", None, "#DIV/0!", None],
    ]
    path = workbook(tmp_path / "t.xlsx", lambda sheet: sheet.merge_cells("B4:B5"), people=rows)
    table = read_table(path)
    assert table.rows == [["1", "Témoin", "0.3", "2024-02-01"], ["002", "Témoin", "#DIV/0!", ""]]
    assert table.lines == [4, 5]
    assert table.numbers(2) == pytest.approx([0.3, float("nan")], nan_ok=True)


def test_the_sheet_with_the_header_is_found_and_a_rival_is_named(tmp_path, caplog):
    path = workbook(tmp_path / "t.xlsx", notes=[["Read me"]], a=[["id"], [1]], b=[["id"], [2]])
    assert read_table(path, lambda row: "id" in row).rows == [["1"]]
    assert "sheets a, b. Only 'a' is read" in caplog.text


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda sheet: sheet.cell(2, 2, "=1+1"), "formula without a result in cell B2"),
        (lambda sheet: sheet.cell(1_000_000, 9, 1), "beyond the limit"),
    ],
)
def test_what_would_be_lost_or_never_end_is_refused(tmp_path, change, message):
    with pytest.raises(DataError, match=message):
        read_table(workbook(tmp_path / "t.xlsx", change, a=[["id", "age"], [1, 70]]))


def test_the_marks_of_statistics_packages_are_missing_and_values_are_not():
    marks = [".", ",", ".a", ".Z", "._", "#NULL!", "#N/A", "#VALUE!", "#NAME?", "#NV", "#¡DIV/0!"]
    assert all(map(is_missing, marks))
    assert not any(map(is_missing, [".5", "#1", "#A", "-", "none", "A", "..a", "no!"]))
