"""The differential network: edges that the ensemble keeps choosing, and that pass a test."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sdncmv_bids.arrays import Floats
from sdncmv_bids.design.study import People
from sdncmv_bids.diagnosis.ensemble import Ensemble
from sdncmv_bids.diagnosis.estimators import (
    SDNCMVClassifier,
    SDNCMVRegressor,
    as_people,
    check_no_gaps,
)
from sdncmv_bids.inference.edges import edge_statistics
from sdncmv_bids.networks.edges import edge_nodes, node_count
from sdncmv_bids.parallel import one_blas_thread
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
    binary = len(values) <= 2 or values.dtype.kind not in "iuf"
    if not binary and len(values) <= _MOST_GROUP_CODES:
        warnings.warn(
            f"y is taken as a score, though it has only {len(values)} values. If they stand for "
            "groups, compare two at a time.",
            stacklevel=2,
        )
    kind = SDNCMVClassifier if binary else SDNCMVRegressor
    estimator = kind(random_state=random_state, **ensemble_parameters)
    ensemble = estimator.fit(edges, y, covariates, sites).model_.parts[0].ensemble
    people = as_people(np.asarray(edges, float), codes if binary else y, binary, covariates, sites)
    table = edge_table(people.edges["clime"], people, ensemble, threshold, fdr)
    if binary:
        table.attrs.update(zip(("control", "case"), values.tolist(), strict=True))
    return table


def edge_table(
    edges: Floats, people: People, ensemble: Ensemble, threshold: float, fdr: float
) -> pd.DataFrame:
    """One row for every edge, in order."""
    with one_blas_thread():
        table = edge_statistics(edges, people)
    table.insert(0, "theta", ensemble.selection_frequency())
    table.insert(1, "coefficient", ensemble.mean_coefficient())
    table["selected"] = table["theta"] > threshold
    table["confirmed"] = table["selected"] & (table["q_value"] <= fdr)
    if nodes := node_count(len(table)):
        first, second = edge_nodes(nodes)
        table.insert(0, "node_a", first + 1)
        table.insert(1, "node_b", second + 1)
    return table


def hub_table(table: pd.DataFrame) -> pd.DataFrame:
    """For each node (from 1), how many rows of a whole `edge_table` meet there."""
    nodes = int(table["node_b"].max())

    def degree(chosen: pd.Series) -> Any:
        ends = table.loc[chosen, ["node_a", "node_b"]].to_numpy().ravel()
        return np.bincount(ends - 1, minlength=nodes)

    return pd.DataFrame(
        {
            "node": np.arange(1, nodes + 1),
            "degree": degree(table["confirmed"]),
            "increased": degree(table["confirmed"] & (table["difference"] > 0)),
            "decreased": degree(table["confirmed"] & (table["difference"] < 0)),
            "selected_degree": degree(table["selected"]),
        }
    )


def scree_table(table: pd.DataFrame, resamples: int, fdr: float) -> pd.DataFrame:
    """The paper's scree plot: how many edges each threshold would select, and confirm."""
    thresholds = np.arange(resamples + 1) / resamples

    def above(theta: pd.Series) -> Any:
        return len(theta) - np.searchsorted(np.sort(theta), thresholds + 1e-9)

    significant = table["theta"][table["q_value"] <= fdr]
    return pd.DataFrame(
        {
            "threshold": thresholds,
            "selected": above(table["theta"]),
            "confirmed": above(significant),
        }
    )
