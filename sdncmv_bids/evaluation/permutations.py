"""The permutation test of the cross-validated score, with two shortcuts that keep it exact.

Its statistic is the score, capped at a quick ensemble's score plus a margin. The cap seldom binds,
and the true labels and the shuffles get the same one. A shuffle whose cap is already below the
observed statistic needs no full ensemble. And the shuffles stop once the answer is plainly no.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.diagnosis.recipe import Recipe
from sdncmv_bids.evaluation.cross_validation import cross_validated_score
from sdncmv_bids.networks.edge_set import EdgeSet

_QUICK_MEMBERS, _SMALL_ALREADY = 8, 64
_MARGIN = 0.12  # of the way from chance to a perfect score
_ENOUGH_AS_GOOD = 10


def ceiling(edges: EdgeSet, design: StudyDesign, recipe: Recipe) -> float:
    """Return the cap on the statistic. An ensemble that is small already has none."""
    if recipe.ensemble.n_bootstrap <= _SMALL_ALREADY:
        return np.inf
    quick = replace(recipe, ensemble=replace(recipe.ensemble, n_bootstrap=_QUICK_MEMBERS))
    return cross_validated_score(edges, design, quick) + _MARGIN * (1 - design.outcome.chance)


def reaches(observed: float, edges: EdgeSet, shuffled: StudyDesign, recipe: Recipe) -> bool:
    """Return whether the statistic of the `shuffled` design is at least the `observed` one."""
    bounds = (score(edges, shuffled, recipe) for score in (ceiling, cross_validated_score))
    return not any(bound < observed - 1e-12 for bound in bounds)


def next_shuffles(as_good: Sequence[bool], wanted: int) -> range:
    """Return the numbers of the shuffles to try next. Rounds grow, so that a stop wastes few."""
    done, missing = len(as_good), _ENOUGH_AS_GOOD - sum(as_good)
    size = max(missing, min(done, done * missing // max(2 * sum(as_good), 1))) if missing > 0 else 0
    return range(done, min(done + size, wanted))


def permutation_p_value(as_good: Sequence[bool], wanted: int) -> float:
    """Return the sequential p value of Besag and Clifford (1991)."""
    places, enough = np.flatnonzero(as_good), _ENOUGH_AS_GOOD
    if len(places) >= enough and places[enough - 1] + 1 < wanted:
        return enough / float(places[enough - 1] + 1)
    return (1 + len(places)) / (1 + wanted)
