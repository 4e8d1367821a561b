"""Newton's method on the dual of a weighted elastic net, logistic or linear.

    minimise  sum_i w_i loss(y_i, z_i . gamma + x_i . beta)
              + l1 |beta|_1 + l2 / 2 |beta|^2 - pull . beta + sum_k ridge_k / 2 gamma_k^2

The unknown is one number a person: `offset`, a guess at x_i . beta. It gives gamma by a small
fit, then the weighted residuals, then beta = soft(X' residuals + pull, l1) / l2. At the optimum
X beta is the guess. Conjugate gradients find each step, so its cost is linear in the cohort, and
the duality gap proves the answer.
"""

from typing import NamedTuple

import numpy as np

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.kernels import kernel

_MAX_STEPS = 200


class Problem(NamedTuple):
    edges: Floats  # edges x people, single or double precision
    design: Floats  # unpenalised terms x people, with the intercept
    y: Floats
    weights: Floats  # summing to one
    ridge: Floats  # for each row of the design
    logistic: bool


class _Point(NamedTuple):
    gamma: Floats
    predictor: Floats
    beta: Floats
    active: Integers
    fitted: Floats  # X beta
    merit: float  # the dual objective, to be minimised


@kernel
def solve_dual(
    problem: Problem, l1: float, l2: float, pull: Floats, offset: Floats, tolerance: float
) -> tuple[Floats, Floats, Floats, bool]:
    """Start from `offset`, and return gamma, beta, X beta, and whether the gap fell to `tolerance`."""
    point = _evaluate(problem, l1, l2, pull, offset, np.zeros(len(problem.design)))
    for _ in range(_MAX_STEPS):
        gamma, predictor = fit_design(problem, point.fitted, point.gamma)
        gap = _duality_gap(problem, point, gamma, predictor)
        if gap <= tolerance:
            return gamma, point.beta, point.fitted, True
        # Solve loosely while the active set still moves, and never beyond what is asked.
        accuracy = max(min(1e-2, gap), 0.05 * tolerance / gap, 1e-9)
        step, slope = _newton_step(problem, l2, point, point.fitted - offset, accuracy)
        length = 1.0
        for _ in range(40):
            trial = _evaluate(problem, l1, l2, pull, offset + length * step, point.gamma)
            if trial.merit <= point.merit - 1e-4 * length * slope + 1e-13:
                break
            length /= 2
        offset, point = offset + length * step, trial
    return point.gamma, point.beta, point.fitted, False


@kernel
def fit_design(problem: Problem, offset: Floats, start: Floats) -> tuple[Floats, Floats]:
    """Fit the unpenalised terms alone, given `offset`. Returns gamma and the linear predictor."""
    design, gamma = problem.design, start.copy()
    predictor = offset + gamma @ design
    for _ in range(100):
        residuals, variances = residuals_and_variances(problem, predictor)
        step = _inverse_information(problem, variances) @ (
            design @ residuals - problem.ridge * gamma
        )
        change = step @ design
        size = np.abs(change).max()
        # The logistic loss is generalised self-concordant, so this damping always descends.
        damping = np.log1p(size) / size if problem.logistic and size > 0.1 else 1.0
        gamma += damping * step
        predictor += damping * change
        if size < 1e-7:
            break
    return gamma, predictor


@kernel
def residuals_and_variances(problem: Problem, predictor: Floats) -> tuple[Floats, Floats]:
    """Both are multiplied by the weights."""
    residuals, variances = np.empty(len(predictor)), np.empty(len(predictor))
    for i in range(len(predictor)):
        mean = _mean(predictor[i], problem.logistic)
        residuals[i] = problem.weights[i] * (problem.y[i] - mean)
        variances[i] = problem.weights[i] * (mean * (1 - mean) + 1e-14 if problem.logistic else 1.0)
    return residuals, variances


