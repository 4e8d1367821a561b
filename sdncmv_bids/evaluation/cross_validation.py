"""Cross-validation of the whole procedure, and its permutation test."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sdncmv_bids.arrays import Integers
from sdncmv_bids.design.study import People
from sdncmv_bids.diagnosis.model import Model, Recipe, fit_model
from sdncmv_bids.errors import DataError
from sdncmv_bids.evaluation.comparison_models import compare
from sdncmv_bids.evaluation.metrics import Fold, Prediction, main_metric, performance

OURS = "sdncmv"
WITHIN_SITE = f"{OURS}-within-site"
LEAVE_ONE_SITE_OUT = f"{OURS}-leave-one-site-out"
_FEWEST_TO_TRAIN = 2


class Split(NamedTuple):
    held_out: Integers
    seed: int


def make_splits(people: People, folds: int, repeats: int, seed: int) -> list[Split]:
    """Folds balanced by class (or by score) within each site."""
    smallest = int(min(people.y.sum(), (1 - people.y).sum())) if people.binary else len(people) // 3
    if folds > smallest:
        raise DataError(
            f"{folds} folds are too many for these people: each fold needs both groups, or three "
            f"people with a score. Pass --cv-folds {smallest} or fewer."
        )
    rng, splits, sites = np.random.default_rng(seed), [], people.site_codes()
    for _ in range(repeats):
        if people.binary:
            order = np.lexsort([rng.random(len(people)), sites, people.y])
        else:  # Shuffle within runs of similar scores, so that each fold spans the range.
            order = np.lexsort([rng.random(len(people)), people.y, sites])
            order = order[np.lexsort([rng.random(len(order)), np.arange(len(order)) // folds])]
        splits += [Split(np.sort(order[k::folds]), int(rng.integers(2**31))) for k in range(folds)]
    return splits


def site_splits(people: People, seed: int) -> list[Split]:
    """Leave one site out, wherever the other sites are enough to train on."""
    codes, splits = people.site_codes(), []
    for code in range(codes.max() + 1):
        rest = people.y[codes != code]
        fewest = min(rest.sum(), (1 - rest).sum()) if people.binary else len(np.unique(rest))
        if fewest >= _FEWEST_TO_TRAIN:
            splits.append(Split(np.flatnonzero(codes == code), seed))
    return splits


def run_split(people: People, split: Split, recipe: Recipe, n_jobs: int | None = None) -> Fold:
    """Train on everyone else, and predict the held-out people."""
    train, test = _divide(people, split)
    return predict_fold(fit_model(train, recipe, split.seed, n_jobs), test, split.held_out)


def predict_fold(model: Model, test: People, rows: Integers) -> Fold:
    edge_score = None if test.covariates is None else model.edge_score(test)
    return Fold(rows, model.predict(test), edge_score)


def compare_on_split(people: People, split: Split, recipe: Recipe) -> dict[str, Fold]:
    """The same for each comparison model."""
    predictions = compare(*_divide(people, split), recipe, split.seed)
    return {name: Fold(split.held_out, each) for name, each in predictions.items()}


def _divide(people: People, split: Split) -> tuple[People, People]:
    """Those who train, and those held out, whose labels are hidden."""
    train = people.take(np.setdiff1d(np.arange(len(people)), split.held_out))
    return train, people.take(split.held_out).without_labels()


def cross_validated_score(
    people: People, recipe: Recipe, folds: int, repeats: int, seed: int, n_jobs: int | None = None
) -> float:
    """The mean AUC over folds, or the mean correlation for a score."""
    splits = make_splits(people, folds, repeats, seed)
    results = [run_split(people, split, recipe, n_jobs) for split in splits]
    return performance(people.y, results, people.binary)[main_metric(people.binary)]


def shuffle_labels(people: People, seed: int, number: int) -> People:
    """Shuffle within sites. Covariates go with their label, so only the scans lose their link."""
    rows = people.shuffled_rows(np.random.default_rng([seed, number]))
    covariates = None if people.covariates is None else people.covariates[rows]
    return replace(people, y=people.y[rows], covariates=covariates)


def permutation_p_value(observed: float, shuffled: Sequence[float]) -> float:
    return (1 + sum(score >= observed - 1e-12 for score in shuffled)) / (1 + len(shuffled))


def folds_by_site(people: People, held_out: Prediction) -> list[Fold]:
    """Scored one site at a time, predictions can owe nothing to what sets the sites apart."""
    codes = people.site_codes()
    members = (np.flatnonzero(codes == code) for code in np.unique(codes))
    return [Fold(rows, held_out.take(rows)) for rows in members]


def combine_folds(folds: Sequence[Fold], size: int, binary: bool, by_vote: bool) -> Prediction:
    """Each person's held-out prediction, averaged over repeats."""
    rows = np.concatenate([fold.rows for fold in folds])
    value, _, votes = (
        np.bincount(rows, np.concatenate(column), size) / np.bincount(rows, minlength=size)
        for column in zip(*(fold.prediction for fold in folds), strict=True)
    )
    return Prediction.decide(value, votes, binary, by_vote)
