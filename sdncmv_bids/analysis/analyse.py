"""Run an analysis's steps, and put their pieces together."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sdncmv_bids.analysis import steps
from sdncmv_bids.analysis.result import Diagnoses, GroupResult
from sdncmv_bids.arrays import Booleans
from sdncmv_bids.design.outcomes import Prediction
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.diagnosis.model import Model, Panel
from sdncmv_bids.diagnosis.recipe import Recipe
from sdncmv_bids.errors import DataError
from sdncmv_bids.evaluation import cross_validation as validation
from sdncmv_bids.evaluation.metrics import Fold, confusion_table, performance
from sdncmv_bids.evaluation.permutations import next_shuffles, permutation_p_value
from sdncmv_bids.inference.added_value import added_value_p
from sdncmv_bids.inference.networks import NetworkTests
from sdncmv_bids.networks.edge_set import EdgeSet
from sdncmv_bids.parallel import one_blas_thread

# Runs steps on the labelled people, and gives their pieces in order. The app's is a Nipype graph.
Runner = Callable[[Sequence[steps.Step], EdgeSet, StudyDesign, Recipe], Iterable[Any]]

_FEWEST_TO_SCORE = 4


def _in_turn(
    planned: Sequence[steps.Step], edges: EdgeSet, design: StudyDesign, recipe: Recipe
) -> list[steps.Piece]:
    with one_blas_thread():
        return [step.run(edges, design, recipe, 1) for step in planned]


def analyse(
    edges: EdgeSet, design: StudyDesign, recipe: Recipe | None = None, run: Runner = _in_turn
) -> GroupResult:
    """Test where networks differ, train the model, and cross-validate it, as the group level does.

    Parameters
    ----------
    edges : EdgeSet
        From `measure_edges`, with a row for each person.
    design : StudyDesign
        People whose outcome is NaN train nothing, and get the final model's prediction.
    recipe : Recipe, default=Recipe()
    run : callable, optional
        Runs the independent steps. By default they run in turn, in this process.

    Returns
    -------
    GroupResult

    References
    ----------
    Chen et al. (2022). Simultaneous differential network analysis and classification for
    matrix-variate data with application to brain connectivity. Biostatistics 23(3), 967-989.

    Examples
    --------
    >>> from sdncmv_bids import measure_edges
    >>> from sdncmv_bids.simulate import simulate_scenario
    >>> data = simulate_scenario(1, nodes=25, volumes=100, per_group=15)
    >>> result = analyse(measure_edges(data.series), StudyDesign(data.y), Recipe(cv_folds=2))
    >>> result.tests.found, bool(result.diagnoses.performance["auc"][0] > 0.9)
    (True, True)
    """
    if len(edges) != len(design):
        raise DataError(f"The edges have {len(edges)} rows, and the design has {len(design)}.")
    known, labelled, recipe = np.isfinite(design.y), design.labelled(), recipe or Recipe()
    study, pieces = (edges.take(known), labelled, recipe), defaultdict[type, list[Any]](list)
    for piece in run(steps.plan_steps(labelled, recipe), *study):
        pieces[type(piece)].append(piece)
    (final,), (tests,), folds = pieces[steps.Final], pieces[NetworkTests], defaultdict(list)
    for name, fold in (pair for piece in pieces[steps.HeldOut] for pair in piece.folds.items()):
        folds[name].append(fold)
    ours = folds[validation.OURS]
    held_out = validation.combine_folds(ours, labelled, final.model.majority_vote)
    scores = _performance_table(labelled, held_out, folds)
    for quick in pieces[steps.QuickScore]:
        observed, as_good = min(scores.loc[0, design.outcome.metric], quick.value), list[bool]()
        while numbers := next_shuffles(as_good, recipe.permutations):
            batches = run(steps.shuffle_steps(numbers, observed), *study)
            as_good += [each for batch in batches for each in batch.as_good]
        scores.loc[0, "p_value"] = permutation_p_value(as_good, recipe.permutations)
    everyone = held_out
    if not known.all():
        others = final.model.predict(edges.take(~known), design.take(~known))[0]
        everyone = Prediction(*map(np.concatenate, zip(held_out, others, strict=True)))
        everyone = everyone.take(np.argsort(~known, kind="stable").argsort())
    confusion = confusion_table(labelled, held_out)
    diagnoses = Diagnoses(everyone, known, scores, added_value_p(labelled, ours), confusion)
    return GroupResult(tests, final.edges, final.pairwise, diagnoses, final.model)


def apply_model(
    model: Model | Panel, edges: EdgeSet, design: StudyDesign, new: Booleans
) -> Diagnoses:
    """Predict everyone, and score the model on those who are `new` to it and have a label."""
    everyone = Fold(np.arange(len(design)), *model.predict(edges, design.without_labels()))
    rows = np.flatnonzero(np.isfinite(design.y) & new)
    scores, added, confusion = pd.DataFrame(columns=["model"]), None, None
    if len(rows) >= _FEWEST_TO_SCORE and len(np.unique(design.y[rows])) > 1:
        scored, folds = design.take(rows), [everyone.take(rows)._replace(rows=np.arange(len(rows)))]
        scores = pd.DataFrame([{"model": validation.OURS, **performance(scored, folds, False)}])
        added = added_value_p(scored, folds, cross_validated=False)
        confusion = confusion_table(scored, folds[0].prediction)
    return Diagnoses(everyone.prediction, np.zeros(len(design), bool), scores, added, confusion)


def _performance_table(
    design: StudyDesign, held_out: Prediction, folds: dict[str, list[Fold]]
) -> pd.DataFrame:
    auto = {validation.AUTO: folds.pop(validation.AUTO, [])}
    by_site = {
        validation.WITHIN_SITE: validation.folds_by_site(design, held_out),
        validation.LEAVE_ONE_SITE_OUT: folds.pop(validation.LEAVE_ONE_SITE_OUT, []),
    }
    return pd.DataFrame(
        {"model": name, **performance(design, own, by_site=name in by_site)}
        for name, own in (folds | (by_site if design.sites is not None else {}) | auto).items()
        if own
    )
