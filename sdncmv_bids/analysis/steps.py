"""An analysis as steps that depend on no other, so that they can run anywhere, in any order."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from sdncmv_bids.design.study import Split, StudyDesign
from sdncmv_bids.diagnosis.model import Model, Panel, fit_model
from sdncmv_bids.diagnosis.recipe import Recipe
from sdncmv_bids.evaluation import cross_validation as validation
from sdncmv_bids.evaluation import permutations
from sdncmv_bids.evaluation.metrics import Fold
from sdncmv_bids.inference.confounding import motion_correlation
from sdncmv_bids.inference.differential import edge_tables
from sdncmv_bids.inference.networks import NetworkTests, compare_networks
from sdncmv_bids.networks.edge_set import EdgeSet


@dataclass(frozen=True)
class Final:
    """The model of all labelled people, and the tables of its edges."""

    model: Model | Panel
    edges: pd.DataFrame
    pairwise: pd.DataFrame | None


@dataclass(frozen=True)
class HeldOut:
    folds: dict[str, Fold]  # by name of model


@dataclass(frozen=True)
class QuickScore:
    value: float


@dataclass(frozen=True)
class Shuffled:
    as_good: list[bool]  # for each shuffle, whether it did as well as the true labels


Piece = Final | NetworkTests | HeldOut | QuickScore | Shuffled


class Step(NamedTuple):
    name: str
    run: Callable[[EdgeSet, StudyDesign, Recipe, int], Piece]  # on labelled people, with threads
    cost: int  # a rank: the longest start first


def plan_steps(design: StudyDesign, recipe: Recipe) -> list[Step]:
    """List the steps for the labelled people of `design`, all but the shuffles."""
    folds = list(enumerate(design.folds(recipe.cv_folds, recipe.cv_repeats, recipe.random_seed)))
    sites = enumerate(design.site_folds(recipe.random_seed))
    return [
        Step("final", _fit_final, 1),
        Step("tests", _run_tests, 1),
        *(Step(f"fold_{k}", partial(_validate, split), 2) for k, split in folds),
        *(Step(f"site_{k}", partial(_leave_site_out, split), 0) for k, split in sites),
        *([Step("quick", _quick_score, 0)] if recipe.permutations else []),
    ]


def shuffle_steps(numbers: range, observed: float) -> list[Step]:
    """List the steps that try the shuffles with these `numbers` against the `observed` statistic."""
    size = -(-len(numbers) // 20)
    batches = (numbers[first : first + size] for first in range(0, len(numbers), size))
    return [Step(f"permute_{b.start}", partial(_permute, b, observed), 0) for b in batches]


def _fit_final(edges: EdgeSet, design: StudyDesign, recipe: Recipe, n_jobs: int) -> Final:
    model = fit_model(edges, design, recipe, recipe.random_seed, n_jobs)
    values = edges.of_kind(recipe.main_kind, model.models[0].parts[0].reference)
    table, pairwise = edge_tables(values, design, model, recipe.edge_threshold, recipe.edge_fdr)
    if design.motion is not None and np.isfinite(design.motion).sum() > 2:
        table["motion_correlation"] = motion_correlation(values, design.motion)
    return Final(model, table, pairwise)


def _run_tests(edges: EdgeSet, design: StudyDesign, recipe: Recipe, _: int) -> NetworkTests:
    return compare_networks(edges, design, recipe)


def _validate(
    split: Split, edges: EdgeSet, design: StudyDesign, recipe: Recipe, n_jobs: int
) -> HeldOut:
    return HeldOut(validation.run_every_model(edges, design, recipe, split, n_jobs))


def _leave_site_out(
    split: Split, edges: EdgeSet, design: StudyDesign, recipe: Recipe, n_jobs: int
) -> HeldOut:
    fold = validation.run_split(edges, design, recipe, split, n_jobs)
    return HeldOut({validation.LEAVE_ONE_SITE_OUT: fold})


def _quick_score(edges: EdgeSet, design: StudyDesign, recipe: Recipe, _: int) -> QuickScore:
    return QuickScore(permutations.ceiling(edges, design, recipe))


def _permute(
    numbers: range, observed: float, edges: EdgeSet, design: StudyDesign, recipe: Recipe, _: int
) -> Shuffled:
    designs = (design.shuffled([recipe.random_seed, number]) for number in numbers)
    return Shuffled([permutations.reaches(observed, edges, each, recipe) for each in designs])
