import numpy as np
import pytest
from nilearn.signal import clean

from sdncmv_bids.series.denoising import denoise

RNG = np.random.default_rng(0)
CONFOUNDS = RNG.normal(size=(150, 5)) * [1e-3, 1e-3, 1, 100, 1e4]
SERIES = (
    1000 + RNG.normal(size=(150, 6)) + (CONFOUNDS / CONFOUNDS.std(axis=0)) @ RNG.normal(size=(5, 6))
)


@pytest.mark.parametrize("band", [(0.01, 0.1), (0.01, 0), (0, 0.1)])
@pytest.mark.parametrize("censored", [[], [20, 21, 90]])
def test_matches_nilearn(band, censored):
    kept = np.setdiff1d(np.arange(150), censored)
    cutoffs = {"high_pass": band[0] or None, "low_pass": band[1] or None}
    expected = clean(
        SERIES.copy(),
        confounds=CONFOUNDS.copy(),
        sample_mask=kept.copy(),
        t_r=2.0,
        standardize=None,
        **cutoffs,
    )
    assert denoise(SERIES, CONFOUNDS, kept, band, 2.0) == pytest.approx(
        expected - expected.mean(axis=0), abs=1e-8
    )


def test_censored_volumes_leave_no_trace_even_at_the_ends():
    kept, spiked = np.setdiff1d(np.arange(150), [0, 1, 70, 149]), SERIES.copy()
    spiked[[0, 1, 70, 149]] = 1e6
    cleaned = denoise(spiked, CONFOUNDS, kept, (0.01, 0.1), 2.0)
    assert np.array_equal(cleaned, denoise(SERIES, CONFOUNDS, kept, (0.01, 0.1), 2.0))


def test_flat_or_repeated_confounds_remove_nothing_and_flat_nodes_are_missing():
    series, kept = SERIES.copy(), np.arange(150)
    series[:, 0], series[:, 1] = np.nan, 7.3
    padded = np.column_stack([CONFOUNDS, CONFOUNDS[:, 0], np.zeros(150), np.full(150, 3.3)])
    cleaned = denoise(series, padded, kept, (0.01, 0.1), 2.0)
    assert np.isnan(cleaned[:, :2]).all()
    assert cleaned[:, 2:] == pytest.approx(
        denoise(SERIES, CONFOUNDS, kept, (0.01, 0.1), 2.0)[:, 2:]
    )
