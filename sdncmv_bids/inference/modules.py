"""Permutation tests for each pair of modules, and for the network as a whole.

The statistic sums the squared partial correlations of a block's edges with the outcome, so
increases and decreases both count. Each person's product with themselves is taken out: it
measures how noisy that person is, not how the groups differ.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.design.terms import orthonormal_basis, standardised_terms
from sdncmv_bids.diagnosis.preparation import Preparation
from sdncmv_bids.networks.edges import edge_nodes

PERMUTATIONS = 4999  # Enough for one of 105 pairs to pass the correction alone.
_EDGES_AT_ONCE = 2000
_COLUMNS = ["module_a", "module_b", "edges", "difference", "statistic", "p_value", "q_value"]


def module_statistics(
    edges: Floats,
    design: StudyDesign,
    modules: Sequence[str] | None,
    seed: int,
    permutations: int = PERMUTATIONS,
) -> tuple[pd.DataFrame, float]:
    """A row for each pair of `modules` (a name for each node), and the whole network's p value."""
    basis = orthonormal_basis(standardised_terms(design.nuisance())[0])
    outcomes, length = _outcomes(design, basis, permutations, seed)
    preparation = Preparation.learn(edges)
    prepared = preparation.apply(edges)
    names, block_of = _blocks(modules, edges.shape[1])
    whole, rows = np.zeros(len(outcomes)), []
    for block in np.unique(block_of[preparation.factors > 0]):
        members = np.flatnonzero((block_of == block) & (preparation.factors > 0))
        energy, difference = _energy(prepared, members, basis, outcomes)
        whole += energy
        spread = energy.std()
        standardised = (energy[0] - energy.mean()) / spread if spread else 0.0
        pair = names[block // len(names)], names[block % len(names)]
        rows.append((*pair, len(members), difference / length, standardised, _p_value(energy)))
    if modules is None:
        return pd.DataFrame(columns=_COLUMNS), _p_value(whole)
    table = pd.DataFrame(rows, columns=_COLUMNS[:-1])
    table["q_value"] = false_discovery_control(table["p_value"])
    table = table.sort_values(["p_value", "statistic"], ascending=[True, False], ignore_index=True)
    return table, _p_value(whole)


def _outcomes(
    design: StudyDesign, basis: Floats, permutations: int, seed: int
) -> tuple[Floats, float]:
    """Unit rows: the adjusted outcome, then its shuffles, adjusted again. Also the first's norm."""
    residual = design.y - (basis @ design.y) @ basis
    if np.linalg.norm(residual) < 1e-5 * np.linalg.norm(design.y - design.y.mean()):
        return np.zeros((permutations + 1, len(design)), np.float32), np.nan
    rows = np.vstack([residual, residual[design.shuffles(permutations, seed)]])
    rows -= (rows @ basis.T) @ basis
    lengths = np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-12)
    return (rows / lengths).astype(np.float32), float(lengths[0, 0])


def _blocks(modules: Sequence[str] | None, edges: int) -> tuple[list[str], Integers]:
    if modules is None:
        return [""], np.zeros(edges, int)
    names, codes = np.unique(modules, return_inverse=True)
    first, second = (codes[nodes] for nodes in edge_nodes(len(codes)))
    return names.tolist(), np.minimum(first, second) * len(names) + np.maximum(first, second)


def _energy(
    prepared: Floats, members: Integers, basis: Floats, outcomes: Floats
) -> tuple[Floats, float]:
    """The statistic for each outcome, and the mean edge's product with the true one."""
    energy, own, total = np.zeros(len(outcomes)), np.zeros(outcomes.shape[1]), 0.0
    for first, last in pairwise([*range(0, len(members), _EDGES_AT_ONCE), len(members)]):
        raw = prepared[members[first:last]].astype(np.float64)
        block = raw - (raw @ basis.T) @ basis
        total += (block @ outcomes[0]).sum()
        lengths = np.linalg.norm(block, axis=1)
        block /= np.where(lengths > 1e-5 * np.linalg.norm(raw, axis=1), lengths, np.inf)[:, None]
        own += np.einsum("ei,ei->i", block, block)
        single = block.astype(np.float32)
        if len(single) > 2 * single.shape[1]:  # Then the people's Gram matrix is the smaller.
            energy += np.einsum("ki,ki->k", outcomes @ (single.T @ single), outcomes)
        else:
            energy += np.square(outcomes @ single.T).sum(axis=1)
    leverage = np.einsum("ki,ki->i", basis, basis)
    return energy - outcomes**2 @ (own / (1 - leverage).clip(1e-6)), total / len(members)


def _p_value(statistics: Floats) -> float:
    """The first is the observed one. Rounding must not break a tie in its favour."""
    return float(np.mean(statistics >= statistics[0] - 1e-4 * statistics.std()))
