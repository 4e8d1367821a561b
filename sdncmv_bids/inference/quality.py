"""Which scans are unlike the rest, and how edges follow head motion with distance.

People are read a few at a time, so time is linear in their number and memory does not grow with it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from sdncmv_bids.arrays import Booleans, Floats, Integers
from sdncmv_bids.inference.confounding import missing_nodes
from sdncmv_bids.networks.edge_set import EdgeSet
from sdncmv_bids.networks.edges import edge_nodes

_VALUES_PER_BLOCK = 2**21
FEWEST_TO_JUDGE, _FEWEST_IN_A_SITE, _FEWEST_OF_A_KIND = 8, 3, 5
_FALSE_ALARMS = 0.01  # The share of clean cohorts in which someone would stand out by chance.
_MAD_EFFICIENCY = 0.37  # A median deviation is as sure as a standard deviation of this share.
_CLEARLY_LOWER = 0.75  # An outlier has less than this share of the usual similarity.
_DISTANCE_BINS = 10


@dataclass(frozen=True)
class MotionByDistance:
    """The correlations' own correlation with motion across people, from short edges to long ones."""

    slope: float  # the rank correlation of that value with the edge's length
    millimetres: list[float]  # the median length in each bin
    quartiles: list[list[float]]  # bins x 3


@dataclass(frozen=True)
class Quality:
    outliers: list[str]
    motion_by_distance: MotionByDistance | None


def scan_quality(scans: EdgeSet, sites: Integers) -> pd.DataFrame:
    """Return `missing_nodes`, `similarity` and `outlier` for each of the people in `sites`.

    `scans` has the same number of rows for each person in turn, and their worst row counts.
    """
    rows = np.arange(len(scans)).reshape(len(sites), -1)
    similarity = _similarities(scans, rows)
    usual, outlier = _far_below(similarity, sites)
    if outlier.sum() >= _FEWEST_OF_A_KIND:
        # Those who resemble each other are a site or a group that nobody named.
        outlier[outlier] = ~(_similarities(scans, rows[outlier]) >= _CLEARLY_LOWER * usual[outlier])
    missing = [missing_nodes(own).max() for own in _each_person(scans, rows)]
    return pd.DataFrame(
        {"missing_nodes": np.array(missing, int), "similarity": similarity, "outlier": outlier}
    )


def motion_by_distance(scans: EdgeSet, motion: Floats, sites: Integers) -> MotionByDistance | None:
    """Relate each edge's correlation with `motion`, within sites, to its length, where both are known."""
    coordinates, known = scans.atlas.coordinates if scans.atlas else None, np.isfinite(motion)
    if coordinates is None or known.sum() < FEWEST_TO_JUDGE or not np.ptp(motion[known]):
        return None
    rows = np.arange(len(scans)).reshape(len(sites), -1)
    at_sites = (known & (sites == site) for site in np.unique(sites[known]))
    both, of_edges, of_motion = sum(_moments(scans, rows[own], motion[own]) for own in at_sites)  # type: ignore[misc]
    first, second = edge_nodes(len(coordinates))
    lengths = np.linalg.norm(coordinates[first] - coordinates[second], axis=1)
    usable = np.isfinite(lengths) & (np.minimum(of_edges, of_motion) > 1e-9)
    if usable.sum() < _DISTANCE_BINS or not np.ptp(lengths[usable]):
        return None
    follows = both[usable] / np.sqrt(of_edges[usable] * of_motion[usable])
    lengths = lengths[usable]
    bins = np.array_split(np.argsort(lengths), _DISTANCE_BINS)
    return MotionByDistance(
        round(float(np.nan_to_num(stats.spearmanr(lengths, follows).statistic)), 4),
        [round(float(np.median(lengths[own])), 1) for own in bins],
        [np.quantile(follows[own], [0.25, 0.5, 0.75]).round(4).tolist() for own in bins],
    )


def _each_person(scans: EdgeSet, rows: Integers) -> Iterator[Floats]:
    """Yield the correlations, as scans x edges, of each person in `rows` (people x scans)."""
    values = rows.size * scans.measures["correlation"].shape[1]
    for some in np.array_split(rows, min(len(rows), 1 + values // _VALUES_PER_BLOCK)):
        block = scans.take(some.ravel()).of_kind("correlation")
        yield from block.astype(float).reshape(*some.shape, -1)


def _sum_and_count(values: Floats) -> Floats:
    known = np.isfinite(values)
    return np.array([np.where(known, values, 0).sum(axis=0), known.sum(axis=0)])


def _similarities(scans: EdgeSet, rows: Integers) -> Floats:
    """Correlate each person's edges with the mean of everyone else's."""
    everyone, found = sum(map(_sum_and_count, _each_person(scans, rows))), []
    for own in _each_person(scans, rows):
        total, count = everyone - _sum_and_count(own)
        others = total / np.where(count > 0, count, np.nan)
        found.append(np.min([_correlation(scan, others) for scan in own]))
    return np.array(found)


def _correlation(first: Floats, second: Floats) -> float:
    known = np.isfinite(first + second)
    if known.sum() < 3:
        return np.nan
    first, second = (values[known] - values[known].mean() for values in (first, second))
    return float(first @ second / max(np.sqrt((first @ first) * (second @ second)), 1e-12))


def _far_below(similarity: Floats, sites: Integers) -> tuple[Floats, Booleans]:
    """Return the usual similarity at each person's site, and who is far below it."""
    values = pd.Series(np.arctanh(similarity.clip(-0.999, 0.999)))
    by_site, people = values.groupby(sites), values.count()
    if people < FEWEST_TO_JUDGE:
        return similarity, np.zeros(len(values), bool)
    is_site = by_site.transform("count") >= _FEWEST_IN_A_SITE
    usual = by_site.transform("median").where(is_site, values.median())
    sizes = (values - usual).abs()
    deviation = sizes.groupby(sites).transform("median").where(is_site, 0).clip(sizes.median())
    limit = stats.t.isf(_FALSE_ALARMS / people, _MAD_EFFICIENCY * people) / stats.norm.ppf(0.75)
    far = (usual - values > limit * deviation) & (similarity < _CLEARLY_LOWER * np.tanh(usual))
    return np.tanh(usual.to_numpy()), far.to_numpy(copy=True)


def _moments(scans: EdgeSet, rows: Integers, motion: Floats) -> Floats:
    """Return 3 x edges: the centred sums of edge x motion, edge squared and motion squared."""
    sums = np.zeros((6, scans.measures["correlation"].shape[1]))
    for own, moved in zip(_each_person(scans, rows), motion, strict=True):
        edges = own.mean(axis=0)
        known = np.isfinite(edges)
        edges[~known] = 0
        terms = known, edges, moved * known, moved * edges, edges**2, moved**2 * known
        for total, term in zip(sums, terms, strict=True):
            total += term
    count, edges, moved = sums[:3]
    return sums[3:] - np.array([edges * moved, edges**2, moved**2]) / count.clip(1)
