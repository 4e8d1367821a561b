"""Tests of each pair of modules: on the edges of the differential network, and on dense edges."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.stats import false_discovery_control

from sdncmv_bids.arrays import Floats
from sdncmv_bids.inference.association import AdjustedEdges, p_values, standardised
from sdncmv_bids.inference.sums import summed_squares
from sdncmv_bids.networks.edges import edge_nodes, to_matrix

PERMUTATIONS = 4999  # Enough for one of 105 pairs to pass the correction alone.


def derive_modules(correlations: Floats) -> tuple[str, ...]:
    """Group nodes whose mean correlations are alike, by Ward's method. No label plays a part."""
    present = np.isfinite(correlations)
    mean = correlations.sum(axis=0, where=present, dtype=float) / present.sum(axis=0).clip(1)
    profiles = to_matrix(np.tanh(mean), 1.0)
    profiles -= profiles.mean(axis=1, keepdims=True)
    profiles /= np.linalg.norm(profiles, axis=1, keepdims=True).clip(1e-9)
    count = int(np.clip(round(np.sqrt(len(profiles) / 2)), 2, 14))
    clusters = pd.factorize(fcluster(linkage(profiles, "ward"), count, "maxclust"))[0]
    return tuple(f"Cluster {k + 1:02d}" for k in clusters)


def module_sets(modules: Sequence[str]) -> tuple[pd.DataFrame, sparse.csr_array]:
    """Return the pairs of `modules` (a name for each node), and pairs x edges."""
    names, codes = np.unique(modules, return_inverse=True)
    ends = np.sort([codes[nodes] for nodes in edge_nodes(len(codes))], axis=0)
    pairs, pair = np.unique(ends[0] * len(names) + ends[1], return_inverse=True)
    table = pd.DataFrame(
        {"module_a": names[pairs // len(names)], "module_b": names[pairs % len(names)]}
    )
    return table, sparse.csr_array((np.ones(len(pair)), (pair, np.arange(len(pair)))))


def module_table(
    edges: AdjustedEdges,
    modules: Sequence[str],
    dense_sums: Floats,
    seed: int,
    permutations: int = PERMUTATIONS,
) -> tuple[pd.DataFrame, float]:
    """Return a row for each pair of modules, and the p value of `edges` as a whole.

    `dense_sums` is draws x pairs, for the columns that start with `dense`.
    """
    table, sets = module_sets(modules)
    draws = edges.outcomes.permuted(permutations, seed)
    squares = np.square(draws, dtype=np.float64).sum(axis=1)
    members = [row[edges.known[row]] for row in np.split(sets.indices, sets.indptr[1:-1])]
    sums = np.column_stack([_permuted_sums(edges, own, draws, squares) for own in members])
    spread, counts = sums.std(axis=0), sets @ edges.known
    means = sets @ edges.differences() / counts.clip(1)[:, None]
    table = table.assign(
        edges=counts.astype(int),
        difference=means[np.arange(len(means)), np.abs(means).argmax(axis=1)],
        statistic=(sums[0] - sums.mean(axis=0)) / np.where(spread, spread, np.inf),
        p_value=p_values(sums),
        q_value=np.nan,
        dense_statistic=standardised(dense_sums)[0],
        dense_p_value=p_values(dense_sums),
    )[counts > 0]
    for prefix in ("", "dense_"):
        table[f"{prefix}q_value"] = false_discovery_control(table[f"{prefix}p_value"])
    table = table.sort_values(["p_value", "statistic"], ascending=[True, False], ignore_index=True)
    return table, float(p_values(sums.sum(axis=1)))


def _permuted_sums(
    edges: AdjustedEdges, members: np.ndarray, draws: Floats, squares: Floats
) -> Floats:
    """Return each draw's summed squared association, less each person's product with themselves."""
    block, leverage = edges.rows[members], np.square(edges.outcomes.basis).sum(axis=0)
    own = np.einsum("ei,ei->i", block, block, dtype=np.float64) / (1 - leverage).clip(1e-6)
    return summed_squares(edges, members, draws) - squares @ own
