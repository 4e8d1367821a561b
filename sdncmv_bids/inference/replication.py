"""How well does the map of differences in one half of the people hold in the other half?"""

from dataclasses import dataclass

import numpy as np
from scipy.stats import norm

from sdncmv_bids.arrays import Floats
from sdncmv_bids.inference.association import AdjustedEdges
from sdncmv_bids.inference.sums import Sums

WELL_PLACED, DIFFUSE, NO_DIFFERENCE = "well placed", "diffuse", "no difference"

_SPLITS = 12
_CHANCE_DRAWS = 19  # The largest of them is the 95th percentile.
_STRONGEST = 100
# Places stand out when both halves mostly pick the same few, and these hold a multiple of the rest.
_SAME_PICKS, _FEW, _MULTIPLE = 0.6, 0.15, 3


@dataclass(frozen=True)
class Replication:
    """Means over random halves. Each `chance` is what shuffled labels exceed one time in twenty."""

    verdict: str
    regions_correlation: float  # of the two halves' statistics for the regions
    regions_chance: float
    sign_agreement: float  # the share of one half's strongest edges that keep their sign
    sign_chance: float
    strongest_edges: int
    splits: int


def replicate(edges: AdjustedEdges, regions: Sums, seed: int) -> Replication:
    """`regions` sums the dense `edges` that meet at each node. The verdict takes a difference as given."""
    outcomes, rng = edges.outcomes, np.random.default_rng(seed)
    halves = np.array([outcomes.design.deal(2, rng) for _ in range(_SPLITS)])
    masks = np.stack([halves == 0, halves == 1], axis=1).reshape(2 * _SPLITS, 1, -1)
    strongest = int(np.clip(edges.known.sum() // 10, 1, _STRONGEST))
    agreements, stands_out = [], False
    for number, outcome in enumerate(outcomes.flipped(_CHANCE_DRAWS, seed)):
        draws = outcomes.adjusted(outcome * masks)
        maps = regions.of(draws)
        maps = maps[:, maps.any(axis=0)]
        scores = (draws.reshape(-1, draws.shape[-1]) @ edges.rows.T).reshape(len(draws), -1)
        agreements.append((_map_correlation(maps), _sign_agreement(scores, strongest)))
        if number == 0:
            stands_out = _regions_stand_out(maps) or _edges_stand_out(edges, scores, maps.shape[1])
    (correlation, signs), chance = np.round([agreements[0], np.max(agreements[1:], 0)], 3).tolist()
    verdict = WELL_PLACED if stands_out else DIFFUSE
    return Replication(verdict, correlation, chance[0], signs, chance[1], strongest, _SPLITS)


def _other_half(rows: np.ndarray) -> np.ndarray:
    return rows[np.arange(len(rows)) ^ 1]


def _top(rows: Floats, count: int) -> np.ndarray:
    return np.argpartition(-rows, count - 1, axis=1)[:, :count]


def _same_picks(top: np.ndarray) -> float:
    return float((top[:, :, None] == _other_half(top)[:, None]).any(axis=2).mean())


def _map_correlation(maps: Floats) -> float:
    if not maps.size:
        return 0.0
    centred = maps - maps.mean(axis=1, keepdims=True)
    centred /= np.linalg.norm(centred, axis=1, keepdims=True).clip(1e-12)
    return float((centred * _other_half(centred)).sum(axis=1).mean())


def _sign_agreement(scores: Floats, count: int) -> float:
    top = _top(np.abs(scores), count)
    own, other = np.take_along_axis(scores, top, 1), scores[np.arange(len(top))[:, None] ^ 1, top]
    return float(np.mean(np.sign(own * other) + 1) / 2)


def _regions_stand_out(maps: Floats) -> bool:
    for count in range(1, int(np.ceil(_FEW * maps.shape[1])) + 1):
        top = _top(maps, count)
        picked = np.take_along_axis(_other_half(maps), top, 1).sum()
        rest = (maps.sum() - picked) / max(maps.shape[1] - count, 1)
        if picked / count >= _MULTIPLE * rest and _same_picks(top) >= _SAME_PICKS:
            return True
    return False


def _edges_stand_out(edges: AdjustedEdges, scores: Floats, nodes: int) -> bool:
    """A few strong edges hardly move a sum over a region, and are well placed all the same."""
    outcomes = edges.outcomes
    contributions = edges.rows @ outcomes.observed.T.astype(np.float32)
    people = len(outcomes.design) / (1 + outcomes.design.outcome.mirrored)
    count = int(
        np.sum(np.abs(contributions) * np.sqrt(people) > norm.isf(0.025 / contributions.size))
    )
    few = 0 < count <= nodes * len(outcomes.observed) / 4
    return few and _same_picks(_top(np.abs(scores), count)) >= _SAME_PICKS
