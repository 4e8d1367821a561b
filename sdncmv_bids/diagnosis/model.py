"""The whole trained procedure: from a person's edges to a diagnosis or a score."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sdncmv_bids.arrays import Floats
from sdncmv_bids.design.outcomes import Outcome, Prediction, Score, TwoGroups
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.diagnosis.calibration import blend_and_calibrate
from sdncmv_bids.diagnosis.ensemble import Ensemble, fit_ensemble
from sdncmv_bids.diagnosis.recipe import Recipe
from sdncmv_bids.networks.edge_set import EdgeSet
from sdncmv_bids.parallel import one_blas_thread


@dataclass(frozen=True)
class Part:
    """An ensemble on one kind of edge, with the tangent reference if that kind has one."""

    kind: str
    reference: Floats | None
    ensemble: Ensemble

    def edges(self, edges: EdgeSet) -> Floats:
        return edges.of_kind(self.kind, self.reference)


@dataclass(frozen=True)
class Model:
    parts: tuple[Part, ...]
    weights: Floats  # of the parts' scores
    shares: Floats  # of the blend's spread that each part brings
    outcome: Outcome
    gain: float
    shift: float
    majority_vote: bool

    def predict(self, edges: EdgeSet, design: StudyDesign) -> tuple[Prediction, Floats]:
        """Predict each person from that person alone. Also return the edges' part of the score."""
        outcome = self.outcome
        with one_blas_thread():
            terms = [part.ensemble.edge_terms(part.edges(edges), design) for part in self.parts]
            members = np.add([part.ensemble.fixed_terms(design) for part in self.parts], terms)
        score = self.weights @ outcome.link(outcome.response(members).mean(axis=1))
        value = outcome.response(self.gain * score + self.shift)
        # Member b of each part saw the same resample. Votes share the probability's threshold.
        votes = (self.gain * np.tensordot(self.weights, members, 1) + self.shift > 0).mean(axis=0)
        return outcome.decide(value, votes, self.majority_vote), self.weights @ np.mean(terms, 1)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open an estimator that version 0.1 pickled, which named its outcome by a flag."""
        vars(self).update({"outcome": TwoGroups() if state.pop("binary", 0) else Score()} | state)


def fit_model(
    edges: EdgeSet, design: StudyDesign, recipe: Recipe, seed: int, n_jobs: int | None = None
) -> Model:
    """Everything that is learned is learned here, from these people and no others."""
    outcome = design.outcome
    centre, unit = outcome.unit(design.y)
    design = replace(design, y=(design.y - centre) / unit)
    parts, out_of_bag = [], []
    with one_blas_thread():
        for kind, settings in recipe.candidates().items():
            reference = edges.reference(kind)
            # One seed gives each kind the same resamples, so their scores can be compared.
            ensemble, predicted = fit_ensemble(
                edges.of_kind(kind, reference), design, settings, seed, n_jobs
            )
            parts.append(Part(kind, reference, ensemble))
            out_of_bag.append(outcome.link(predicted))
    by_vote = outcome.logistic and recipe.ensemble.majority_vote
    blend = blend_and_calibrate(np.array(out_of_bag), design, recipe.ensemble.balance_classes)
    gain, shift = (1.0, 0.0) if by_vote else (blend.gain * unit, blend.shift * unit + centre)
    return Model(
        tuple(parts), blend.weights, blend.shares, outcome, float(gain), float(shift), by_vote
    )
