import numpy as np
import pytest

from sdncmv_bids.errors import DataError
from sdncmv_bids.inputs.formats.number_grids import read_grid

ROWS = ["0.5,-1.25,3", "2,0.75,-4.5", "-1,6.5,0.25"]
VALUES = [[0.5, -1.25, 3], [2, 0.75, -4.5], [-1, 6.5, 0.25]]


def lines(*top, before=("", "", "")):
    return "\n".join([*top, *(start + row for start, row in zip(before, ROWS, strict=True))])


def grid_of(tmp_path, text):
    (tmp_path / "g.csv").write_text(text)
    return read_grid(tmp_path / "g.csv")


@pytest.mark.parametrize(
    ("text", "rows", "columns"),
    [
        (lines(), "", ""),
        (lines("# written on Monday", "A title,,"), "", ""),
        (lines("# a,b,c"), "", "abc"),
        (lines("3,1,2"), "", "312"),
        (lines("a,b,c").replace(",", ";").replace(".", ","), "", "abc"),
        (lines('"a","b","c"', before=('"1",', '"2",', '"3",')), "123", "abc"),
        (lines(before=("x,", "y,", "z,")), "xyz", ""),
        (lines(",a,b,c", before=",,,"[:3]), "", "abc"),
        (lines("File,Sub-brick,a,b,c", before=("f,0,", "f,1,", "f,2,")), "012", "abc"),
    ],
)
def test_names_and_titles_are_told_from_numbers(tmp_path, text, rows, columns):
    grid = grid_of(tmp_path, text)
    assert grid.values.tolist() == VALUES
    assert (grid.row_names, grid.column_names) == (tuple(rows), tuple(columns))


def test_an_empty_last_column_keeps_its_name(tmp_path):
    grid = grid_of(tmp_path, "#1,#2,#3,#5\n" + ",\n".join([*ROWS, ""]))
    assert grid.column_names == ("1", "2", "3", "5")
    assert np.isnan(grid.values[:, 3]).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lines("a,b,c", "mm,mm,mm"), "line 2, is neither numbers nor"),
        (lines("O.5,l.5,2.5"), "line 1, is neither numbers nor"),
        (("1.50e-03,2.50e-03,3.50e-03\n" * 12)[:-5], "cut short"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(DataError, match=message):
        grid_of(tmp_path, text)
