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
    total, times = np.zeros((2, len(design)))
    for fold in folds:
        assert fold.edge_score is not None
        centred = fold.edge_score - fold.edge_score.mean()
        total[fold.rows] += centred / (centred.std() or 1)  # Folds differ in scale.
        times[fold.rows] += 1
    scored = times > 0
    score = total[scored] / times[scored]
    test = edge_statistics(score[:, None], design.take(scored)).iloc[0]
    if not test["difference"] > 0:
        return 1.0
    inflation = CROSS_VALIDATION_VARIANCE if cross_validated else 1.0
    return float(2 * norm.sf(norm.isf(test["p_value"] / 2) / np.sqrt(inflation)))