@kernel
def _evaluate(
    problem: Problem, l1: float, l2: float, pull: Floats, offset: Floats, start: Floats
) -> _Point:
    edges = problem.edges
    gamma, predictor = fit_design(problem, offset, start)
    residuals = residuals_and_variances(problem, predictor)[0]
    beta, fitted = np.zeros(len(edges)), np.zeros(len(offset))
    active, count, merit = np.empty(len(edges), np.int64), 0, 0.0
    for e in range(len(edges)):
        score = 0.0
        for i in range(len(offset)):
            score += edges[e, i] * residuals[i]
        score += pull[e]
        if abs(score) > l1:
            coefficient = np.copysign(abs(score) - l1, score) / l2
            for i in range(len(offset)):
                fitted[i] += coefficient * edges[e, i]
            beta[e], active[count] = coefficient, e
            count += 1
            merit += l2 / 2 * coefficient**2
    for i in range(len(offset)):
        eta = predictor[i]
        merit += problem.weights[i] * (
            _mean(eta, problem.logistic) * eta - _cumulant(eta, problem.logistic)
        )
    merit += np.dot(problem.ridge, gamma * gamma) / 2
    return _Point(gamma, predictor, beta, active[:count], fitted, merit)


@kernel
def _duality_gap(problem: Problem, point: _Point, gamma: Floats, predictor: Floats) -> float:
    """Primal minus dual, as a divergence, which loses no digits to cancellation."""
    shift = gamma - point.gamma
    gap = np.dot(problem.ridge, shift * shift) / 2
    for i in range(len(predictor)):
        guess, actual = point.predictor[i], predictor[i]
        gap += problem.weights[i] * (
            _cumulant(actual, problem.logistic)
            - _cumulant(guess, problem.logistic)
            - _mean(guess, problem.logistic) * (actual - guess)
        )
    return gap


@kernel
def _newton_step(
    problem: Problem, l2: float, point: _Point, miss: Floats, accuracy: float
) -> tuple[Floats, float]:
    """Solve (I + K P) step = miss by conjugate gradients in P's inner product; and the slope.

    K is X X' / l2 over the active edges. P is minus the derivative of the residuals by the offset.
    """
    variances = residuals_and_variances(problem, point.predictor)[1]
    weighted = problem.design * variances
    solved = _inverse_information(problem, variances) @ weighted
    step, rest = np.zeros(len(miss)), miss.copy()
    gradient = variances * rest - (solved @ rest) @ weighted
    direction, pushed = rest.copy(), gradient.copy()
    size = first_size = rest @ gradient
    for _ in range(20 + 4 * len(miss)):
        if size <= accuracy * first_size or size <= 0:
            break
        image = direction + _gram_product(problem.edges, point.active, pushed) / l2
        length = size / (pushed @ image)
        step += length * direction
        rest -= length * image
        pushed_rest = variances * rest - (solved @ rest) @ weighted
        last_size, size = size, rest @ pushed_rest
        direction = rest + size / last_size * direction
        pushed = pushed_rest + size / last_size * pushed
    return step, np.dot(step, gradient)


@kernel
def _gram_product(edges: Floats, active: Integers, vector: Floats) -> Floats:
    """X X' vector over the active edges, reading each once, in the edges' own precision."""
    people = len(vector)
    source, total = vector.astype(edges.dtype), np.zeros(people, edges.dtype)
    zero, last = total[0], len(active) - 1
    for k in range(0, len(active), 4):
        e0, e1 = active[k], active[min(k + 1, last)]
        e2, e3 = active[min(k + 2, last)], active[min(k + 3, last)]
        s0 = s1 = s2 = s3 = zero
        for i in range(people):
            s0 += edges[e0, i] * source[i]
            s1 += edges[e1, i] * source[i]
            s2 += edges[e2, i] * source[i]
            s3 += edges[e3, i] * source[i]
        s1 = s1 if k + 1 <= last else zero
        s2 = s2 if k + 2 <= last else zero
        s3 = s3 if k + 3 <= last else zero
        for i in range(people):
            total[i] += (
                s0 * edges[e0, i] + s1 * edges[e1, i] + s2 * edges[e2, i] + s3 * edges[e3, i]
            )
    return total.astype(np.float64)


@kernel
def _inverse_information(problem: Problem, variances: Floats) -> Floats:
    information = (problem.design * variances) @ problem.design.T
    for k in range(len(information)):
        # The sliver lets a resample lack a category, or hold two copies of one covariate.
        information[k, k] += problem.ridge[k] + 1e-11 * information[k, k] + 1e-20
    return np.ascontiguousarray(np.linalg.inv(information))


@kernel
def _mean(eta: float, logistic: bool) -> float:
    return 1 / (1 + np.exp(-eta)) if logistic else eta


@kernel
def _cumulant(eta: float, logistic: bool) -> float:
    return max(eta, 0.0) + np.log1p(np.exp(-abs(eta))) if logistic else eta * eta / 2
