"""Do the scans add anything to the covariates? An AUC that includes both cannot say."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import norm

from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.evaluation.metrics import CROSS_VALIDATION_VARIANCE, Fold
from sdncmv_bids.inference.edges import edge_statistics


def added_value_p(
    design: StudyDesign, folds: Sequence[Fold], cross_validated: bool = True
) -> float | None:
    """Test the edges' part of the held-out predictions as one more edge, given the covariates.

    Only a part that points the right way counts. Its tail is doubled, to match a 95% interval.
    """
    if design.covariates is None:
        return None
    contrasts = design.contrasts()
    total, times = np.zeros((len(design), len(contrasts))), np.zeros(len(design))
    for fold in folds:
        assert fold.edge_score is not None
        centred = (fold.edge_score - fold.edge_score.mean(axis=0)).reshape(len(fold.rows), -1)
        total[fold.rows] += centred / centred.std(axis=0).clip(1e-300)  # Folds differ in scale.
        times[fold.rows] += 1
    scored, smallest = times > 0, 1.0
    for score, contrast in zip(total[scored].T / times[scored], contrasts, strict=True):
        test = edge_statistics(score[:, None], contrast.take(scored)).iloc[0]
        smallest = min(smallest, test["p_value"]) if test["difference"] > 0 else smallest
    inflation = CROSS_VALIDATION_VARIANCE if cross_validated else 1.0
    return min(
        float(2 * len(contrasts) * norm.sf(norm.isf(smallest / 2) / np.sqrt(inflation))), 1.0
    )
