"""The differential network: edges that the ensemble keeps choosing, and that pass a test."""

from typing import Any

import numpy as np
import pandas as pd

from sdncmv_bids.arrays import Floats
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.diagnosis.ensemble import Ensemble
from sdncmv_bids.inference.edges import edge_statistics
from sdncmv_bids.networks.edges import edge_nodes, node_count
from sdncmv_bids.parallel import one_blas_thread


def edge_table(
    edges: Floats, design: StudyDesign, ensemble: Ensemble, threshold: float, fdr: float
) -> pd.DataFrame:
    """Return a row for every edge, in order."""
    with one_blas_thread():
        table = edge_statistics(edges, design)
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
    """Count, for each node (from 1), how many rows of a whole `edge_table` meet there."""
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
    """Count, as the paper's scree plot does, how many edges each threshold would select, and confirm."""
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
