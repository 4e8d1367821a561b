"""Every test of the networks that needs no model, from the whole network down to correlations."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.stats import rankdata

from sdncmv_bids.arrays import Floats
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.diagnosis.recipe import Recipe
from sdncmv_bids.errors import DataError
from sdncmv_bids.inference.association import AdjustedEdges, Outcomes
from sdncmv_bids.inference.confounding import adjusted_for_gaps
from sdncmv_bids.inference.differential import with_nodes
from sdncmv_bids.inference.edges import edge_statistics
from sdncmv_bids.inference.modules import derive_modules, module_sets, module_table
from sdncmv_bids.inference.peaks import Peaks, peaks, subnetwork_tables
from sdncmv_bids.inference.regions import region_sets, region_table
from sdncmv_bids.inference.replication import NO_DIFFERENCE, Replication, replicate
from sdncmv_bids.inference.sums import Sums
from sdncmv_bids.networks.edge_kinds import DENSE_KIND
from sdncmv_bids.networks.edge_set import EdgeSet
from sdncmv_bids.parallel import one_blas_thread

LEVEL = 0.05
SHUFFLES = 999
DENSE_SHUFFLES = 2499  # Enough for one of 105 pairs of modules to pass the correction alone.


@dataclass(frozen=True)
class NetworkTests:
    """Whether networks differ, and where. Nodes count from 1.

    Attributes
    ----------
    overall_p_value : float
        The gate. Where it is above 0.05, nothing else here is evidence.
    network_p_value : float
        For the sum over the edges of the differential network's kind alone.
    regions, modules, subnetworks, correlations : pandas.DataFrame
        The rows of the files with these names; `correlations` has one for every edge.
    replication : Replication
    node_modules : tuple of str
        Each node's module: the atlas's, or else derived from the mean correlations.

    Examples
    --------
    >>> from sdncmv_bids import measure_edges
    >>> from sdncmv_bids.simulate import simulate_scenario
    >>> data = simulate_scenario(1, nodes=25, volumes=100, per_group=15)
    >>> len(compare_networks(measure_edges(data.series), StudyDesign(data.y)).regions)
    25
    """

    overall_p_value: float
    network_p_value: float
    regions: pd.DataFrame
    modules: pd.DataFrame
    subnetworks: pd.DataFrame
    correlations: pd.DataFrame
    replication: Replication
    node_modules: tuple[str, ...]

    @property
    def found(self) -> bool:
        return self.overall_p_value <= LEVEL


def compare_networks(
    edges: EdgeSet, design: StudyDesign, recipe: Recipe | None = None
) -> NetworkTests:
    """Test whether networks differ overall, and in which regions, modules and subnetworks.

    Parameters
    ----------
    edges : EdgeSet
        From `measure_edges`, with a row for each person.
    design : StudyDesign
        People whose outcome is NaN are passed over.
    recipe : Recipe, default=Recipe()
        Its `connectivity`, `subnetwork_threshold` and `random_seed` apply.

    Returns
    -------
    NetworkTests

    References
    ----------
    Zalesky, Fornito and Bullmore (2010). Network-based statistic. NeuroImage 53, 1197-1207.

    Examples
    --------
    >>> from sdncmv_bids import measure_edges
    >>> from sdncmv_bids.simulate import simulate_scenario
    >>> data = simulate_scenario(1, nodes=25, volumes=100, per_group=15)
    >>> compare_networks(measure_edges(data.series), StudyDesign(data.y)).found
    True
    """
    if len(edges) != len(design):
        raise DataError(f"The edges have {len(edges)} rows, and the design has {len(design)}.")
    with one_blas_thread():
        return _compare(edges.take(np.isfinite(design.y)), design.labelled(), recipe or Recipe())


def _compare(edges: EdgeSet, design: StudyDesign, recipe: Recipe) -> NetworkTests:
    """Each kind is measured inside a call, and so let go: in a large cohort it takes gigabytes."""
    seed, kind, reference = recipe.random_seed, recipe.main_kind, edges.reference(recipe.main_kind)
    design = adjusted_for_gaps(edges.of_kind("correlation"), design)
    modules = edges.atlas.modules if edges.atlas else None
    modules = modules or derive_modules(edges.scans().of_kind("correlation"))
    order = _order_by_content(edges)
    ordered, outcomes = edges.take(order), Outcomes(_renumbered(design.take(order)))
    draws = _Draws(
        outcomes.permuted(SHUFFLES, [seed, 1]), outcomes.flipped(DENSE_SHUFFLES, [seed, 2]), seed
    )

    direct = _sum_and_peak(AdjustedEdges(ordered.of_kind(kind, reference), outcomes), draws)[0]
    full, found = _sum_and_peak(
        AdjustedEdges(ordered.of_kind("correlation"), outcomes), draws, recipe.subnetwork_threshold
    )
    subnetworks, numbers = subnetwork_tables(found, design, len(modules), LEVEL)
    dense = _dense_tests(AdjustedEdges(ordered.of_kind(DENSE_KIND), outcomes), draws, modules, seed)
    # Permutations are exact where everyone is alike, and flips hold where some are noisier.
    overall = max(map(combined_p_value, np.dstack([direct, full, dense.sum_and_peak])))
    replication = (
        dense.replication if overall <= LEVEL else replace(dense.replication, verdict=NO_DIFFERENCE)
    )
    pairs, network_p_value = module_table(
        AdjustedEdges(edges.of_kind(kind, reference), Outcomes(design)),
        modules,
        dense.module_sums,
        seed,
    )
    table = edge_statistics(edges.of_kind("correlation"), design, any_noise=True)
    correlations = with_nodes(table.assign(subnetwork=numbers), len(table))
    return NetworkTests(
        overall,
        network_p_value,
        dense.regions,
        pairs,
        subnetworks,
        correlations,
        replication,
        modules,
    )


class _Draws(NamedTuple):
    permuted: Floats
    flipped: Floats  # more of them, for the modules
    seed: int


class _Dense(NamedTuple):
    sum_and_peak: Floats
    regions: pd.DataFrame
    module_sums: Floats
    replication: Replication


def _sum_and_peak(edges: AdjustedEdges, draws: _Draws, t: float = np.inf) -> tuple[Floats, Peaks]:
    """Return the sum over all edges and the largest edge, as (permuted, flipped) x draws x 2.

    Also return all that the peaks show.
    """
    flipped = draws.flipped[: len(draws.permuted)]
    found = peaks(edges, draws.permuted, flipped, t, draws.seed)
    totals = Sums(edges, sparse.csr_array(edges.known[None])).of(
        np.vstack([draws.permuted, flipped])
    )
    return np.array([np.column_stack([own, found.largest]) for own in np.split(totals, 2)]), found


def _dense_tests(
    edges: AdjustedEdges, draws: _Draws, modules: tuple[str, ...], seed: int
) -> _Dense:
    by_region = region_sets(len(modules))
    sums = Sums(edges, sparse.vstack([by_region, module_sets(modules)[1]])).of(draws.flipped)
    region_sums, module_sums = np.hsplit(sums, [len(modules)])
    return _Dense(
        _sum_and_peak(edges, draws)[0],
        region_table(edges, region_sums),
        module_sums,
        replicate(edges, Sums(edges, by_region), seed),
    )


def combined_p_value(statistics: Floats) -> float:
    """Return the share of draws whose smallest p value, over draws x tests, is as small as the first's.

    Draws that each lead one test tie. The one that leads by most standard deviations comes first.
    """
    scores = (statistics - statistics.mean(axis=0)) / statistics.std(axis=0).clip(1e-9)
    ranks = rankdata(-scores.round(4), "max", axis=0)
    evidence = np.max(np.arctan(scores) / 4 - ranks, axis=1)
    return float(np.mean(evidence >= evidence[0] - 1e-7))


def _order_by_content(edges: EdgeSet) -> np.ndarray:
    """Return an order that no renaming of people changes, so that nor does any shuffle."""
    sizes = [np.nansum(np.abs(row), dtype=float) for row in edges.of_kind("correlation")]
    return np.argsort(sizes, kind="stable")


def _renumbered(design: StudyDesign) -> StudyDesign:
    if design.families is None:
        return design
    return replace(design, families=pd.factorize(design.families)[0])
