"""Matrices of each measure against NumPy's correlations, and what is no such matrix."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.covariance import LedoitWolf

from sdncmv_bids.errors import DataError, UsageError
from sdncmv_bids.inputs.formats.matrices import as_correlations, read_relmat
from sdncmv_bids.inputs.formats.matrix_measures import find_measure
from tests.loose_builders import brain_like, fisher, with_diagonal

X = brain_like(volumes=80, nodes=100)
R = np.corrcoef(X.T)
PRECISION = LedoitWolf().fit(stats.zscore(X)).precision_
LONG = np.linalg.inv(np.corrcoef(brain_like(volumes=2000, nodes=100).T))


def partial(precision):
    return with_diagonal(-precision / np.sqrt(np.outer(*[precision.diagonal()] * 2)), 1)


def unguarded_z(r):
    with np.errstate(divide="ignore"):
        return np.arctanh(r)


SAVED = {
    **{f"r with {d}": with_diagonal(R, d) for d in (1, 0, np.nan)},
    **{f"z with {d}": fisher(R, d) for d in (1, 0, np.nan, np.inf, 4, np.arctanh(0.9999))},
    "z of a diagonal that is almost 1": unguarded_z(R),
    "covariance": np.cov(X.T),
    "covariance in tiny units": np.cov(X.T * 1e-6),
    "covariance of standardised series": np.cov(stats.zscore(X).T),
    "r in 32 bits": R.astype(np.float32),
}


@pytest.mark.parametrize("kind", SAVED)
def test_each_measure_becomes_r(kind):
    np.testing.assert_allclose(as_correlations(SAVED[kind], "m"), R, atol=1e-7)


def test_rounding_is_no_threshold():
    np.testing.assert_allclose(as_correlations(R.round(2), "m"), R, atol=0.005)


@pytest.mark.parametrize("filler", [np.nan, 0])
@pytest.mark.parametrize("kind", ["r with 1", "z with inf", "covariance"])
def test_a_node_that_was_not_measured_is_missing(kind, filler):
    gap = (np.arange(100) == 7)[:, None] | (np.arange(100) == 7)
    found = as_correlations(np.where(gap, filler, SAVED[kind]), "m")
    np.testing.assert_allclose(found, np.where(gap, np.nan, R), atol=1e-9)


T = with_diagonal(R, 0) * np.sqrt(78 / (1 - with_diagonal(R, 0) ** 2))
OTHERS = {
    "directed": (R + np.triu(R, 1) / 10, "not symmetric: row 1, column 2"),
    "a triangle": (np.triu(R), "one triangle"),
    "thresholded": (R * (np.abs(R) > 0.3), "thresholded"),
    "positive only": (R.clip(0), "thresholded"),
    "thresholded to NaN": (np.where(R > 0.1, R, np.nan), "thresholded"),
    "binary": (R > 0.3, "whole numbers"),
    "counts": (np.rint(100 * R**2), "counts"),
    "p values": (2 * stats.t.sf(np.abs(T), 78), "p values"),
    "absolute": (np.abs(R), "absolute"),
    "distances": (1 - R, "distances"),
    "t values": (T, "test statistics"),
    "partial": (partial(PRECISION), "partial correlations"),
    "partial of a long scan": (partial(LONG), "partial correlations"),
    "z of partial": (fisher(partial(PRECISION), 0), "partial correlations"),
    "precision": (PRECISION, "precision"),
    "differences": (np.cov(X[:40].T) - np.cov(X[40:].T), "differences"),
    "one infinity": (np.where(np.arange(10_000).reshape(100, 100), R, np.inf), "diagonal"),
    "series": (X, "square"),
    "identity": (np.eye(5), "fewer than 3 nodes"),
}


@pytest.mark.parametrize("kind", OTHERS)
def test_any_other_matrix_is_refused_by_name(kind):
    with pytest.raises(DataError, match=f"^m.tsv.*{OTHERS[kind][1]}"):
        as_correlations(OTHERS[kind][0], "m.tsv")


@pytest.mark.parametrize(("volumes", "nodes"), [(40, 4), (120, 12), (150, 25), (400, 60), (40, 90)])
def test_honest_matrices_are_never_refused(volumes, nodes):
    rng = np.random.default_rng(nodes)
    for draw in (
        lambda k: rng.normal(size=(volumes, nodes)),
        lambda k: brain_like(k, volumes, nodes),
    ):
        matrices = [np.corrcoef(draw(k).T).round(3) for k in range(20)]
        assert find_measure(enumerate(matrices))[0] == "r"
        for matrix in matrices:
            np.testing.assert_allclose(as_correlations(matrix, "m", "r"), matrix)


def test_the_whole_study_decides_the_measure(caplog):
    weak, strong = fisher(R / 2, 0), fisher(R, 0)
    assert find_measure(enumerate([weak, strong, strong]))[0] == "z"
    assert "WARNING" not in caplog.text
    assert find_measure(enumerate([weak]))[0] == "r"
    assert "--measure z" in caplog.text
    np.testing.assert_allclose(as_correlations(weak, "m", "z"), with_diagonal(R / 2, 1))
    for mixture in ([R, fisher(R)], [strong, np.cov(X.T)], [R, R, R, fisher(R, 1)]):
        with pytest.raises(DataError, match="the same measure"):
            find_measure(enumerate(mixture))


def test_a_flag_cannot_make_a_matrix_what_it_is_not():
    with pytest.raises(DataError, match="impossible"):
        as_correlations(fisher(R), "m", "r")
    with pytest.raises(DataError, match="no covariance"):
        as_correlations(fisher(R, 0), "m", "covariance")
    with pytest.raises(UsageError, match="--measure"):
        as_correlations(with_diagonal(R, 2), "m")


def test_the_table_of_xcpd(tmp_path):
    series = pd.DataFrame(X[:, :5], columns=["L a", "R a", "lost", "3", "4"]).assign(lost=np.nan)
    table, path = series.corr(), tmp_path / "sub-1_stat-pearsoncorrelation_relmat.tsv"
    table.to_csv(path, sep="\t", na_rep="n/a", index_label="Node")
    labels, found = read_relmat(path)
    assert labels == list(series)
    np.testing.assert_allclose(found, table)
    with pytest.raises(DataError, match="named as a partial"):
        read_relmat(path.with_name("sub-1_stat-partialcorrelation_relmat.tsv"))
    table[::-1].to_csv(path, sep="\t", na_rep="n/a", index_label="Node")
    with pytest.raises(DataError, match="another order"):
        read_relmat(path)
