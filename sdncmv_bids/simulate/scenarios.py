"""The simulation of Chen et al. (2022), section 3.1."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, cholesky, solve_triangular, toeplitz

from sdncmv_bids.arrays import Booleans, Floats, Integers
from sdncmv_bids.networks.edges import to_edges

# Scenario: the temporal structure and the graph.
SCENARIOS = {
    1: ("ar", "hub"),
    2: ("ar", "small-world"),
    3: ("band", "hub"),
    4: ("band", "small-world"),
}

_BLOCKS = {"hub": 5, "small-world": 10}
_REWIRING = 0.05
_PERSONAL_VARIANCE = 0.02
_MAX_REDRAWS = 10_000


class Simulation(NamedTuple):
    """Two cohorts, and the truth about them.

    Attributes
    ----------
    series, test_series : ndarray of shape (people, volumes, nodes)
    y, test_y : ndarray of shape (people,)
        1 for a case, and 0 for a control.
    differential : ndarray of shape (edges,)
        Whether the groups' precision matrices differ at each edge.
    precisions : two ndarrays of shape (nodes, nodes)
        That of the controls, then that of the cases.

    Examples
    --------
    >>> simulate_scenario(1, nodes=25, volumes=40, per_group=3).series.shape
    (6, 40, 25)
    """

    series: Floats
    y: Integers
    test_series: Floats
    test_y: Integers
    differential: Booleans
    precisions: tuple[Floats, Floats]


def simulate_scenario(
    scenario: int, nodes: int = 100, volumes: int = 50, per_group: int = 30, seed: int | None = 0
) -> Simulation:
    """Draw a training and a test cohort from one of the paper's four scenarios.

    Parameters
    ----------
    scenario : {1, 2, 3, 4}
        Odd ones have hubs and even ones small worlds. Series are autoregressive in the first two,
        and have a banded autocorrelation in the others.
    nodes : int, default=100
    volumes : int, default=50
    per_group : int, default=30
        The cases in each cohort, and the controls.
    seed : int or None, default=0

    Returns
    -------
    Simulation

    References
    ----------
    Chen et al. (2022), Biostatistics 23(3), 967-989. Section 3.1.

    Examples
    --------
    >>> int(simulate_scenario(1, nodes=100).differential.sum())
    38
    """
    if scenario not in SCENARIOS:
        raise ValueError(f"scenario is 1, 2, 3 or 4, and got {scenario}.")
    memory, graph = SCENARIOS[scenario]
    if nodes < 5 * _BLOCKS[graph]:
        raise ValueError(f"Scenario {scenario} needs at least {5 * _BLOCKS[graph]} nodes.")
    rng = np.random.default_rng(seed)
    precisions = _group_precisions(graph, nodes, rng)
    roots = [cholesky(_temporal(memory, volumes, case), lower=True) for case in (False, True)]
    y = np.repeat([1, 0], per_group)

    def cohort() -> Floats:
        return np.array([_person(precisions[label], roots[label], rng) for label in y])

    differential = to_edges(precisions[0]) != to_edges(precisions[1])
    return Simulation(cohort(), y, cohort(), y.copy(), differential, precisions)


def _group_precisions(graph: str, nodes: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    blocks = []
    for members in np.array_split(np.arange(nodes), _BLOCKS[graph]):
        links = _star(len(members)) if graph == "hub" else _small_world(len(members), rng)
        values = np.triu(links * rng.uniform(1, 2, links.shape) * rng.choice([-1, 1], links.shape))
        blocks.append(values + values.T)
    flipped = rng.choice(len(blocks), 2, replace=False)
    controls = block_diag(*(-block if k in flipped else block for k, block in enumerate(blocks)))

    def definite(matrix: Floats) -> Floats:
        return matrix + (abs(np.linalg.eigvalsh(matrix)[0]) + 0.5) * np.eye(nodes)

    return definite(controls), definite(block_diag(*blocks))


def _star(size: int) -> Booleans:
    links = np.zeros((size, size), bool)
    links[0, 1:] = links[1:, 0] = True
    return links


def _small_world(size: int, rng: np.random.Generator) -> Booleans:
    """Return a Watts-Strogatz ring with two neighbours a side."""
    ring = [(node, (node + step) % size) for step in (1, 2) for node in range(size)]
    links = np.eye(size, dtype=bool)
    for node, other in ring:
        links[node, other] = links[other, node] = True
    for node, other in ring:
        if rng.random() < _REWIRING and not links[node].all():
            new = rng.choice(np.flatnonzero(~links[node]))
            links[node, other] = links[other, node] = False
            links[node, new] = links[new, node] = True
    return links & ~np.eye(size, dtype=bool)


def _temporal(memory: str, volumes: int, case: bool) -> Floats:
    lags = np.arange(volumes)
    if memory == "ar":
        return toeplitz((0.4 if case else 0.5) ** lags)
    return toeplitz((lags <= (4 if case else 6)) / (lags + 1))


def _person(precision: Floats, temporal_root: Floats, rng: np.random.Generator) -> Floats:
    """Draw a matrix-normal series from the group's precision with this person's own perturbation."""
    for _ in range(_MAX_REDRAWS):
        noise = np.triu(rng.normal(0, np.sqrt(_PERSONAL_VARIANCE), precision.shape))
        try:
            root = cholesky(precision + (noise + np.triu(noise, 1).T) * (precision != 0))
        except np.linalg.LinAlgError:
            continue
        white = rng.normal(size=(len(precision), len(temporal_root)))
        return temporal_root @ solve_triangular(root, white).T
    raise RuntimeError("No positive definite matrix was drawn. Use fewer nodes.")
