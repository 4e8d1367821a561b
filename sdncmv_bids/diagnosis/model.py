"""The whole trained procedure: from a person's measures to a diagnosis or a score."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logit

from sdncmv_bids.arrays import Floats
from sdncmv_bids.design.study import People
from sdncmv_bids.diagnosis.calibration import blend_and_calibrate
from sdncmv_bids.diagnosis.ensemble import Ensemble, fit_ensemble
from sdncmv_bids.diagnosis.tuning import response
from sdncmv_bids.evaluation.metrics import Prediction
from sdncmv_bids.networks.edge_kinds import TANGENT_KINDS
from sdncmv_bids.networks.tangent import tangent_edges, tangent_reference
from sdncmv_bids.parallel import one_blas_thread
from sdncmv_bids.settings import EnsembleSettings

# `auto` sets the paper's sparse ensemble beside ridge ensembles on two dense kinds of edge.
_AUTO_DENSE_KINDS = ("shrunk-tangent", "log-correlation")


@dataclass(frozen=True)
class Recipe:
    """All that training needs, apart from the people."""

    connectivity: str = "clime"
    ensemble: EnsembleSettings = EnsembleSettings()

    @property
    def main_kind(self) -> str:
        """The kind of edge in the differential network."""
        return "clime" if self.connectivity == "auto" else self.connectivity

    def candidates(self) -> dict[str, EnsembleSettings]:
        """Settings by kind of edge, the main one first."""
        others = _AUTO_DENSE_KINDS if self.connectivity == "auto" else ()
        dense = replace(self.ensemble, l1_ratio=0.0, screen_fraction=1.0)
        return {self.main_kind: self.ensemble} | dict.fromkeys(others, dense)


@dataclass(frozen=True)
class Part:
    """An ensemble on one kind of edge, with the tangent reference if that kind has one."""

    kind: str
    reference: Floats | None
    ensemble: Ensemble

    def edges(self, people: People) -> Floats:
        return edges_of_kind(people, self.kind, self.reference)


@dataclass(frozen=True)
class Model:
    parts: tuple[Part, ...]
    weights: Floats  # of the parts' scores
    shares: Floats  # of the blend's spread that each part brings
    binary: bool
    gain: float
    shift: float
    majority_vote: bool

    def predict(self, people: People) -> Prediction:
        """Each person's result depends on that person alone."""
        with one_blas_thread():
            members = [part.ensemble.predictors(part.edges(people), people) for part in self.parts]
        means = np.array([response(each, self.binary).mean(axis=0) for each in members])
        score = self.weights @ _link(means, self.binary)
        value = response(self.gain * score + self.shift, self.binary)
        # Member b of each part saw the same resample. Votes share the probability's threshold.
        votes = (self.gain * np.tensordot(self.weights, members, 1) + self.shift > 0).mean(axis=0)
        return Prediction.decide(value, votes, self.binary, self.majority_vote)

    def edge_score(self, people: People) -> Floats:
        """The part of the score that owes nothing to a person's covariates."""
        with one_blas_thread():
            terms = [part.ensemble.edge_terms(part.edges(people), people) for part in self.parts]
        return self.weights @ np.mean(terms, axis=1)


def fit_model(people: People, recipe: Recipe, seed: int, n_jobs: int | None = None) -> Model:
    """Everything that is learned is learned here, from these people and no others."""
    centre, unit = (0.0, 1.0) if people.binary else (people.y.mean(), people.y.std() or 1.0)
    people = replace(people, y=(people.y - centre) / unit)
    parts, out_of_bag = [], []
    with one_blas_thread():
        for kind, settings in recipe.candidates().items():
            reference = learn_reference(people, kind)
            edges = edges_of_kind(people, kind, reference)
            # One seed gives each kind the same resamples, so their scores can be compared.
            ensemble, predicted = fit_ensemble(edges, people, settings, seed, n_jobs)
            parts.append(Part(kind, reference, ensemble))
            out_of_bag.append(_link(predicted, people.binary))
    by_vote = people.binary and recipe.ensemble.majority_vote
    balance = people.weights(recipe.ensemble.balance_classes)
    blend = blend_and_calibrate(np.array(out_of_bag), people.y, balance, people.binary)
    gain, shift = (1.0, 0.0) if by_vote else (blend.gain * unit, blend.shift * unit + centre)
    return Model(
        tuple(parts), blend.weights, blend.shares, people.binary, float(gain), float(shift), by_vote
    )


def learn_reference(people: People, kind: str) -> Floats | None:
    return tangent_reference(people.edges[kind]) if kind in TANGENT_KINDS else None


def edges_of_kind(people: People, kind: str, reference: Floats | None) -> Floats:
    measured = people.edges[kind]
    return measured if reference is None else tangent_edges(measured, reference)


def _link(mean: Floats, binary: bool) -> Floats:
    return logit(mean.clip(1e-12, 1 - 1e-12)) if binary else mean
