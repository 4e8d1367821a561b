"""A p value for each edge: is it independent of the outcome, given the covariates and sites?

The statistic is the score of a generalised linear model. Correcting for 35,000 edges asks about
the far tail, where the normal approximation fails for unbalanced groups and mostly-zero edges,
so the tail comes from the saddlepoint approximation (Daniels 1954).
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr
from scipy.stats import false_discovery_control

from sdncmv_bids.arrays import Floats
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.design.terms import orthonormal_basis, standardised_terms
from sdncmv_bids.diagnosis.elastic_net import make_problem, null_predictor
from sdncmv_bids.diagnosis.preparation import Preparation

# The log moment generating function of each person's residual, and its two derivatives.
Cumulants = Callable[[Floats], tuple[Floats, Floats, Floats]]

_VALUES_AT_ONCE = 200_000
_NORMAL_BELOW = 1.0


def edge_statistics(edges: Floats, design: StudyDesign) -> pd.DataFrame:
    """`difference`, `p_value` and `q_value` for every edge; NaN where too many people lack it.

    `difference` is the adjusted mean of cases minus controls, or the slope on a score.
    """
    preparation = Preparation.learn(edges)
    prepared = preparation.apply(edges)
    null = _NullModel(design)
    difference, p_value = np.full((2, len(prepared)), np.nan)
    tested = np.flatnonzero(preparation.factors)
    for rows in np.array_split(tested, 1 + len(tested) * len(design) // _VALUES_AT_ONCE):
        block = prepared[rows].astype(np.float64)
        difference[rows] = block @ null.contrast
        p_value[rows] = null.p_values(block, informative=np.nan_to_num(edges[:, rows].T) != 0)
    q_value = np.full_like(p_value, np.nan)
    q_value[tested] = false_discovery_control(p_value[tested])
    return pd.DataFrame({"difference": difference, "p_value": p_value, "q_value": q_value})


class _NullModel:
    """The outcome as the covariates and sites alone predict it."""

    def __init__(self, design: StudyDesign) -> None:
        y, terms = design.y, standardised_terms(design.nuisance())[0]
        plain = orthonormal_basis(terms)
        linear_residual = y - (plain @ y) @ plain
        left = linear_residual @ linear_residual
        self._testable = left > 1e-10 * len(y) * y.var()
        self.contrast = linear_residual / (left if self._testable else np.nan)
        if design.outcome.logistic:
            log_odds = null_predictor(
                make_problem(np.empty((0, len(y))), terms, y, np.ones(len(y)))
            )
            mean = expit(log_odds)
            self._residual, self._variance = y - mean, mean * (1 - mean)
            self._cumulants = _bernoulli_cumulants(log_odds)
            self._log_chance = np.log(np.where(y == 1, mean, 1 - mean))
        else:
            self._residual = linear_residual / (linear_residual.std() or 1)
            # Fitting the covariates shrank the residuals; draws from them are scaled back up.
            inflation = len(y) / max(len(y) - len(plain) + 1, 1)
            self._variance = np.full(len(y), inflation)
            self._cumulants = _empirical_cumulants(self._residual * np.sqrt(inflation))
            self._log_chance = np.full(len(y), -np.log(len(y)))
        self._root = np.sqrt(self._variance)
        self._basis = orthonormal_basis(terms * self._root)

    def p_values(self, edges: Floats, informative: np.ndarray) -> Floats:
        """Two-sided, for edges x people."""
        p_value = np.ones(len(edges))
        if not self._testable:
            return p_value
        adjusted = edges - ((edges * self._root) @ self._basis.T) @ (self._basis / self._root)
        spread = np.sqrt(adjusted**2 @ self._variance)
        varies = spread > 1e-5 * np.sqrt(edges**2 @ self._variance)
        adjusted = adjusted[varies] / spread[varies, None]
        score = adjusted @ self._residual
        tail = ndtr(-np.abs(score))
        far = np.abs(score) > _NORMAL_BELOW
        oriented = adjusted[far] * np.sign(score[far, None])
        tail[far] = _upper_tail(oriented, np.abs(score[far]), self._cumulants)
        # An edge that k people have is no more surprising than those k people's outcomes.
        floor = np.exp(informative[varies] @ self._log_chance)
        p_value[varies] = (2 * np.maximum(tail, floor)).clip(max=1)
        return p_value


def _upper_tail(loadings: Floats, score: Floats, cumulants: Cumulants) -> Floats:
    """P(loadings . residuals >= score) for each row, by Barndorff-Nielsen's formula."""
    tilt, low, high = score.copy(), np.zeros(len(score)), np.full(len(score), 200.0)
    tail, rows = np.ones(len(score)), np.arange(len(score))
    for _ in range(60):
        weights, goal, now = loadings[rows], score[rows], tilt[rows]
        value, first, second = cumulants(weights * now[:, None])
        miss = np.einsum("ei,ei->e", weights, first) - goal
        curvature = np.einsum("ei,ei,ei->e", weights, weights, second).clip(1e-300)
        root = np.sqrt(2 * (now * goal - value.sum(axis=1)).clip(1e-12))
        # At the edge of the support the formula breaks down. Chernoff's bound always holds.
        saddle = ndtr(-root - np.log(now * np.sqrt(curvature) / root) / root)
        tail[rows] = np.minimum(saddle, np.exp(-(root**2) / 2))
        low[rows], high[rows] = np.where(miss < 0, (now, high[rows]), (low[rows], now))
        newton = now - miss / curvature
        inside = (low[rows] < newton) & (newton < high[rows])
        tilt[rows] = np.where(inside, newton, (low[rows] + high[rows]) / 2)
        rows = rows[np.abs(tilt[rows] - now) > 1e-4 * now]
        if not len(rows):
            break
    return tail


def _bernoulli_cumulants(log_odds: Floats) -> Cumulants:
    mean = expit(log_odds)

    def cumulants(u: Floats) -> tuple[Floats, Floats, Floats]:
        grown = mean * np.exp(u.clip(-300, 300))
        total = grown + (1 - mean)
        tilted = grown / total
        return np.log(total) - u * mean, tilted - mean, tilted * (1 - mean) / total

    return cumulants


def _empirical_cumulants(residuals: Floats) -> Cumulants:
    """Of a draw from the residuals, so that a skewed score such as MMSE is judged as it is."""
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
