"""A test of each region: do the dense edges that meet there differ, taken together?"""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.stats import false_discovery_control

from sdncmv_bids.arrays import Floats
from sdncmv_bids.inference.association import AdjustedEdges, standardised
from sdncmv_bids.networks.edges import edge_nodes


def region_sets(nodes: int) -> sparse.csr_array:
    """Return nodes x edges, with a one at each end of each edge."""
    ends = np.concatenate(edge_nodes(nodes))
    return sparse.csr_array((np.ones(len(ends)), (ends, np.tile(np.arange(len(ends) // 2), 2))))


def region_table(edges: AdjustedEdges, sums: Floats) -> pd.DataFrame:
    """Return a row for each node, from the `sums` (draws x nodes) over its edges.

    Standardised, the regions' shuffles are alike. Pooled, they give p values small enough to correct.
    """
    sets, scores = region_sets(sums.shape[1]), standardised(sums)
    counts = sets @ edges.known
    tested = counts > 0
    null = np.sort(scores[1:, tested], axis=None)
    p_value = (1 + len(null) - np.searchsorted(null, scores[0] - 1e-4)) / (1 + len(null))
    means = sets @ edges.differences() / counts.clip(1)[:, None]
    clearest = np.abs(means).argmax(axis=1)
    table = pd.DataFrame(
        {"statistic": scores[0], "difference": means[np.arange(len(means)), clearest]}
    )
    if len(contrasts := edges.outcomes.design.contrasts()) > 1:
        table.insert(1, "contrast", [contrasts[k].outcome.wording().contrast for k in clearest])
    table = table.assign(p_value=p_value)[tested]
    table = table.assign(q_value=false_discovery_control(table["p_value"])).reindex(
        range(len(means))
    )
    table.insert(0, "node", table.index + 1)
    return table
