"""How well predictions did: scored within each fold, then averaged."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import rankdata
from sklearn.metrics import confusion_matrix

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
    design: StudyDesign, folds: Sequence[Fold], cross_validated: bool = True, by_site: bool = False
) -> dict[str, float]:
    """Return one row of `performance.tsv`. Folds differ in scale, so they are never pooled.

    With `by_site` each fold is a site, which weighs by what it can tell, and has its own variance.
    """
    y, outcome, name = design.y, design.outcome, design.outcome.metric
    rows = [outcome.scores(y[fold.rows], fold.prediction) for fold in folds]
    sizes = [len(fold.rows) for fold in folds] if by_site else None
    means = outcome.mean_scores({k: mean_of_known([r[k] for r in rows], sizes) for k in rows[0]})
    scored = [fold for fold, row in zip(folds, rows, strict=True) if np.isfinite(row[name])]
    low = high = np.nan
    if scored:
        samples = [y[np.unique(np.concatenate([fold.rows for fold in scored]))]]
        if by_site:
            weights = [outcome.information(y[fold.rows]) for fold in folds]
            means[name] = mean_of_known([row[name] for row in rows], weights)
            samples = [y[fold.rows] for fold in scored]
        inflation = CROSS_VALIDATION_VARIANCE if cross_validated else 1.0
        low, high = outcome.interval(means[name], samples, inflation * _relatedness(design, scored))
    return {name: means.pop(name), f"{name}_low": low, f"{name}_high": high, **means}


def confusion_table(design: StudyDesign, prediction: Prediction) -> pd.DataFrame | None:
    """Count each group's people by their predicted group, where there are three groups or more."""
    if len(names := design.outcome.group_names()) < 3:
        return None
    counts = confusion_matrix(design.y, prediction.decision, labels=range(len(names)))
    table = pd.DataFrame(counts, columns=[f"predicted_{name}" for name in names])
    table.insert(0, "observed", names)
    return table


def _relatedness(design: StudyDesign, folds: Sequence[Fold]) -> float:
    """Return how many times relatives, who are right or wrong together, multiply the variance."""
    targets, helps = np.column_stack([c.y for c in design.contrasts()]), np.zeros(len(design))
    for rows, prediction, _ in folds:
        ranks = rankdata(prediction.value.reshape(len(rows), -1), axis=0) / len(rows)
        agreement = (ranks - ranks.mean(axis=0)) * (targets[rows] - targets[rows].mean(axis=0))
        helps[rows] += agreement.sum(axis=1)
    return max(float(design.design_effect()(helps[None])[0]), 1.0)
