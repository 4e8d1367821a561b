"""Cross-validation of the whole procedure."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sdncmv_bids.arrays import Floats
from sdncmv_bids.design.outcomes import Prediction
from sdncmv_bids.design.study import Split, StudyDesign
from sdncmv_bids.diagnosis.model import fit_model, fit_models
from sdncmv_bids.diagnosis.recipe import Recipe
from sdncmv_bids.evaluation.comparison_models import People, compare
from sdncmv_bids.evaluation.metrics import Fold, performance
from sdncmv_bids.networks.edge_set import EdgeSet

OURS = "sdncmv"
AUTO = f"{OURS}-auto"
WITHIN_SITE = f"{OURS}-within-site"
LEAVE_ONE_SITE_OUT = f"{OURS}-leave-one-site-out"


def run_split(
    edges: EdgeSet, design: StudyDesign, recipe: Recipe, split: Split, n_jobs: int | None = None
) -> Fold:
    """Train on everyone else, and predict the held-out people."""
    train, test = _divide(edges, design, split)
    return Fold(split.held_out, *fit_model(*train, recipe, split.seed, n_jobs).predict(*test))


def run_every_model(
    edges: EdgeSet, design: StudyDesign, recipe: Recipe, split: Split, n_jobs: int | None = None
) -> dict[str, Fold]:
    """Do as `run_split` does for ours, for the blend that builds on it, and for each comparison."""
    recipes = {OURS: recipe}
    if recipe.connectivity == "clime":
        recipes[AUTO] = replace(recipe, connectivity="auto")
    train, test = _divide(edges, design, split)
    models = zip(recipes, fit_models(*train, [*recipes.values()], split.seed, n_jobs), strict=True)
    folds = {name: Fold(split.held_out, *model.predict(*test)) for name, model in models}
    others = compare(train, test, recipe, split.seed)
    return folds | {name: Fold(split.held_out, each) for name, each in others.items()}


def _divide(edges: EdgeSet, design: StudyDesign, split: Split) -> tuple[People, People]:
    """Return those who train, and those held out, whose labels are hidden."""
    rows = design.training_rows(split)
    test = People(edges.take(split.held_out), design.take(split.held_out).without_labels())
    return People(edges.take(rows), design.take(rows)), test


def cross_validated_score(edges: EdgeSet, design: StudyDesign, recipe: Recipe) -> float:
    """Return the outcome's metric, as the mean over folds."""
    splits = design.folds(recipe.cv_folds, recipe.cv_repeats, recipe.random_seed)
    folds = [run_split(edges, design, recipe, split) for split in splits]
    return performance(design, folds)[design.outcome.metric]


def folds_by_site(design: StudyDesign, held_out: Prediction) -> list[Fold]:
    """Scored one site at a time, predictions can owe nothing to what sets the sites apart."""
    codes = design.site_codes()
    members = (np.flatnonzero(codes == code) for code in np.unique(codes))
    return [Fold(rows, held_out.take(rows)) for rows in members]


def combine_folds(folds: Sequence[Fold], design: StudyDesign, by_vote: bool = False) -> Prediction:
    """Return each person's held-out prediction, averaged over repeats."""
    rows = np.concatenate([fold.rows for fold in folds])

    def mean(columns: Sequence[Floats]) -> Floats:
        total = np.zeros((len(design), *columns[0].shape[1:]))
        np.add.at(total, rows, np.concatenate(columns))
        return (total.T / np.bincount(rows)).T

    value, _, votes = map(mean, zip(*(fold.prediction for fold in folds), strict=True))
    return design.outcome.decide(value, votes, by_vote)
