"""The bootstrap ensemble of elastic nets on one kind of edge."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from sdncmv_bids.arrays import Floats
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.diagnosis.elastic_net import fit_elastic_net
from sdncmv_bids.diagnosis.preparation import Preparation
from sdncmv_bids.diagnosis.resamples import Resample, Training
from sdncmv_bids.diagnosis.site_offsets import site_offsets
from sdncmv_bids.diagnosis.tuning import tune_by_cross_validation, tune_out_of_bag
from sdncmv_bids.errors import DataError
from sdncmv_bids.parallel import map_in_threads
from sdncmv_bids.settings import EnsembleSettings

_RESAMPLES_AT_ONCE = 25


@dataclass(frozen=True)
class Ensemble:
    """One row a member. Sites are adjusted for in training, and are no part of a prediction."""

    preparation: Preparation
    coefficients: Any  # members x edges: a sparse array, or a dense one for a pure ridge
    intercepts: Floats
    slopes: Floats  # members x covariates, in the covariates' own units
    penalty: float
    site_offsets: Floats | None = None  # for each site of the preparation

    def fixed_terms(self, design: StudyDesign) -> Floats:
        """Return members x people, on the scale of log odds or of the standardised score."""
        return self.intercepts[:, None] + self.slopes @ design.covariate_matrix().T

    def edge_terms(self, edges: Floats, design: StudyDesign) -> Floats:
        terms = self.coefficients @ self.preparation.apply(edges, design.sites)
        if self.site_offsets is None:
            return terms
        rows = self.preparation.site_rows(design.sites, len(design))
        return terms + np.append(self.site_offsets, 0)[rows]

    def selection_frequency(self) -> Floats:
        return np.asarray((self.coefficients != 0).sum(axis=0)) / len(self.intercepts)

    def mean_coefficient(self) -> Floats:
        """Return the mean coefficient per unit of the edge as given, even where edges were scaled."""
        return np.asarray(self.coefficients.mean(axis=0)) * self.preparation.factors


def fit_ensemble(
    edges: Floats,
    design: StudyDesign,
    settings: EnsembleSettings,
    seed: int,
    n_jobs: int | None = None,
) -> tuple[Ensemble, Floats]:
    """Return the ensemble, and each person's score from the members that left them out."""
    preparation = Preparation.learn(edges, design.sites, settings.scale_edges)
    if not preparation.factors.any():
        raise DataError(
            "Every edge is missing in more than 10% of the training people. Leave out those with "
            "poor coverage (--participant-label), or lower --min-coverage."
        )
    prepared = preparation.apply(edges, design.sites)
    basis = None
    if settings.l1_ratio == 0 and settings.screen_fraction == 1:
        prepared, basis = rotate_to_people(prepared)
    training = Training(prepared, design, settings)
    counts = design.resamples(settings.n_bootstrap, seed)
    coefficients, gammas, edge_terms, penalty = _fit_members(training, counts, settings, n_jobs)

    covariates = design.covariate_matrix()
    given = covariates.shape[1]
    slopes = gammas[:, 1 : 1 + given] / training.scale[:given]
    intercepts = gammas[:, 0] - slopes @ training.mean[:given]

    def out_of_bag(values: Floats) -> Floats:
        with np.errstate(invalid="ignore"):  # NaN for anyone who is in every resample
            return (values * (counts == 0)).sum(axis=0) / (counts == 0).sum(axis=0)

    if (offsets := site_offsets(out_of_bag(edge_terms), design)) is not None:
        edge_terms = edge_terms + offsets[design.site_codes()]
    predicted = design.outcome.response(intercepts[:, None] + slopes @ covariates.T + edge_terms)
    if basis is not None:
        coefficients = coefficients.toarray().astype(np.float32) @ basis
    ensemble = Ensemble(preparation, coefficients, intercepts, slopes, penalty, offsets)
    return ensemble, design.outcome.link(out_of_bag(predicted))


def rotate_to_people(prepared: Floats) -> tuple[Floats, Floats]:
    """Coordinates in the span of the people, and its basis. A ridge gives the same fit there."""
    values, vectors = np.linalg.eigh((prepared.T @ prepared).astype(np.float64))
    values = values.clip(1e-20)  # Where no edge varies, empty coordinates stand in.
    kept = values > 1e-6 * values[-1]
    root, rows = np.sqrt(values[kept, None]), vectors[:, kept].T
    return (root * rows).astype(np.float32), (rows / root).astype(np.float32) @ prepared.T


def _fit_members(
    training: Training, counts: Floats, settings: EnsembleSettings, n_jobs: int | None
) -> tuple[Any, Floats, Floats, float]:
    shared_penalty = None
    start: Floats = np.zeros(len(training.y))
    if settings.tuning == "out-of-bag":
        shared_penalty, start = tune_out_of_bag(training, counts, settings.l1_ratio, n_jobs)

    def fit_member(resample: Resample) -> tuple[Any, ...]:
        penalty = shared_penalty or tune_by_cross_validation(training, resample, settings.l1_ratio)
        fit = fit_elastic_net(resample.problem, penalty, settings.l1_ratio, start[resample.people])
        kept = np.flatnonzero(fit.beta)
        edge_term = training.edge_term(resample, fit)
        return fit.beta[kept], resample.edges[kept].astype(np.int32), fit.gamma, edge_term, penalty

    def fit_batch(first: int) -> list[tuple[Any, ...]]:
        return list(map(fit_member, training.resamples(counts[first : first + _RESAMPLES_AT_ONCE])))

    batches = map_in_threads(fit_batch, range(0, len(counts), _RESAMPLES_AT_ONCE), n_jobs)
    members = [member for batch in batches for member in batch]
    values, columns, gammas, edge_terms, penalties = zip(*members, strict=True)
    starts = np.cumsum([0, *map(len, values)])
    coefficients = sparse.csr_array(
        (np.concatenate(values), np.concatenate(columns), starts),
        shape=(len(counts), len(training.edges)),
    )
    return coefficients, np.array(gammas), np.array(edge_terms), float(np.median(penalties))
