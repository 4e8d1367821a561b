"""The temporal side of a person's series: whitening, and joining runs."""

from collections.abc import Sequence

import numpy as np
from scipy.signal.windows import parzen

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.networks.covariance import checked_series, usable_nodes

_LONGEST_LAG = 60
# A band-pass leaves frequencies empty. Whitening lifts none by more than 1 / sqrt(this).
_SPECTRUM_FLOOR = 0.02


def whiten(series: Floats, volumes: Integers | None = None) -> Floats:
    """Remove the autocorrelation that standardised nodes share, as the Kronecker model has it.

    `volumes` gives each row's place in the scan, so that lags are right across censored gaps.
    """
    times = np.arange(len(series)) if volumes is None else np.asarray(volumes)
    longest = min(_LONGEST_LAG, len(series) // 3)
    lags = np.minimum(np.abs(times[:, None] - times), longest)
    products = series @ series.T / series.shape[1]
    pairs = np.bincount(lags.ravel(), minlength=longest + 1)
    autocorrelation = np.bincount(lags.ravel(), products.ravel(), longest + 1) / pairs.clip(1)
    # Long lags are mostly noise, so taper them to nothing.
    autocorrelation *= np.append(parzen(2 * longest - 1)[longest - 1 :], 0)
    values, vectors = np.linalg.eigh(autocorrelation[lags])
    whitened = (vectors / np.sqrt(values.clip(_SPECTRUM_FLOOR))) @ (vectors.T @ series)
    return checked_series(whitened)[0]


def join_runs(runs: Sequence[tuple[Floats, Integers]], whitened: bool = False) -> Floats:
    """Standardise and stack (series, volumes) pairs. A node that any run lacks is NaN."""
    usable = np.all([usable_nodes(series) for series, _ in runs], axis=0)
    parts = [(checked_series(series[:, usable])[0], volumes) for series, volumes in runs]
    stacked = np.vstack([whiten(part, volumes) if whitened else part for part, volumes in parts])
    joined = np.full((len(stacked), len(usable)), np.nan)
    joined[:, usable] = stacked
    return joined


def join_correlations(
    runs: Sequence[Floats], volumes: Sequence[int | None]
) -> tuple[Floats, int | None]:
    """Return the correlations that `join_runs` would give, and the volumes behind them.

    Unless every run's volumes are known, the runs count alike and the total is None.
    """
    if not all(volumes):
        return np.mean(runs, axis=0), None
    counts = np.array(volumes)
    return np.average(runs, axis=0, weights=counts), int(counts.sum())
