"""How well predictions did: scored within each fold, then averaged."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm, rankdata

from sdncmv_bids.arrays import Floats, Integers

_Z = float(norm.ppf(0.975))
# In cross-validation each pair of people counts twice, once with each of them held out. That
# doubles the variance of a score, against one from a separate test set.
CROSS_VALIDATION_VARIANCE = 2.0


class Prediction(NamedTuple):
    value: Floats  # the probability of being a case, or the predicted score
    decision: Floats  # 1 for a case and 0 for a control, or the predicted score
    votes: Floats  # the share of members that say case

    @classmethod
    def decide(
        cls, value: Floats, votes: Floats | None, binary: bool, by_vote: bool = False
    ) -> "Prediction":
        if votes is None or not binary:
            votes = np.full(len(value), np.nan)
        decision = ((votes if by_vote else value) > 0.5) * 1.0 if binary else value
        return cls(value, decision, votes)

    def take(self, rows: Integers) -> "Prediction":
        return Prediction(*(column[rows] for column in self))


class Fold(NamedTuple):
    rows: Integers
    prediction: Prediction
    edge_score: Floats | None = None  # of our model: what the scans alone contribute

    def take(self, places: Integers) -> "Fold":
        edge_score = None if self.edge_score is None else self.edge_score[places]
        return Fold(self.rows[places], self.prediction.take(places), edge_score)


def main_metric(binary: bool) -> str:
    return "auc" if binary else "correlation"


def chance_level(binary: bool) -> float:
    return 0.5 if binary else 0.0


def performance(
    y: Floats,
    folds: Sequence[Fold],
    binary: bool,
    cross_validated: bool = True,
    by_size: bool = False,
) -> dict[str, float]:
    """One row of `performance.tsv`. Folds differ in scale, so they are never pooled.

    With `by_size`, as for sites, a fold weighs as much as it has people.
    """
    score = _classification if binary else _regression
    rows = [score(y[fold.rows], fold.prediction) for fold in folds]
    weights = [len(fold.rows) for fold in folds] if by_size else None
    means = {name: _mean_of_known([row[name] for row in rows], weights) for name in rows[0]}
    name = main_metric(binary)
    scored = [fold.rows for fold, row in zip(folds, rows, strict=True) if np.isfinite(row[name])]
    low = high = np.nan
    if scored:
        inflation = CROSS_VALIDATION_VARIANCE if cross_validated else 1.0
        interval = _auc_interval if binary else _correlation_interval
        low, high = interval(means[name], y[np.unique(np.concatenate(scored))], inflation)
    if binary:
        means["balanced_accuracy"] = (means["sensitivity"] + means["specificity"]) / 2
    return {name: means.pop(name), f"{name}_low": low, f"{name}_high": high, **means}


def auc(y: Floats, score: Floats) -> float:
    """NaN unless both classes are present."""
    cases, controls = np.sum(y == 1), np.sum(y == 0)
    if not cases or not controls:
        return np.nan
    return float((rankdata(score)[y == 1].sum() - cases * (cases + 1) / 2) / (cases * controls))


def _classification(y: Floats, prediction: Prediction) -> dict[str, float]:
    return {
        "auc": auc(y, prediction.value),
        "balanced_accuracy": np.nan,
        "sensitivity": _mean_of_known(prediction.decision[y == 1]),
        "specificity": 1 - _mean_of_known(prediction.decision[y == 0]),
        "brier": float(np.mean((prediction.value - y) ** 2)),
    }


def _regression(y: Floats, prediction: Prediction) -> dict[str, float]:
    errors = prediction.value - y
    correlation = r2 = np.nan
    if len(y) > 2 and np.ptp(y) > 0:
        varies = np.ptp(prediction.value) > 1e-12 * np.ptp(y)
        correlation = float(np.corrcoef(y, prediction.value)[0, 1]) if varies else 0.0
        r2 = float(1 - np.mean(errors**2) / y.var())
    return {
        "correlation": correlation,
        "r2": r2,
        "mae": float(np.abs(errors).mean()),
        "rmse": float(np.sqrt(np.mean(errors**2))),
    }


def _auc_interval(observed: float, y: Floats, inflation: float) -> tuple[float, float]:
    """Newcombe's (2006) score interval, which keeps its width at an AUC of 1."""
    cases, controls = y.sum(), (1 - y).sum()

    def excess(true: float) -> float:
        shape = (1 - true) / (2 - true) + true / (1 + true)
        variance = true * (1 - true) * (1 + (len(y) / 2 - 1) * shape) / (cases * controls)
        return abs(observed - true) - _Z * np.sqrt(inflation * variance)

    inner = min(max(observed, 1e-9), 1 - 1e-9)
    low = brentq(excess, 0, inner) if observed > 1e-9 else 0.0
    high = brentq(excess, inner, 1) if observed < 1 - 1e-9 else 1.0
    return low, high


def _correlation_interval(observed: float, y: Floats, inflation: float) -> tuple[float, float]:
    centre = np.arctanh(np.clip(observed, -1 + 1e-9, 1 - 1e-9))
    margin = _Z * np.sqrt(inflation / max(len(y) - 3, 1))
    return float(np.tanh(centre - margin)), float(np.tanh(centre + margin))


def _mean_of_known(values: Sequence[float] | Floats, weights: Sequence[int] | None = None) -> float:
    known = np.isfinite(values)
    kept = None if weights is None else np.asarray(weights)[known]
    return float(np.average(np.asarray(values)[known], weights=kept)) if known.any() else np.nan
