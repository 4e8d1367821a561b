import numpy as np
import pytest

from sdncmv_bids.errors import DataError
from sdncmv_bids.files.writing import write_matrix
from sdncmv_bids.outputs.scan_files import read_clean_series, read_network


@pytest.mark.parametrize("digits", [6, 8])
def test_stored_numbers_are_read_to_the_last_bit(tmp_path, digits):
    rng, path = np.random.default_rng(digits), tmp_path / "series.tsv"
    values = rng.normal(size=(200, 30)) * 10.0 ** rng.integers(-9, 9, (200, 30))
    values[:, 4] = np.nan
    write_matrix(path, [f"node{k}" for k in range(30)], values, {}, digits)
    written = [[float(f"{value:.{digits}g}") for value in row] for row in values]
    np.testing.assert_array_equal(read_clean_series(path)[0], written)


@pytest.mark.parametrize(
    "rows",
    [
        "a\t1\t0.5\t0.5\nb\t1",
        "a\t1\t0.5\nb\t0.5",
        "a\t1\t0.5",
        "a\t1\tinf\nb\t0.5\t1",
        "a\t1\thalf\nb\t0.5\t1",
        "a\t1\t0.\0\0\nb\t0.5\t1",
    ],
)
def test_a_damaged_network_is_refused_by_name(tmp_path, rows):
    (path := tmp_path / "network.tsv").write_text(f"node\ta\tb\n{rows}\n")
    with pytest.raises(DataError, match=r"network\.tsv"):
        read_network(path)
