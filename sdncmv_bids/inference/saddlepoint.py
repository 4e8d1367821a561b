"""The far tail of a weighted sum of residuals, by the saddlepoint approximation (Daniels 1954).

Correcting for 35,000 edges asks about p values near one in a million, where the normal
approximation fails for unbalanced groups and mostly-zero edges.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, ndtr

from sdncmv_bids.arrays import Floats

# The log moment generating function of each person's residual, and its two derivatives.
Cumulants = Callable[[Floats], tuple[Floats, Floats, Floats]]


def upper_tail(loadings: Floats, score: Floats, cumulants: Cumulants, copies: Floats) -> Floats:
    """Return P(loadings . residuals >= score) for each row, by Barndorff-Nielsen's formula.

    The sum is treated as one in which each independent residual stands `copies` times.
    """
    tilt, low, high = score.copy(), np.zeros(len(score)), np.full(len(score), 200.0)
    tail, rows = np.ones(len(score)), np.arange(len(score))
    for _ in range(60):
        weights, goal, now = loadings[rows], score[rows], tilt[rows]
        value, first, second = cumulants(weights * now[:, None])
        miss = np.einsum("ei,ei->e", weights, first) - goal
        curvature = np.einsum("ei,ei,ei->e", weights, weights, second).clip(1e-300)
        root = np.sqrt(2 * (now * goal - value.sum(axis=1)).clip(1e-12) / copies[rows])
        # At the edge of the support the formula breaks down. Chernoff's bound always holds.
        saddle = ndtr(-root - np.log(now * np.sqrt(curvature / copies[rows]) / root) / root)
        tail[rows] = np.minimum(saddle, np.exp(-(root**2) / 2))
        low[rows], high[rows] = np.where(miss < 0, (now, high[rows]), (low[rows], now))
        newton = now - miss / curvature
        inside = (low[rows] < newton) & (newton < high[rows])
        tilt[rows] = np.where(inside, newton, (low[rows] + high[rows]) / 2)
        rows = rows[np.abs(tilt[rows] - now) > 1e-4 * now]
        if not len(rows):
            break
    return tail


def bernoulli_cumulants(log_odds: Floats) -> Cumulants:
    mean = expit(log_odds)

    def cumulants(u: Floats) -> tuple[Floats, Floats, Floats]:
        grown = mean * np.exp(u.clip(-300, 300))
        total = grown + (1 - mean)
        tilted = grown / total
        return np.log(total) - u * mean, tilted - mean, tilted * (1 - mean) / total

    return cumulants


def empirical_cumulants(residuals: Floats) -> Cumulants:
    """Return those of a draw from the residuals, so that a skewed score is judged as it is."""
    grid = np.sinh(np.linspace(-6, 6, 4001))
    exponents = np.outer(grid, residuals)
    peak = exponents.max(axis=1, keepdims=True)
    chances = np.exp(exponents - peak)
    value = np.log(chances.mean(axis=1)) + peak[:, 0]
    chances /= chances.sum(axis=1, keepdims=True)
    first = chances @ residuals
    second = (chances * (residuals - first[:, None]) ** 2).sum(axis=1)
    return lambda u: (
        np.interp(u, grid, value),
        np.interp(u, grid, first),
        np.interp(u, grid, second),
    )
