"""What the strongest edges show: the largest association, and subnetworks (Zalesky et al. 2010)."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.inference.association import AdjustedEdges, p_values
from sdncmv_bids.networks.edges import edge_nodes, node_count

_SIGNS = ("increased", "decreased")


class Peaks(NamedTuple):
    largest: Floats  # for each draw, the largest absolute correlation
    extents: Integers  # draws x directions: the edges of the largest subnetwork
    observed: (
        pd.DataFrame
    )  # the true outcome's edges above the threshold, by direction and component


def peaks(
    edges: AdjustedEdges, permuted: Floats, flipped: Floats, t: float = np.inf, seed: int = 0
) -> Peaks:
    """Return the peaks of each draw. `t` forms the subnetworks.

    Permutations assume that everyone is as noisy. Where the people who weigh most in the contrast
    are noisier than chance would have them, each draw is the larger of a permutation and a flip.
    A flip hides skew, which subnetworks feel, so they must also beat a rescaled permutation.
    """
    found, noise = _peaks(edges, permuted, t), _noise(edges)
    if not _rests_on_noisy_people(noise, permuted):
        return found
    other = _peaks(edges, flipped, t)
    extents = np.maximum(found.extents, other.extents)
    if np.isfinite(t):
        rescaled = edges.outcomes.rescaled(noise, len(permuted) - 1, [seed, 3])
        extents[1:] = np.maximum(extents[1:], _peaks(edges, rescaled[1:], t).extents)
    return found._replace(largest=np.maximum(found.largest, other.largest), extents=extents)


def subnetwork_tables(
    found: Peaks, design: StudyDesign, nodes: int, level: float
) -> tuple[pd.DataFrame, pd.Series]:
    """Return the subnetworks that pass at `level`, or else the largest; and their edges' numbers."""
    contrasts = [each.outcome for each in design.contrasts()]
    names = (
        _SIGNS
        if len(contrasts) == 1
        else [s.lower()[0] + s[1:] for c in contrasts for s in c.wording().signs]
    )
    first, second = edge_nodes(nodes)
    null, rows = found.extents[1:], list[tuple[object, ...]]()
    members = sorted(
        found.observed.groupby(["direction", "component"])["edge"], key=lambda m: -len(m[1])
    )
    numbers = pd.Series(pd.NA, range(len(first)), "Int64")
    for (direction, _), own in members:
        p_value = float(p_values(np.append(len(own), null.max(axis=1))))
        if rows and p_value > level:
            break
        joined = len(np.union1d(first[own], second[own]))
        one_sided = float(p_values(np.append(len(own), null[:, direction])))
        rows.append((len(rows) + 1, names[direction], len(own), joined, p_value, one_sided))
        if p_value <= level:
            numbers[own] = len(rows)
    columns = ["subnetwork", "direction", "edges", "nodes", "p_value", "p_value_one_sided"]
    return pd.DataFrame(rows, columns=columns), numbers


def _noise(edges: AdjustedEdges) -> Floats:
    leverage = np.square(edges.outcomes.basis).sum(axis=0)
    return np.einsum("ei,ei->i", edges.rows, edges.rows) / (1 - leverage).clip(0.05)


def _rests_on_noisy_people(noise: Floats, permuted: Floats) -> bool:
    weighed = np.square(permuted) @ noise
    usual, high = np.quantile(weighed, [0.5, 0.9], axis=0)
    return bool(np.any(weighed[0] > np.maximum(high, 1.01 * usual)))


def _peaks(edges: AdjustedEdges, draws: Floats, t: float) -> Peaks:
    design, terms = edges.outcomes.design, len(edges.outcomes.basis)
    freedom = len(design) // 2 - terms if design.outcome.mirrored else len(design) - terms - 1
    threshold = 1 / np.sqrt(1 + max(freedom, 1) / t**2)  # the correlation that has this t
    directions, largest, above = 2 * draws.shape[1], np.zeros(len(draws)), [np.empty((2, 0), int)]
    for some, correlations in edges.correlations(draws):
        flat = correlations.reshape(len(correlations), -1)
        sizes = np.abs(flat)
        largest = np.maximum(largest, sizes.max(axis=0).reshape(len(draws), -1).max(axis=1))
        if np.isfinite(t):
            edge, column = np.divmod(np.flatnonzero(sizes > threshold), flat.shape[1])
            above.append(np.array([edge + some.start, 2 * column + (flat[edge, column] < 0)]))
    edge, graph = np.hstack(above)  # Each draw and direction is a graph of its own.
    component, extents = (
        _components(edge, graph, len(edges.rows)),
        np.zeros(len(draws) * directions, int),
    )
    np.maximum.at(extents, graph, np.bincount(component)[component])
    observed = pd.DataFrame({"edge": edge, "direction": graph, "component": component})
    return Peaks(largest, extents.reshape(len(draws), -1), observed[graph < directions])


def _components(edge: Integers, graph: Integers, edges: int) -> Integers:
    if not len(edge):
        return edge
    nodes = node_count(edges) or 0
    first, second = (graph * nodes + ends[edge] for ends in edge_nodes(nodes))
    size = nodes * (graph.max() + 1)
    links = sparse.coo_array((np.ones(len(edge), bool), (first, second)), shape=(size, size))
    return connected_components(links, directed=False)[1][first]
