"""Leave out people whose scan is someone else's too."""

import logging
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sdncmv_bids.arrays import Floats
from sdncmv_bids.atlas import Atlas
from sdncmv_bids.design import duplicates
from sdncmv_bids.errors import Exclusion, listing
from sdncmv_bids.inputs.phenotypes.cohort import Cohort
from sdncmv_bids.outputs.scan_edges import read_runs
from sdncmv_bids.outputs.scan_records import Record

logger = logging.getLogger(__name__)


def repeated_scans(
    cohort: Cohort, rows: Sequence[Sequence[Record]], sketches: Sequence[Floats], atlas: Atlas
) -> list[Exclusion]:
    """Of those who share a scan, keep one; or none, if their outcomes disagree.

    `sketches` has runs x sampled edges for each of the `rows` of scans.
    """
    place = {person: k for k, person in enumerate(cohort.ids)}
    runs = [(row, k) for row, own in enumerate(sketches) for k in range(len(own))]
    owners = [place[rows[row][0].participant] for row, _ in runs]

    @lru_cache(16)
    def series(row: int) -> list[Any]:
        return [run for scan in rows[row] for run in read_runs(scan, atlas)]

    def same(a: int, b: int, similarity: float) -> bool:
        if not all(scan.series for run in (a, b) for scan in rows[runs[run][0]]):
            return similarity >= duplicates.SAME_MATRIX
        first, second = (series(row)[k] for row, k in (runs[a], runs[b]))
        return duplicates.likeness(first, second) >= duplicates.SAME_SCAN

    candidates = duplicates.similar_pairs(np.vstack(sketches))
    pairs = [
        (owners[a], owners[b]) for a, b, s in candidates if owners[a] != owners[b] and same(a, b, s)
    ]
    if not pairs:
        return []
    links = sparse.coo_array((np.ones(len(pairs)), np.transpose(pairs)), (len(place),) * 2)
    sets = connected_components(links, directed=False)[1]
    sharing = [np.flatnonzero(sets == each) for each in np.flatnonzero(np.bincount(sets) > 1)]
    logger.warning(
        "The same scan stands under more than one id: %s. One id of each is kept, or none where "
        "their outcomes disagree. Check where these files came from.",
        listing((" = ".join(cohort.ids[k] for k in own) for own in sharing), 20),
    )
    return [exclusion for own in sharing for exclusion in _leave_out(cohort, own.tolist())]


def _leave_out(cohort: Cohort, people: list[int]) -> list[Exclusion]:
    known = [k for k in people if cohort.observed[k] is not None]
    if len({cohort.observed[k] for k in known}) > 1:
        named = listing(f"{cohort.ids[k]} ({cohort.observed[k]})" for k in people)
        reason = f"The same scan stands under {named}, whose outcomes disagree."
        return [Exclusion(cohort.ids[k], reason) for k in people]
    kept = (known or people)[0]
    reason = f"The same scan as that of {cohort.ids[kept]}, who is kept."
    return [Exclusion(cohort.ids[k], reason) for k in people if k != kept]
