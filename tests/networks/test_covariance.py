import numpy as np
import pytest
from scipy.signal import butter, lfilter, sosfiltfilt
from scipy.stats import kendalltau

from sdncmv_bids.networks.covariance import checked_series, correlation
from sdncmv_bids.networks.temporal import join_runs, whiten
from tests.builders import coupled_series

ROBUST = ["kendall", "huber", "median-of-means"]


def standard(series):
    return checked_series(series)[0]


def test_kendall_matches_scipy_with_ties():
    series = coupled_series(np.random.default_rng(0), 0.6, 80, 3).round(1)
    expected = np.sin(np.pi / 2 * kendalltau(series[:, 0], series[:, 1]).statistic)
    assert correlation(standard(series), "kendall")[0, 1] == pytest.approx(expected)


@pytest.mark.parametrize("estimator", ROBUST)
def test_robust_estimates_are_positive_definite_correlations(estimator):
    matrix = correlation(standard(np.random.default_rng(0).standard_t(2, (40, 60))), estimator)
    assert np.linalg.eigvalsh(matrix)[0] > 0
    assert matrix.diagonal() == pytest.approx(1)


@pytest.mark.parametrize("estimator", ROBUST)
def test_a_burst_of_spikes_fools_only_the_sample_estimate(estimator):
    series = coupled_series(np.random.default_rng(0), 0.6, 300, 30)
    series[100:103] += 30
    assert correlation(standard(series))[2, 3] > 0.8
    robust = correlation(standard(series), estimator)
    assert abs(robust[2, 3]) < 0.25
    assert robust[0, 1] == pytest.approx(0.6, abs=0.17)


def test_whitening_undoes_an_autoregression():
    innovations = np.random.default_rng(0).normal(size=(200, 60))
    whitened = whiten(standard(lfilter([1], [1, -0.8], innovations, axis=0)))
    assert abs(np.mean(whitened[1:] * whitened[:-1])) < 0.08


def test_whitening_helps_band_passed_and_censored_series_and_uses_the_gaps():
    rng = np.random.default_rng(0)
    slow = lfilter([1], [1, -0.9], rng.normal(size=(240, 80)), axis=0)
    passed = sosfiltfilt(butter(5, [0.01, 0.1], "band", fs=0.5, output="sos"), slow, axis=0)
    kept = np.sort(rng.choice(240, 190, replace=False))
    series = standard(passed[kept] + 1e-3 * rng.normal(size=(190, 80)))

    def noise(values):
        return correlation(values)[np.triu_indices(80, 1)].std()

    assert noise(whiten(series, kept)) < 0.75 * noise(series)
    assert not np.allclose(whiten(series, kept), whiten(series), atol=0.1)


def test_runs_count_alike_whatever_their_amplitude():
    first, second = np.random.default_rng(0).normal(size=(2, 50, 4))
    second[:, 3] = np.nan
    joined = join_runs([(first, np.arange(50)), (1000 * second[:40] + 7, np.arange(40))])
    assert joined[:50, :3].std(axis=0) == pytest.approx(1)
    assert joined[50:, :3] == pytest.approx(standard(second[:40]))
    assert np.isnan(joined[:, 3]).all()
