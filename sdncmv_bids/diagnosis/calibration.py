"""Blend ensembles and calibrate them, from out-of-bag scores alone."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from sdncmv_bids.arrays import Floats
from sdncmv_bids.design.outcomes import Outcome
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.diagnosis.elastic_net import make_problem
from sdncmv_bids.diagnosis.newton import fit_design

# Noise can make the best slope negative. A model is flattened then, never turned upside down.
_SMALLEST_GAIN = 0.05
# A ridge on the blend, so that parts which are nearly the same share their weight.
_SHARING = 0.1


class Blend(NamedTuple):
    weights: Floats
    shares: Floats
    gain: float
    shift: float


def blend_and_calibrate(scores: Floats, design: StudyDesign, balance: bool) -> Blend:
    """`scores` is ensembles x people, with NaN for anyone whom no resample left out."""
    seen, y, weights = np.isfinite(scores).all(axis=0), design.y, design.weights(balance)
    if len(np.unique(y[seen])) < 2:
        equal = np.full(len(scores), 1 / len(scores))
        return Blend(equal, equal, 1.0, 0.0)
    scores, y, weights = scores[:, seen], y[seen], weights[seen] / weights[seen].sum()
    blend = _blend_weights(scores, y, weights)
    spreads = blend * scores.std(axis=1).clip(1e-9)
    gain, shift = _calibrate(blend @ scores, y, weights, design.outcome)
    return Blend(blend, spreads / spreads.sum(), gain, shift)


def _blend_weights(scores: Floats, y: Floats, weights: Floats) -> Floats:
    """Return the weights of parts x people that predict best together, none of them negative.

    The first part is the sparse one. On real cohorts it is usually the weakest, and a weak part
    that looks good by luck costs more than one left out, so it starts one standard error behind.
    """
    centred, target = scores - (scores @ weights)[:, None], y - y @ weights
    spread = np.sqrt(centred**2 @ weights).clip(1e-9)
    units = centred / spread[:, None] * np.sqrt(weights)
    skill = units @ (target * np.sqrt(weights)) / np.sqrt(target**2 @ weights)
    skill[0] -= (1 - skill[0] ** 2) * np.linalg.norm(weights)
    root = np.linalg.cholesky(
        units @ units.T + _SHARING * (1 - skill.max() ** 2 + 1e-6) * np.eye(len(skill))
    )
    share = nnls(root.T, np.linalg.solve(root, skill))[0]
    share = (share if share.any() else np.ones(len(skill))) / spread
    return share / share.sum()


def _calibrate(score: Floats, y: Floats, weights: Floats, outcome: Outcome) -> tuple[float, float]:
    """Return the gain and shift that turn a score into log odds (Platt 1999), or into the outcome."""
    y = outcome.calibration_targets(y)
    design = np.vstack([np.ones(len(y)), score])

    def fit(terms: Floats, offset: Floats) -> Floats:
        problem = make_problem(np.empty((0, len(y))), terms, y, weights, outcome.logistic)
        return fit_design(problem, offset, np.zeros(len(terms)))[0]

    gain = fit(design, np.zeros(len(y)))[1] if np.ptp(score) > 1e-9 else 0.0
    gain = max(float(gain), _SMALLEST_GAIN)
    return gain, float(fit(design[:1], gain * score)[0])
