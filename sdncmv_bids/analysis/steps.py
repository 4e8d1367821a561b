"""An analysis as steps that depend on no other, so that they can run anywhere, in any order."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from sdncmv_bids.arrays import Floats
from sdncmv_bids.design.study import Split, StudyDesign
from sdncmv_bids.diagnosis.model import Model, fit_model
from sdncmv_bids.diagnosis.recipe import Recipe
from sdncmv_bids.evaluation import cross_validation as validation
from sdncmv_bids.evaluation.metrics import Fold
from sdncmv_bids.inference.confounding import motion_correlation
from sdncmv_bids.inference.differential import edge_table
from sdncmv_bids.inference.modules import module_statistics
from sdncmv_bids.networks.edge_set import EdgeSet
from sdncmv_bids.networks.edges import to_matrix

_MOST_PERMUTATION_STEPS = 100


@dataclass(frozen=True)
class Final:
    """The model of all labelled people, and the table of its edges."""

    model: Model
    edges: pd.DataFrame


@dataclass(frozen=True)
class Tests:
    modules: pd.DataFrame
    network_p_value: float
    missing_nodes: Floats  # for each labelled person


@dataclass(frozen=True)
class HeldOut:
    folds: dict[str, Fold]  # by name of model


@dataclass(frozen=True)
class Shuffled:
    scores: list[float]


Piece = Final | Tests | HeldOut | Shuffled


class Step(NamedTuple):
    name: str
    run: Callable[[EdgeSet, StudyDesign, Recipe, int], Piece]  # on labelled people, with threads
    cost: int  # a rank: the longest start first


def plan_steps(design: StudyDesign, recipe: Recipe) -> list[Step]:
    """List the steps for the labelled people of `design`."""
    folds = list(enumerate(design.folds(recipe.cv_folds, recipe.cv_repeats, recipe.random_seed)))
    sites = enumerate(design.site_folds(recipe.random_seed))
    size = max(1, math.ceil(recipe.permutations / _MOST_PERMUTATION_STEPS))
    numbers = range(recipe.permutations)
    return [
        Step("final", _fit_final, 1),
        Step("tests", _run_tests, 0),
        *(Step(f"fold_{k}", partial(_validate, validation.OURS, s), 1) for k, s in folds),
        *(Step(f"compare_{k}", partial(_compare, s), 2) for k, s in folds),
        *(Step(f"site_{k}", partial(_validate, validation.LEAVE_ONE_SITE_OUT, s), 1) for k, s in sites),
        *(Step(f"permute_{k}", partial(_permute, numbers[k : k + size]), 2) for k in numbers[::size]),
    ]  # fmt: skip


def _fit_final(edges: EdgeSet, design: StudyDesign, recipe: Recipe, n_jobs: int) -> Final:
    model = fit_model(edges, design, recipe, recipe.random_seed, n_jobs)
    values, ensemble = model.parts[0].edges(edges), model.parts[0].ensemble
    table = edge_table(values, design, ensemble, recipe.edge_threshold, recipe.edge_fdr)
    if design.motion is not None and np.isfinite(design.motion).sum() > 2:
        table["motion_correlation"] = motion_correlation(values, design.motion)
    return Final(model, table)


def _run_tests(edges: EdgeSet, design: StudyDesign, recipe: Recipe, _: int) -> Tests:
    values = edges.of_kind(recipe.main_kind, edges.reference(recipe.main_kind))
    modules = edges.atlas.modules if edges.atlas else None
    missing = [np.isnan(to_matrix(row, np.nan)).all(axis=0).sum() for row in values]
    table, p_value = module_statistics(values, design, modules, recipe.random_seed)
    return Tests(table, p_value, np.array(missing, float))


def _validate(
    name: str, split: Split, edges: EdgeSet, design: StudyDesign, recipe: Recipe, n_jobs: int
) -> HeldOut:
    return HeldOut({name: validation.run_split(edges, design, recipe, split, n_jobs)})


def _compare(split: Split, edges: EdgeSet, design: StudyDesign, recipe: Recipe, _: int) -> HeldOut:
    return HeldOut(validation.compare_on_split(edges, design, recipe, split))


def _permute(
    numbers: range, edges: EdgeSet, design: StudyDesign, recipe: Recipe, _: int
) -> Shuffled:
    designs = (design.shuffled([recipe.random_seed, number]) for number in numbers)
    return Shuffled([validation.cross_validated_score(edges, each, recipe) for each in designs])
