"""What --covariance, --whiten and --clime-ridge do to the recovery of known networks."""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
from harness import load_people, print_row, run_app
from scipy.signal import lfilter

from sdncmv_bids import CLIME, EdgeFeatures
from sdncmv_bids.arrays import Floats
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.diagnosis.recipe import Recipe
from sdncmv_bids.evaluation.cross_validation import cross_validated_score
from sdncmv_bids.inference.edges import edge_statistics
from sdncmv_bids.networks.edges import to_edges
from sdncmv_bids.networks.temporal import join_runs
from sdncmv_bids.parallel import one_blas_thread
from sdncmv_bids.series.denoising import denoise
from sdncmv_bids.simulate import simulate_scenario

NODES, VOLUMES, PEOPLE = 100, 150, 20
RIDGES = ["auto", 0.5, 1.0, 4.0]
COVARIANCES = ["sample", "kendall", "huber", "median-of-means"]


def heavy_tails(series: Floats, rng: np.random.Generator) -> Floats:
    return series / np.sqrt(rng.chisquare(3, (len(series), 1)) / 3)


def spikes(series: Floats, rng: np.random.Generator) -> Floats:
    return series + (rng.random(series.shape) < 0.01) * rng.normal(
        0, 10 * series.std(), series.shape
    )


def autocorrelated(series: Floats, _: np.random.Generator) -> Floats:
    return lfilter([1], [1, -0.9], series, axis=0)


CONDITIONS: dict[str, Callable[[Floats, np.random.Generator], Floats]] = {
    "Gaussian": lambda series, _: series,
    "Heavy tails (t, 3 degrees)": heavy_tails,
    "Spikes (1% of values, 10 SD)": spikes,
    "Heavy tails and spikes": lambda series, rng: spikes(heavy_tails(series, rng), rng),
    "Autocorrelation 0.9": autocorrelated,
    "Autocorrelation 0.9, band-passed, 10% censored": autocorrelated,
}


def recovery(condition: str, seed: int, whitened: bool = False, **options: object) -> float:
    """Of a person's k true edges, the share among their k strongest."""
    rng, kept = np.random.default_rng(seed), np.arange(VOLUMES)
    precision = simulate_scenario(2, NODES, 10, 1, seed).precisions[0]
    series = rng.multivariate_normal(np.zeros(NODES), np.linalg.inv(precision), VOLUMES)
    series = CONDITIONS[condition](series, rng)
    if "band-passed" in condition:
        kept = np.sort(rng.choice(VOLUMES, int(0.9 * VOLUMES), replace=False))
        series = denoise(series, np.empty((VOLUMES, 0)), kept, (0.01, 0.1), 2.0)
    network = CLIME(**options).fit(join_runs([(series, kept)], whitened))
    true = to_edges(precision) != 0
    return true[np.argsort(-np.abs(to_edges(network.partial_correlation_)))[: true.sum()]].mean()


def percent(condition: str, **options: object) -> str:
    return f"{100 * np.mean([recovery(condition, seed, **options) for seed in range(PEOPLE)]):.0f}"


def differential_rates(ridge: object) -> str:
    rates = []
    for scenario in range(1, 5):
        data = simulate_scenario(scenario, NODES, 100)
        edges = EdgeFeatures(ridge=ridge).fit_transform(data.series)
        found = edge_statistics(edges, StudyDesign(data.y * 1.0))["q_value"] <= 0.05
        rates.append([found[data.differential].mean(), data.differential[found].mean()])
    return " / ".join(f"{100 * rate:.0f}" for rate in np.mean(rates, axis=0))


def on_simulations() -> None:
    print_row(["True edges recovered, %", *COVARIANCES, "--whiten"], header=True)
    for condition in CONDITIONS:
        cells = [percent(condition, covariance=name) for name in COVARIANCES]
        print_row([condition, *cells, percent(condition, whitened=True)])
    print()
    print_row(["--clime-ridge", *RIDGES], header=True)
    for condition in ("Gaussian", "Autocorrelation 0.9, band-passed, 10% censored"):
        print_row([f"{condition}: recovered, %", *(percent(condition, ridge=r) for r in RIDGES)])
    print_row(
        ["Scenarios 1 to 4, edges with q <= 0.05: TPR / TDR, %", *map(differential_rates, RIDGES)]
    )


def on_cohort(given: argparse.Namespace) -> None:
    cells = []
    for ridge in RIDGES:
        output = given.scratch / f"ridge-{ridge}"
        run_app(given.bids_dir, output, "participant", "--clime-ridge", ridge, "--no-report")
        people = load_people(given.bids_dir, output, group_column=given.column, case=[given.case])
        cells.append(f"{cross_validated_score(*people, Recipe(cv_repeats=2)):.2f}")
    print_row([f"{given.bids_dir.name}, {given.case}: AUC", *cells])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--cohort", dest="bids_dir", type=Path, help="try the ridges on this instead"
    )
    parser.add_argument("--scratch", type=Path, help="for the cohort's derivatives")
    parser.add_argument("--column", default="group")
    parser.add_argument("--case")
    given = parser.parse_args()
    with one_blas_thread():
        on_cohort(given) if given.bids_dir else on_simulations()


if __name__ == "__main__":
    main()
