"""What the whole procedure reports when the labels of a real cohort are coin flips."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from harness import load_people, print_row
from scipy.stats import zscore

from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.diagnosis.model import fit_model
from sdncmv_bids.diagnosis.recipe import Recipe
from sdncmv_bids.evaluation.cross_validation import run_split
from sdncmv_bids.evaluation.metrics import performance
from sdncmv_bids.inference.added_value import added_value_p
from sdncmv_bids.inference.differential import edge_table
from sdncmv_bids.inference.modules import module_statistics
from sdncmv_bids.parallel import allowed_cpus, one_blas_thread


@cache
def cohort(bids_dir: Path, output_dir: Path, connectivity: str, covariate: str | None) -> Any:
    covariates = [covariate] if covariate else []
    return load_people(bids_dir, output_dir, connectivity=connectivity, covariates=covariates)


def made_up_groups(everyone: StudyDesign, sizes: tuple[int, int], number: int) -> Any:
    """By chance alone, or by chance and the covariate, which the scans may well reveal."""
    rng = np.random.default_rng([*sizes, number])
    rows = rng.permutation(len(everyone))[: sum(sizes)]
    if everyone.covariates is not None:
        liability = 1.5 * zscore(everyone.covariates[rows, 0]) + rng.logistic(size=len(rows))
        rows = rows[np.argsort(-liability)]
    return rows, replace(everyone.take(rows), y=np.repeat([1.0, 0.0], sizes))


def shuffle(given: argparse.Namespace, sizes: tuple[int, int], number: int) -> list[float]:
    with one_blas_thread():
        measured, everyone = cohort(
            given.bids_dir, given.output_dir, given.connectivity, given.covariate
        )
        (rows, people), recipe = made_up_groups(everyone, sizes, number), Recipe(given.connectivity)
        own = measured.take(rows)
        folds = [run_split(own, people, recipe, split) for split in people.folds(5, 1, number)]
        part = fit_model(own, people, recipe, number).parts[0]
        edges = edge_table(part.edges(own), people, part.ensemble, 0.5, 0.05)
        modules, network = module_statistics(part.edges(own), people, own.atlas.modules, number)
    scores = performance(people, folds)
    claims = [
        edges["confirmed"].any(),
        (modules["q_value"] <= 0.05).any(),
        network <= 0.05,
        scores["auc_low"] > 0.5 and (not given.covariate or added_value_p(people, folds) <= 0.05),
    ]
    return [scores["auc"], edges["selected"].sum(), *claims, any(claims)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bids_dir", type=Path)
    parser.add_argument("output_dir", type=Path, help="of the participant level")
    parser.add_argument("--shuffles", type=int, default=100)
    parser.add_argument("--connectivity", default="clime")
    parser.add_argument("--covariate", help="a number that drives the groups, and is adjusted for")
    given = parser.parse_args()
    claims = [
        "Any edge confirmed",
        "Any module pair",
        "Whole network",
        "Prediction",
        "Any of these",
    ]
    print_row(["Groups", "Mean AUC (SD)", "Mean edges selected", *claims], header=True)
    with ProcessPoolExecutor(allowed_cpus()) as pool:
        for sizes in ((30, 31), (15, 60)):
            rows = np.array(list(pool.map(partial(shuffle, given, sizes), range(given.shuffles))))
            auc, selected, *rates = rows.mean(axis=0)
            cells = [
                f"{auc:.3f} ({rows[:, 0].std():.3f})",
                f"{selected:.0f}",
                *(f"{r:.0%}" for r in rates),
            ]
            print_row([f"{sizes[0]} against {sizes[1]}", *cells])


if __name__ == "__main__":
    main()
