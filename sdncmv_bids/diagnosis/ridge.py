"""One ridge fit to dense edges, with each family's held-out score in closed form.

Resampling gains a ridge nothing, so this stands in for an ensemble at a small part of its cost. It is
solved among the people, who are far fewer than the edges. Groups are fitted by least squares, as
scores are: with so many edges that ranks people as a logistic fit does, and calibration follows.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve

from sdncmv_bids.arrays import Floats
from sdncmv_bids.design.families import related_pairs
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.design.terms import standardised_terms
from sdncmv_bids.diagnosis.ensemble import Ensemble
from sdncmv_bids.diagnosis.preparation import Preparation
from sdncmv_bids.diagnosis.site_offsets import site_offsets
from sdncmv_bids.settings import EnsembleSettings

# Per unit of a person's squared length. They suit edges that could explain 97% to 25% of the outcome.
_PENALTIES = (0.03, 0.1, 0.3, 1.0, 3.0)
# The best penalty does not depend on the number of people, so this many choose it for any more.
_MOST_TO_TUNE = 1500


class _Fit(NamedTuple):
    loadings: Floats  # of each person's edges in the coefficients
    gamma: Floats
    held_out: Floats  # the edges' part of each person's prediction, by a fit without their family
    error: float


def fit_ridge(
    edges: Floats, design: StudyDesign, settings: EnsembleSettings
) -> tuple[Ensemble, Floats]:
    """Return an ensemble of one member, and each person's score from a fit that left them out."""
    preparation = Preparation.learn(edges, design.sites)
    prepared = preparation.apply(edges, design.sites)
    gram, unit = (
        prepared.T @ prepared,
        float(np.square(prepared, dtype=np.float32).sum() / len(design)),
    )
    some = design.deal(-(-len(design) // _MOST_TO_TUNE), np.random.default_rng(0)) == 0
    pilot = gram[np.ix_(some, some)], design.take(some), settings.balance_classes
    penalty = min(np.multiply(_PENALTIES, unit or 1), key=lambda lam: _fit(*pilot, lam).error)
    fit = _fit(gram, design, settings.balance_classes, penalty)

    covariates, offsets = design.covariate_matrix(), site_offsets(fit.held_out, design)
    _, mean, scale = standardised_terms(covariates)
    slopes = fit.gamma[1 : 1 + len(mean)] / scale
    intercept = fit.gamma[0] - slopes @ mean
    coefficients = prepared @ fit.loadings.astype(np.float32)
    ensemble = Ensemble(
        preparation, coefficients[None], np.array([intercept]), slopes[None], penalty, offsets
    )
    restored = 0 if offsets is None else offsets[design.site_codes()]
    return ensemble, intercept + covariates @ slopes + fit.held_out + restored


def _fit(gram: Floats, design: StudyDesign, balance: bool, penalty: float) -> _Fit:
    weights, terms = design.weights(balance), standardised_terms(design.nuisance())[0]
    target = 4 * design.y - 2 if design.outcome.logistic else design.y  # about log odds
    system = gram.astype(np.float64)
    system.flat[:: len(gram) + 1] += penalty / (weights * len(gram))
    inverse = linalg.inv(system, overwrite_a=True, check_finite=False, assume_a="pos")
    weighted = terms @ inverse
    to_gamma = np.linalg.pinv(weighted @ terms.T, 1e-10, hermitian=True) @ weighted
    gamma = to_gamma @ target
    loadings = inverse @ (target - gamma @ terms)

    first, second = related_pairs(design.family_codes())

    def within_families(left: Floats) -> Floats:
        return np.einsum("kp,kp->p", left[:, first], to_gamma[:, second])

    own = inverse[first, second] - within_families(weighted)
    # The sliver stands in where a family is the whole of its site, and so cannot be left out.
    own += (first == second) * 1e-9 / penalty
    missed = np.atleast_1d(spsolve(sparse.csc_array((own, (first, second))), loadings))
    moved = np.bincount(first, within_families(terms) * missed[second])
    held_out = target - missed - gamma @ terms + moved
    return _Fit(loadings, gamma, held_out, float(weights @ missed**2))
