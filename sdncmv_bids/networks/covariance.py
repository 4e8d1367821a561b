"""Correlation matrices of region series: the sample one, and three that resist outliers."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from sdncmv_bids.arrays import Booleans, Floats
from sdncmv_bids.errors import DataError
from sdncmv_bids.kernels import kernel

_EIGENVALUE_FLOOR = 1e-4


def usable_nodes(series: Floats) -> Booleans:
    """Nodes whose series is complete and varies by more than rounding."""
    with np.errstate(invalid="ignore"):
        varies = np.ptp(series, axis=0) > 1e-12 * np.abs(series).max(axis=0)
    return np.isfinite(series).all(axis=0) & varies


def checked_series(series: ArrayLike) -> tuple[Floats, Booleans]:
    """The usable columns of a volumes x nodes array, standardised, and which they are."""
    array = np.asarray(series, dtype=np.float64)
    if array.ndim != 2 or len(array) < 3:
        raise DataError(f"Series must be volumes x nodes, with 3 or more volumes: {array.shape}.")
    usable = usable_nodes(array)
    if usable.sum() < 2:
        raise DataError("Fewer than two nodes have a complete series that varies.")
    centred = array[:, usable] - array[:, usable].mean(axis=0)
    return centred / centred.std(axis=0), usable


def correlation(series: Floats, estimator: str = "sample") -> Floats:
    """The correlation of standardised `series`. A robust one is made positive definite."""
    if estimator == "sample":
        return series.T @ series / len(series)
    if estimator not in _ROBUST:
        raise ValueError(f"covariance is sample or one of {', '.join(_ROBUST)}: {estimator!r}.")
    values, vectors = np.linalg.eigh(_unit_diagonal(_ROBUST[estimator](series)))
    # The most negative eigenvalue is pure error, so none smaller than that can be believed.
    floor = max(-values[0], _EIGENVALUE_FLOOR)
    return _unit_diagonal((vectors * np.maximum(values, floor)) @ vectors.T)


def conditioning_ridge(matrix: Floats) -> float:
    """Return the smallest ridge that caps the condition number at the number of nodes."""
    values, p = np.linalg.eigvalsh(matrix), len(matrix)
    return float(max(values[-1] - p * values[0], 0) / (p - 1))


def with_gaps(matrix: Floats, usable: Booleans) -> Floats:
    """Put a matrix of the usable nodes back among all nodes, with NaN for the others."""
    full = np.full((len(usable), len(usable)), np.nan)
    full[np.ix_(usable, usable)] = matrix
    return full


def _unit_diagonal(matrix: Floats) -> Floats:
    scale = np.sqrt(np.maximum(matrix.diagonal(), 1e-12))
    scaled = ((matrix + matrix.T) / 2 / np.outer(scale, scale)).clip(-1, 1)
    np.fill_diagonal(scaled, 1)
    return scaled


def _kendall(series: Floats) -> Floats:
    """sin(pi tau / 2), which estimates the correlation after any monotone distortion."""
    concordance = np.zeros((series.shape[1],) * 2)
    for lag in range(1, len(series)):
        signs = np.sign(series[lag:] - series[:-lag]).astype(np.float32)
        concordance += signs.T @ signs
    return np.sin(np.pi / 2 * _unit_diagonal(concordance))


def _median_of_means(series: Floats) -> Floats:
    """Blocks are consecutive, so that a burst of spikes spoils only one."""
    volumes, nodes = series.shape
    count = max(1, min(int(2 * np.log(nodes)), volumes // 10))
    blocks = np.array_split(series - np.median(series, axis=0), count)
    return np.median([block.T @ block / len(block) for block in blocks], axis=0)


def _huber(series: Floats) -> Floats:
    """Each entry is a Huber mean of products, at a level set by its own data (Ke et al. 2019)."""
    volumes, nodes = series.shape
    centred = np.ascontiguousarray((series - np.median(series, axis=0)).T)
    return _huber_means(centred, min(2 * np.log(nodes) + np.log(volumes), volumes / 4))


@kernel
def _huber_means(series: Floats, clipped_volumes: float) -> Floats:
    """Solve sum(clip(z - mean)) = 0 and sum(clip(z - mean)^2) = clipped_volumes * level^2."""
    nodes, volumes = series.shape
    means = np.empty((nodes, nodes))
    for i in range(nodes):
        for j in range(i + 1):
            products = series[i] * series[j]
            mean, level = 0.0, np.abs(products).mean() + 1e-12
            for _ in range(200):
                total = squares = 0.0
                for t in range(volumes):
                    clipped = min(max(products[t] - mean, -level), level)
                    total += clipped
                    squares += clipped * clipped
                new_level = np.sqrt(squares / clipped_volumes)
                mean += total / volumes
                if abs(total) / volumes + abs(new_level - level) <= 1e-7 * level:
                    break
                level = new_level
            means[i, j] = means[j, i] = mean
    return means


_ROBUST: dict[str, Callable[[Floats], Floats]] = {
    "kendall": _kendall,
    "huber": _huber,
    "median-of-means": _median_of_means,
}
