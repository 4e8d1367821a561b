"""Choose the penalty: out of bag for a whole ensemble, or by cross-validation for one model."""

import numpy as np

from sdncmv_bids.arrays import Floats
from sdncmv_bids.diagnosis.elastic_net import fit_path, make_problem, penalty_path
from sdncmv_bids.diagnosis.resamples import Resample, Training
from sdncmv_bids.parallel import map_in_threads

_PILOTS_AT_ONCE = 8
_FOLDS = 5


def tune_out_of_bag(
    training: Training, counts: Floats, l1_ratio: float, n_jobs: int | None
) -> tuple[float, Floats]:
    """Return the penalty whose pilot ensemble best predicts the people it left out, and a warm start."""
    path = penalty_path(training.whole().problem, l1_ratio)
    # The deviance is a mean over people and pilots, so a large cohort needs few pilots.
    counts = counts[: _PILOTS_AT_ONCE * int(np.clip(600 // len(training.y), 1, 5))]

    def run_pilots(first: int) -> list[list[tuple[Floats, Floats]]]:
        return [
            [
                (fit.gamma @ training.terms, training.edge_term(resample, fit))
                for fit in fit_path(resample.problem, path, l1_ratio)
            ]
            for resample in training.resamples(counts[first : first + _PILOTS_AT_ONCE])
        ]

    batches = map_in_threads(run_pilots, range(0, len(counts), _PILOTS_AT_ONCE), n_jobs)
    terms = np.concatenate(list(batches))  # pilots x penalties x 2 x people
    left_out = (counts == 0)[:, None]
    predicted = _masked_mean(training.outcome.response(terms.sum(axis=2)), left_out)
    weights = training.weights * left_out.any(axis=(0, 1))
    best = int(np.argmin(training.outcome.deviance(training.y, predicted) @ weights))
    return float(path[best]), _masked_mean(terms[:, best, 1], counts > 0)


def tune_by_cross_validation(training: Training, resample: Resample, l1_ratio: float) -> float:
    """Return the penalty of least held-out deviance. Folds deal out families, never copies."""
    problem, outcome = resample.problem, training.outcome
    path = penalty_path(problem, l1_ratio)
    fold = training.design.tuning_folds(resample.people, problem.weights > 0, _FOLDS)
    loss = np.zeros(len(path))
    for held_out in (fold == k for k in range(_FOLDS)):
        weights = problem.weights * ~held_out
        if len(np.unique(problem.y[weights > 0])) < 2:
            continue
        part = make_problem(problem.edges, problem.design, problem.y, weights, problem.logistic)
        for k, fit in enumerate(fit_path(part, path, l1_ratio)):
            predicted = outcome.response(fit.gamma @ problem.design + fit.offset)
            loss[k] += outcome.deviance(problem.y, predicted) @ (problem.weights - weights)
    return float(path[np.argmin(loss)])


def _masked_mean(values: Floats, mask: np.ndarray) -> Floats:
    return (values * mask).sum(axis=0) / mask.sum(axis=0).clip(1)
