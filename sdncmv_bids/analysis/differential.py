"""`differential_network`: the paper's answer alone, for one array of edges."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.diagnosis.estimators import (
    SDNCMVClassifier,
    SDNCMVRegressor,
    check_no_gaps,
)
from sdncmv_bids.inference.differential import edge_tables
from sdncmv_bids.settings import AnalysisSettings

_MOST_GROUP_CODES = 4


def differential_network(
    edges: ArrayLike,
    y: ArrayLike,
    covariates: ArrayLike | None = None,
    fdr: float = AnalysisSettings.edge_fdr,
    random_state: Any = None,
    *,
    threshold: float = AnalysisSettings.edge_threshold,
    sites: ArrayLike | None = None,
    families: ArrayLike | None = None,
    **ensemble_parameters: Any,
) -> pd.DataFrame:
    """Fit the ensemble and test every edge of a people x edges array.

    `y` has two values, of which the later in sorted order is the case, or is a continuous score.
    An edge is `selected` when more than `threshold` of the resamples keep it (`theta`), and
    `confirmed` when its `q_value` is also at most `fdr`. Only confirmed edges are evidence.
    The table's `attrs` name the `case` and the `control`.
    """
    if not 0 < fdr <= 1 or not 0 <= threshold <= 1:
        raise ValueError(f"fdr and threshold lie between 0 and 1, and got {fdr} and {threshold}.")
    check_no_gaps(y)
    values, codes = np.unique(np.asarray(y), return_inverse=True)
    grouped = len(values) <= 2 or values.dtype.kind not in "iuf"
    if not grouped and len(values) <= _MOST_GROUP_CODES:
        warnings.warn(
            f"y is taken as a score, though it has only {len(values)} values. If they stand for "
            "groups, give them as text.",
            stacklevel=2,
        )
    kind = SDNCMVClassifier if grouped else SDNCMVRegressor
    estimator = kind(random_state=random_state, **ensemble_parameters)
    model = estimator.fit(edges, y, covariates, sites, families).model_
    given: dict[str, Any] = {"covariates": covariates, "sites": sites, "families": families}
    design = StudyDesign(np.ravel(codes if grouped else y), model.outcome, **given)
    table = edge_tables(np.asarray(edges, float), design, model, threshold, fdr)[0]
    if len(values) == 2:
        table.attrs.update(zip(("control", "case"), values.tolist(), strict=True))
    return table
