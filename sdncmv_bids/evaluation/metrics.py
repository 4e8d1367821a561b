"""How well predictions did: scored within each fold, then averaged."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.design.outcomes.base import Prediction, mean_of_known
from sdncmv_bids.design.study import StudyDesign

# In cross-validation each pair of people counts twice, once with each of them held out. That
# doubles the variance of a score, against one from a separate test set.
CROSS_VALIDATION_VARIANCE = 2.0


class Fold(NamedTuple):
    rows: Integers
    prediction: Prediction
    edge_score: Floats | None = None  # of our model: what the scans alone contribute

    def take(self, places: Integers) -> "Fold":
        edge_score = None if self.edge_score is None else self.edge_score[places]
        return Fold(self.rows[places], self.prediction.take(places), edge_score)


def performance(
    design: StudyDesign, folds: Sequence[Fold], cross_validated: bool = True, by_size: bool = False
) -> dict[str, float]:
    """Return one row of `performance.tsv`. Folds differ in scale, so they are never pooled.

    With `by_size`, as for sites, a fold weighs as much as it has people.
    """
    y, outcome, name = design.y, design.outcome, design.outcome.metric
    rows = [outcome.scores(y[fold.rows], fold.prediction) for fold in folds]
    weights = [len(fold.rows) for fold in folds] if by_size else None
    means = outcome.mean_scores({k: mean_of_known([r[k] for r in rows], weights) for k in rows[0]})
    scored = [fold.rows for fold, row in zip(folds, rows, strict=True) if np.isfinite(row[name])]
    low = high = np.nan
    if scored:
        inflation = CROSS_VALIDATION_VARIANCE if cross_validated else 1.0
        low, high = outcome.interval(means[name], y[np.unique(np.concatenate(scored))], inflation)
    return {name: means.pop(name), f"{name}_low": low, f"{name}_high": high, **means}
