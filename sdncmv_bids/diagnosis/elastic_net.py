"""One elastic-net model, with glmnet's penalty: lam (a |beta|_1 + (1 - a) / 2 |beta|^2)."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from sdncmv_bids.arrays import Floats
from sdncmv_bids.diagnosis.newton import (
    Problem,
    fit_design,
    residuals_and_variances,
    solve_dual,
)

EXACT = 1e-11  # The duality gap of a model that is kept.
ROUGH = 1e-5  # That of a model that only ranks penalties.

_SEPARATED_LOG_ODDS = 12.0
_SEPARATION_RIDGE = 1e-3
_NEARLY_LASSO = 0.9


class Fit(NamedTuple):
    gamma: Floats  # the intercept, then the covariates
    beta: Floats
    offset: Floats  # edges' @ beta, from which a nearby fit can start


def make_problem(
    edges: Floats, design: Floats, y: Floats, weights: Floats, logistic: bool = True
) -> Problem:
    """`edges` is edges x people, and `design` terms x people with a row of ones first.

    Covariates are free, unless they separate the groups: then no finite answer exists, and they
    get a faint ridge.
    """
    problem = Problem(
        np.ascontiguousarray(edges),
        np.ascontiguousarray(design, np.float64),
        np.ascontiguousarray(y, np.float64),
        np.ascontiguousarray(weights / weights.sum(), np.float64),
        np.zeros(len(design)),
        logistic,
    )
    if logistic and len(design) > 1:
        predictor = null_predictor(problem)[weights > 0]
        if not np.abs(predictor).max() < _SEPARATED_LOG_ODDS:
            problem.ridge[1:] = _SEPARATION_RIDGE
    return problem


def null_predictor(problem: Problem) -> Floats:
    """Return the linear predictor of the model without edges."""
    return fit_design(problem, np.zeros(len(problem.y)), np.zeros(len(problem.design)))[1]


def penalty_path(problem: Problem, l1_ratio: float) -> Floats:
    """Penalties that halve, from one that keeps few edges to one that barely constrains."""
    residuals = residuals_and_variances(problem, null_predictor(problem))[0]
    if l1_ratio == 0:
        # A ridge never empties the model, so start where it outweighs the data's curvature.
        top = 8 * float(np.einsum("ei,ei->i", problem.edges, problem.edges) @ problem.weights)
        top /= np.count_nonzero(problem.weights)
    else:
        top = float(np.abs(problem.edges @ residuals.astype(problem.edges.dtype)).max()) / l1_ratio
    return max(top, 1e-9) * 0.5 ** np.arange(0.5, 10)


def fit_elastic_net(
    problem: Problem,
    lam: float,
    l1_ratio: float,
    start: Floats | None = None,
    tolerance: float = EXACT,
) -> Fit:
    """Solve to a duality gap of `tolerance`, from the offsets `start`, or warn."""
    offset: Floats = np.zeros(len(problem.y)) if start is None else np.array(start, np.float64)
    l1, l2 = float(lam * l1_ratio), float(lam * (1 - l1_ratio))
    if l1_ratio <= _NEARLY_LASSO:
        pull = np.zeros(len(problem.edges))
        gamma, beta, offset, solved = solve_dual(problem, l1, l2, pull, offset, tolerance)
        fit = Fit(gamma, beta, offset)
    else:
        fit, solved = _fit_proximally(problem, l1, l2, offset, tolerance)
    if not solved:
        message = f"The elastic net did not converge at lambda {lam:.3g}."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return fit


def fit_path(
    problem: Problem, path: Floats, l1_ratio: float, tolerance: float = ROUGH
) -> Iterator[Fit]:
    """Fit each penalty in turn, each starting from the last."""
    start = None
    for lam in path:
        fit = fit_elastic_net(problem, lam, l1_ratio, start, tolerance)
        start = fit.offset
        yield fit


def _fit_proximally(
    problem: Problem, l1: float, l2: float, offset: Floats, tolerance: float
) -> tuple[Fit, bool]:
    """The dual is smooth only with a ridge, so add one around the last answer and repeat."""
    beta: Floats = np.zeros(len(problem.edges))
    stiffness = l1 * max(float(np.abs(problem.edges).max()), 1e-9)
    for round_ in range(200):
        extra, last = stiffness * max(0.3**round_, 1e-3), beta
        gamma, beta, offset, solved = solve_dual(
            problem, l1, l2 + extra, extra * last, offset, max(tolerance * 1e-3, 1e-15)
        )
        # The left side is by how much beta misses the true problem's optimality condition.
        if solved and extra * np.abs(beta - last).max() <= 0.1 * l1 * np.sqrt(tolerance):
            return Fit(gamma, beta, offset), True
    return Fit(gamma, beta, offset), False
