"""The differential network: edges that the ensemble keeps choosing, and that pass a test."""

from typing import Any

import numpy as np
import pandas as pd

from sdncmv_bids.arrays import Floats
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.diagnosis.model import Model, Panel
from sdncmv_bids.inference.confounding import adjusted_for_gaps
from sdncmv_bids.inference.edges import statistics_with_pairs
from sdncmv_bids.networks.edges import edge_nodes, node_count
from sdncmv_bids.parallel import one_blas_thread


def edge_tables(
    edges: Floats, design: StudyDesign, model: Model | Panel, threshold: float, fdr: float
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Return a row for every edge, in order. For several groups, also the pairwise follow-ups.

    An edge of several groups has the largest `theta` that any pair gives it.
    """
    with one_blas_thread():
        table, pairs = statistics_with_pairs(edges, adjusted_for_gaps(edges, design))
    ensembles = [each.parts[0].ensemble for each in model.models]
    names = pd.Index([each.outcome.wording().contrast for each in model.models])
    shown = 0 if pairs is None else names.get_indexer(table["contrast"])
    coefficients = np.array([each.mean_coefficient() for each in ensembles])
    table.insert(0, "theta", np.max([each.selection_frequency() for each in ensembles], axis=0))
    table.insert(1, "coefficient", coefficients[shown, np.arange(len(table))])
    table["selected"] = table["theta"] > threshold
    table["confirmed"] = table["selected"] & (table["q_value"] <= fdr)
    if pairs is not None:
        pairs = pairs[(table["q_value"] <= fdr).to_numpy()[pairs["edge"]]]
        pairs = with_nodes(pairs.sort_values("edge", kind="stable").set_index("edge"), len(table))
    return with_nodes(table, len(table)), pairs


def with_nodes(table: pd.DataFrame, edges: int) -> pd.DataFrame:
    """Put `node_a` and `node_b`, from 1, before a table whose index counts `edges` from 0."""
    if nodes := node_count(edges):
        first, second = edge_nodes(nodes)
        table.insert(0, "node_a", first[table.index] + 1)
        table.insert(1, "node_b", second[table.index] + 1)
    return table


def hub_table(table: pd.DataFrame) -> pd.DataFrame:
    """Count, for each node (from 1), how many rows of a whole table of edges meet there."""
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
