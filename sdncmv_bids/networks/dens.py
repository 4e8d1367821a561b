"""Choose lambda by the Dens criterion (Wang et al. 2016).

Dens is the sum of |entries| of the precision matrix, as a share of that sum at lambda 0.
"""

import warnings

import numpy as np
from scipy.special import logit
from sklearn.exceptions import ConvergenceWarning

from sdncmv_bids.arrays import Floats
from sdncmv_bids.errors import DataError
from sdncmv_bids.networks.clime import ColumnSolver, keep_smaller

TOLERANCE = 0.001
# The lambda that is picked, and so everyone's network, depends on these steps.
_ROUGH_SCHEDULE = (10, 10, 10, 15, 20)
_FINAL_ROUGH_STEPS = 20
_MAX_EXACT_SOLVES = 40


def dens(precision: Floats, inverse: Floats | None) -> float:
    """Return Dens, or NaN where the covariance has no inverse to compare with."""
    return np.nan if inverse is None else float(np.abs(precision).sum() / np.abs(inverse).sum())


def solve_at_dens(solver: ColumnSolver, level: float) -> tuple[Floats, float]:
    """Return the exact precision matrix with a Dens within `TOLERANCE` of `level`, and lambda."""
    inverse = solver.inverse
    if inverse is None:
        raise DataError(
            "Dens is not defined for a singular covariance. Add a ridge (--clime-ridge auto)."
        )
    goal = logit(np.clip(level, TOLERANCE / 2, 1 - TOLERANCE / 2))

    def excess(precision: Floats) -> float:
        # On these scales Dens falls nearly straight, with a slope near -1.
        return float(logit(np.clip(dens(precision, inverse), 1e-4, 1 - 1e-4)) - goal)

    log_lam = np.log(0.03) - goal
    for steps in _ROUGH_SCHEDULE:
        log_lam = min(log_lam, -0.01)
        log_lam += np.clip(excess(keep_smaller(solver.approximate(np.exp(log_lam), steps))), -1, 1)

    low, high, slope = -30.0, 0.0, -1.0
    log_lam, last = min(log_lam, -0.01), None
    for _ in range(_MAX_EXACT_SOLVES):
        lam = float(f"{np.exp(log_lam):.5g}")  # So that the recorded lambda is the one used.
        precision = keep_smaller(solver.solve(lam, _FINAL_ROUGH_STEPS))
        if abs(dens(precision, inverse) - level) <= TOLERANCE:
            return precision, lam
        miss = excess(precision)
        low, high = (log_lam, high) if miss > 0 else (low, log_lam)
        if last is not None and log_lam != last[0]:
            slope = min((miss - last[1]) / (log_lam - last[0]), -0.1)
        last, log_lam = (log_lam, miss), log_lam - miss / slope
        if not low < log_lam < high:
            log_lam = (low + high) / 2
    message = f"No lambda gives Dens {level}; the search ended at {dens(precision, inverse):.4f}."
    warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return precision, lam
