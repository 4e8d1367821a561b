"""What the group graph's computing nodes do. Each ends its arguments with the loaded measures."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sdncmv_bids.arrays import Booleans, Floats
from sdncmv_bids.design.study import People
from sdncmv_bids.diagnosis.differential import edge_table
from sdncmv_bids.diagnosis.model import Model, edges_of_kind, fit_model, learn_reference
from sdncmv_bids.evaluation.cross_validation import (
    Split,
    compare_on_split,
    cross_validated_score,
    predict_fold,
    run_split,
    shuffle_labels,
)
from sdncmv_bids.evaluation.metrics import Fold, Prediction
from sdncmv_bids.inference.confounding import motion_correlation
from sdncmv_bids.inference.modules import module_statistics
from sdncmv_bids.networks.edges import to_matrix
from sdncmv_bids.outputs.model_file import load_model
from sdncmv_bids.outputs.scan_edges import read_measures
from sdncmv_bids.outputs.scan_records import records_of, series_digests
from sdncmv_bids.workflows.group.plan import Plan

Measures = dict[str, Floats]


@dataclass(frozen=True)
class Final:
    """The model of all labelled people, their edges, and its predictions for the others."""

    model: Model
    edges: pd.DataFrame
    unlabelled: Prediction | None


@dataclass(frozen=True)
class Tests:
    modules: pd.DataFrame
    network_p_value: float
    missing_nodes: Floats  # for each labelled person


@dataclass(frozen=True)
class Applied:
    everyone: Fold
    in_training: Booleans
    outcome: str  # what the model was trained to predict
    group_settings: dict[str, Any]


def load_measures(plan: Plan, ids: Sequence[str]) -> Measures:
    atlas = plan.processed.atlas
    stacked = {
        kind: np.empty((len(ids), len(atlas) * (len(atlas) - 1) // 2), np.float32)
        for kind in plan.kinds
    }
    for row, person in enumerate(ids):
        for kind, edges in read_measures(plan.processed.scans[person], atlas, plan.kinds).items():
            stacked[kind][row] = edges
    return stacked


def validate(plan: Plan, split: Split, n_jobs: int, *chunks: Measures) -> Fold:
    return run_split(_people(plan, chunks).labelled(), split, plan.recipe, n_jobs)


def validate_comparisons(plan: Plan, split: Split, *chunks: Measures) -> dict[str, Fold]:
    return compare_on_split(_people(plan, chunks).labelled(), split, plan.recipe)


def permute(plan: Plan, numbers: range, *chunks: Measures) -> list[float]:
    people, analysis = _people(plan, chunks).labelled(), plan.settings.analysis
    people = replace(people, edges={kind: people.edges[kind] for kind in plan.recipe.candidates()})
    folds = analysis.cv_folds, analysis.cv_repeats
    return [
        cross_validated_score(shuffle_labels(people, plan.seed, k), plan.recipe, *folds, plan.seed)
        for k in numbers
    ]


def fit_final(plan: Plan, n_jobs: int, *chunks: Measures) -> Final:
    everyone, analysis = _people(plan, chunks), plan.settings.analysis
    people, others = everyone.labelled(), everyone.take(np.isnan(everyone.y))
    model = fit_model(people, plan.recipe, plan.seed, n_jobs)
    edges, ensemble = model.parts[0].edges(people), model.parts[0].ensemble
    table = edge_table(edges, people, ensemble, analysis.edge_threshold, analysis.edge_fdr)
    if people.motion is not None and np.isfinite(people.motion).sum() > 2:
        table["motion_correlation"] = motion_correlation(edges, people.motion)
    predicted = model.predict(others) if len(others) else None
    return Final(model, table, predicted)


def run_tests(plan: Plan, *chunks: Measures) -> Tests:
    people, kind = _people(plan, chunks).labelled(), plan.recipe.main_kind
    edges = edges_of_kind(people, kind, learn_reference(people, kind))
    modules, p_value = module_statistics(edges, people, plan.processed.atlas.modules, plan.seed)
    missing = [np.isnan(to_matrix(row, np.nan)).all(axis=0).sum() for row in people.edges["clime"]]
    return Tests(modules, p_value, np.array(missing, float))


def apply_model(plan: Plan, *chunks: Measures) -> Applied:
    assert plan.settings.analysis.model is not None
    saved, people = load_model(plan.settings.analysis.model), _people(plan, chunks)
    trained_on = set(saved.trained_on)
    return Applied(
        predict_fold(saved.model, people.without_labels(), np.arange(len(people))),
        np.array([bool(trained_on & _own_digests(plan, person)) for person in plan.cohort.ids]),
        saved.design.column,
        dict(saved.group_settings),
    )


def _people(plan: Plan, chunks: Sequence[Measures]) -> People:
    # Each node has its own copy of the chunks, and popping frees them as they are joined.
    edges = {kind: np.concatenate([chunk.pop(kind) for chunk in chunks]) for kind in plan.kinds}
    return replace(plan.cohort.people, edges=edges)


def _own_digests(plan: Plan, person: str) -> set[str]:
    """Of all their scans: another session of someone who trained a model is no fresh test."""
    return series_digests(records_of(plan.settings.output_dir, person))
