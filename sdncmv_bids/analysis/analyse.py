"""Run an analysis's steps, and put their pieces together."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sdncmv_bids.analysis.result import Diagnoses, GroupResult
from sdncmv_bids.analysis.steps import Final, HeldOut, Piece, Shuffled, Step, Tests, plan_steps
from sdncmv_bids.arrays import Booleans
from sdncmv_bids.design.outcomes import Prediction
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.diagnosis.model import Model
from sdncmv_bids.diagnosis.recipe import Recipe
from sdncmv_bids.evaluation import cross_validation as validation
from sdncmv_bids.evaluation.metrics import Fold, performance
from sdncmv_bids.inference.added_value import added_value_p
from sdncmv_bids.networks.edge_set import EdgeSet
from sdncmv_bids.parallel import one_blas_thread

# Runs steps on the labelled people, and gives their pieces in order. The app's is a Nipype graph.
Runner = Callable[[Sequence[Step], EdgeSet, StudyDesign, Recipe], Iterable[Piece]]

_FEWEST_TO_SCORE = 4


def _in_turn(steps: Sequence[Step], *study: Any) -> list[Piece]:
    with one_blas_thread():
        return [step.run(*study, 1) for step in steps]  # type: ignore[call-arg]


def analyse(
    edges: EdgeSet,
    design: StudyDesign,
    recipe: Recipe,
    run: Runner = _in_turn,
) -> GroupResult:
    """Test where networks differ, train the model, and cross-validate it."""
    known = np.isfinite(design.y)
    labelled, pieces = design.labelled(), defaultdict[type, list[Any]](list)
    for piece in run(plan_steps(labelled, recipe), edges.take(known), labelled, recipe):
        pieces[type(piece)].append(piece)
    (final,), (tests,), folds = pieces[Final], pieces[Tests], defaultdict(list)
    for name, fold in (pair for piece in pieces[HeldOut] for pair in piece.folds.items()):
        folds[name].append(fold)
    ours = folds[validation.OURS]
    held_out = validation.combine_folds(ours, labelled, final.model.majority_vote)
    columns = np.empty((len(held_out), len(design)))
    columns[:, known] = held_out
    if not known.all():
        columns[:, ~known] = final.model.predict(edges.take(~known), design.take(~known))[0]
    shuffled = [score for piece in pieces[Shuffled] for score in piece.scores]
    scores = _performance_table(labelled, held_out, folds, shuffled)
    diagnoses = Diagnoses(Prediction(*columns), known, scores, added_value_p(labelled, ours))
    return GroupResult(final.model, final.edges, tests, diagnoses)


def apply_model(model: Model, edges: EdgeSet, design: StudyDesign, new: Booleans) -> Diagnoses:
    """Predict everyone, and score the model on those who are `new` to it and have a label."""
    everyone = Fold(np.arange(len(design)), *model.predict(edges, design.without_labels()))
    rows = np.flatnonzero(np.isfinite(design.y) & new)
    scores, added = pd.DataFrame(columns=["model"]), None
    if len(rows) >= _FEWEST_TO_SCORE and len(np.unique(design.y[rows])) > 1:
        folds = [everyone.take(rows)]
        scores = pd.DataFrame([{"model": validation.OURS, **performance(design, folds, False)}])
        added = added_value_p(design, folds, cross_validated=False)
    return Diagnoses(everyone.prediction, np.zeros(len(design), bool), scores, added)


def _performance_table(
    design: StudyDesign, held_out: Prediction, folds: dict[str, list[Fold]], shuffled: list[float]
) -> pd.DataFrame:
    by_site = {
        validation.WITHIN_SITE: validation.folds_by_site(design, held_out),
        validation.LEAVE_ONE_SITE_OUT: folds.pop(validation.LEAVE_ONE_SITE_OUT, []),
    }
    rows: list[dict[str, Any]] = [
        {"model": name, **performance(design, own, by_size=name in by_site)}
        for name, own in (folds | (by_site if design.sites is not None else {})).items()
        if own
    ]
    if shuffled:
        as_good = np.sum(np.array(shuffled) >= rows[0][design.outcome.metric] - 1e-12)
        rows[0]["p_value"] = (1 + as_good) / (1 + len(shuffled))
    return pd.DataFrame(rows)
