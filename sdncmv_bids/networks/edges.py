"""Between symmetric matrices and their edges, in `numpy.triu_indices(nodes, 1)` order."""

import math
from functools import cache

import numpy as np

from sdncmv_bids.arrays import Floats, Integers

_LARGEST_CORRELATION = 1 - 1e-6


@cache
def edge_nodes(nodes: int) -> tuple[Integers, Integers]:
    first, second = np.triu_indices(nodes, 1)
    return first, second


def node_count(edges: int) -> int | None:
    """The number of nodes that has this many edges, if there is one."""
    nodes = (1 + math.isqrt(1 + 8 * edges)) // 2
    return nodes if nodes * (nodes - 1) == 2 * edges else None


def to_edges(matrix: Floats) -> Floats:
    return matrix.take(_places(len(matrix))[0])


def to_matrix(edges: Floats, diagonal: float = 0.0) -> Floats:
    nodes = node_count(len(edges))
    if nodes is None:
        raise ValueError(f"No network has {len(edges)} edges.")
    return np.concatenate([edges, [diagonal]], dtype=float).take(_places(nodes)[1])


@cache
def _places(nodes: int) -> tuple[Integers, Integers]:
    """Return each edge's place in a flat matrix, and each cell's edge; the diagonal's is one more."""
    first, second = edge_nodes(nodes)
    cells = np.full((nodes, nodes), len(first))
    cells[first, second] = cells[second, first] = np.arange(len(first))
    return first * nodes + second, cells


def fisher_z(correlations: Floats) -> Floats:
    return np.arctanh(correlations.clip(-_LARGEST_CORRELATION, _LARGEST_CORRELATION))
