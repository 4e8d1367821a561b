from pathlib import Path

import numpy as np
import pytest

from sdncmv_bids.errors import DataError
from sdncmv_bids.inputs.atlases.column_matching import in_atlas_order, merge_labels
from sdncmv_bids.inputs.atlases.parcellations import load_parcellation, numbered_labels
from tests.builders import write

NAMES = ["Left V1", "Right V1", "PCC", "ACC"]
GAP = np.nan


def matched(tmp_path, columns, **atlas):
    """By each node's x, the place from 1 of the column that it was given."""
    path = write(tmp_path / "atlas.tsv", {"x": [30, 10, 40, 20], "y": 0, "z": 0} | atlas)
    nodes = load_parcellation(str(path))
    row = in_atlas_order(columns, np.arange(1.0, len(columns) + 1)[None], nodes, path)[0]
    return row[np.argsort(nodes.atlas.coordinates[:, 0])]


@pytest.mark.parametrize(
    ("columns", "index", "expected"),
    [
        (["n1", "n2", "n3", "n4"], [3, 1, 4, 2], [1, 2, 3, 4]),
        (["0", "1", "2", "3"], [3, 1, 4, 2], [1, 2, 3, 4]),
        (["4", "3", "2", "1"], [3, 1, 4, 2], [4, 3, 2, 1]),
        (["101", "102", "204"], [203, 101, 204, 102], [1, 2, GAP, 3]),
        (["acc", "pcc", "left_v1", "right_v1"], [3, 1, 4, 2], [4, 1, 3, 2]),
    ],
)
def test_a_sorted_table_still_describes_the_right_nodes(tmp_path, caplog, columns, index, expected):
    found = matched(tmp_path, columns, name=NAMES, index=index)
    assert found == pytest.approx(expected, nan_ok=True)
    assert not caplog.text


def test_a_match_by_place_alone_is_announced(tmp_path, caplog):
    assert matched(tmp_path, list("abcd"), name=NAMES).tolist() == [2, 4, 1, 3]
    assert "taken to be in its order" in caplog.text


@pytest.mark.parametrize(
    ("columns", "atlas", "words"),
    [
        (["n1", "n2", "n3", "n4"], {"name": ["roi3", "roi1", "roi4", "roi2"]}, "nodes' names"),
        (["n2", "n1", "n3", "n4"], {"name": NAMES}, "nodes' names"),
        (["PCC", "b", "c", "d"], {"name": NAMES}, "do not include b, c, d"),
        (["1", "2", "3", "4"], {"index": [1, 2, 2, 3]}, "line 4.*its own whole number"),
    ],
)
def test_an_unclear_match_is_refused(tmp_path, columns, atlas, words):
    with pytest.raises(DataError, match=words):
        matched(tmp_path, columns, **atlas)


def test_a_modules_case_does_not_split_it(tmp_path):
    table = {"x": range(4), "y": 0, "z": 0, "module": ["dmn", "DMN", "DMN", None]}
    atlas = load_parcellation(str(write(tmp_path / "atlas.tsv", table))).atlas
    assert atlas.modules == ("DMN", "DMN", "DMN", "Uncertain")


COUNTS = [("{}", 0), ("{}", 1), ("node{:03d}", 1), ("V{}", 1), ("#{}", 1), ("ROI_{}", 0)]


def count(pattern, start, length):
    return [pattern.format(k) for k in range(start, start + length)]


@pytest.mark.parametrize(("pattern", "start"), COUNTS)
@pytest.mark.parametrize("atlas", [{}, {"index": range(4)}, {"index": range(1, 5), "name": NAMES}])
def test_too_few_columns_that_only_count_are_refused(tmp_path, pattern, start, atlas):
    with pytest.raises(DataError, match="only count"):
        matched(tmp_path, count(pattern, start, 3), **atlas)


@pytest.mark.parametrize(("pattern", "start"), COUNTS)
def test_counts_of_different_lengths_are_not_merged(pattern, start):
    full, short = count(pattern, start, 9), count(pattern, start, 8)
    tables = {Path("short.tsv"): short, Path("full.tsv"): full}
    with pytest.raises(DataError, match=r"full.tsv only count.* short.tsv \(8\)"):
        merge_labels(tables)
    assert merge_labels(tables | {Path("gap.tsv"): full[:3] + full[4:]}) == full


@pytest.mark.parametrize("columns", [list("012"), list("123"), numbered_labels(3)])
def test_the_background_needs_no_column(tmp_path, columns):
    found = matched(tmp_path, columns, index=range(4), name=["Background", *NAMES[1:]])
    assert found == pytest.approx([1, 3, GAP, 2], nan_ok=True)


@pytest.mark.parametrize("pattern", ["#{}", "Mean_{}"])
def test_cpacs_and_afnis_headers_give_the_index(tmp_path, pattern):
    found = matched(tmp_path, [pattern.format(k) for k in (1, 2, 4)], index=[3, 1, 4, 2])
    assert found == pytest.approx([1, 2, GAP, 3], nan_ok=True)


def test_empty_columns_for_numbers_that_the_atlas_skips_are_passed_over(tmp_path):
    table = {"index": [1, 2, 5], "name": list("ABC"), "x": range(3), "y": 0, "z": 0}
    nodes = load_parcellation(str(path := write(tmp_path / "atlas.tsv", table)))
    row = np.array([[10, 20, GAP, GAP, 50]])
    assert in_atlas_order(numbered_labels(5), row, nodes, path).tolist() == [[10, 20, 50]]
    with pytest.raises(DataError, match="has 5 columns"):
        in_atlas_order(numbered_labels(5), np.nan_to_num(row), nodes, path)
