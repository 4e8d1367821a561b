"""A continuous score, such as age or a symptom scale."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.design.outcomes.base import Z_95, Association, Outcome, Prediction, Wording


@dataclass(frozen=True)
class Score(Outcome):
    """A number for each person: `y` is the score itself.

    Parameters
    ----------
    name : str, default="the score"

    Examples
    --------
    >>> Score("MMSE").wording().task
    'predict MMSE'
    """

    name: str = "the score"

    logistic = False
    metric, metric_name, chance = "correlation", "correlation", 0.0
    table = "predictions"

    def wording(self) -> Wording:
        return Wording(
            contrast=self.name,
            task=f"predict {self.name}",
            effect=("follows the score", "follow the score"),
            effect_on_change=("changes with the score", "change with the score"),
            signs=(f"Rises with {self.name}", f"Falls with {self.name}"),
            imbalance=f"{self.name} goes with",
        )

    def classes(self, y: Floats) -> Floats:
        return np.zeros(len(y))

    def strata(self, y: Floats) -> Floats:
        return np.searchsorted(np.quantile(y, [1 / 3, 2 / 3]), y) * 1.0

    def fold_order(
        self, y: Floats, sites: Integers, folds: int, rng: np.random.Generator
    ) -> Integers:
        """Shuffle within runs of similar scores, so that each fold spans the range."""
        order = np.lexsort([rng.random(len(y)), y, sites])
        return order[np.lexsort([rng.random(len(y)), np.arange(len(y)) // folds])]

    def most_folds(self, y: Floats) -> int:
        return len(y) // 3

    def can_train(self, y: Floats) -> bool:
        return len(np.unique(y)) >= 2

    def unit(self, y: Floats) -> tuple[float, float]:
        return y.mean(), y.std() or 1.0

    def response(self, predictor: Floats) -> Floats:
        return predictor

    def link(self, mean: Floats) -> Floats:
        return mean

    def deviance(self, y: Floats, predicted: Floats) -> Floats:
        return (y - predicted) ** 2

    def decide(
        self, value: Floats, votes: Floats | None = None, by_vote: bool = False
    ) -> Prediction:
        return Prediction(value, value, np.full(len(value), np.nan))

    def columns(self, prediction: Prediction) -> dict[str, Any]:
        return {"predicted": prediction.value}

    def scores(self, y: Floats, prediction: Prediction) -> dict[str, float]:
        errors = prediction.value - y
        correlation = r2 = np.nan
        if len(y) > 2 and np.ptp(y) > 0:
            varies = np.ptp(prediction.value) > 1e-12 * np.ptp(y)
            correlation = float(np.corrcoef(y, prediction.value)[0, 1]) if varies else 0.0
            r2 = float(1 - np.mean(errors**2) / y.var())
        mae, rmse = float(np.abs(errors).mean()), float(np.sqrt(np.mean(errors**2)))
        return {"correlation": correlation, "r2": r2, "mae": mae, "rmse": rmse}

    def information(self, y: Floats) -> float:
        return len(y)

    def interval(
        self, observed: float, samples: Sequence[Floats], inflation: float
    ) -> tuple[float, float]:
        """Return Fisher's interval."""
        sizes = np.array([len(y) for y in samples])
        variance = np.sum((sizes / sizes.sum()) ** 2 / (sizes - 3).clip(1))
        centre = np.arctanh(np.clip(observed, -1 + 1e-9, 1 - 1e-9))
        margin = Z_95 * np.sqrt(inflation * variance)
        return float(np.tanh(centre - margin)), float(np.tanh(centre + margin))

    def association(self, trait: pd.Series, y: Floats) -> Association:
        if pd.api.types.is_numeric_dtype(trait):
            result = stats.spearmanr(trait, y)
            return Association(result.pvalue, f"rank correlation {result.statistic:.2f}")
        groups = [y[trait == level] for level in sorted(trait.unique())]
        return Association(stats.kruskal(*groups).pvalue, "Kruskal-Wallis test")
