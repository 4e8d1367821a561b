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
    return matrix[edge_nodes(len(matrix))]


def to_matrix(edges: Floats, diagonal: float = 0.0) -> Floats:
    nodes = node_count(len(edges))
    if nodes is None:
        raise ValueError(f"No network has {len(edges)} edges.")
    first, second = edge_nodes(nodes)
    matrix = np.full((nodes, nodes), diagonal)
    matrix[first, second] = matrix[second, first] = edges
    return matrix


def fisher_z(correlations: Floats) -> Floats:
    return np.arctanh(correlations.clip(-_LARGEST_CORRELATION, _LARGEST_CORRELATION))
