"""CLIME with its whole Dens search, against HiGHS at the final lambda, on one core."""

import argparse
from pathlib import Path

import numpy as np
from harness import print_row, seconds
from scipy.optimize import linprog

from sdncmv_bids import CLIME, clime
from sdncmv_bids.arrays import Floats
from sdncmv_bids.inputs.formats.series_tables import read_series
from sdncmv_bids.networks.covariance import checked_series, correlation
from sdncmv_bids.parallel import one_blas_thread

COLUMNS = 6


def against_highs(series: Floats) -> tuple[int, float, float, float]:
    network = CLIME()
    ours = seconds(lambda: network.fit(series))
    usable = checked_series(series)[0]
    p = usable.shape[1]
    matrix = correlation(usable) * (1 - 1 / len(usable)) + network.ridge_ * np.eye(p)
    both, lam = np.hstack([matrix, -matrix]), network.lambda_
    columns, objectives = np.linspace(0, p - 1, COLUMNS).astype(int), []

    def highs() -> None:
        for target in np.eye(p)[columns]:
            limits = np.concatenate([lam + target, lam - target])
            objectives.append(linprog(np.ones(2 * p), np.vstack([both, -both]), limits).fun)

    theirs = seconds(highs) * p / COLUMNS
    sums = np.abs(clime(matrix, lam, symmetrise=False)).sum(axis=0)
    return p, ours, theirs, np.abs(sums[columns] - objectives).max()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("series_dir", type=Path, help="a dataset of region series")
    people = [
        read_series(path)[1]
        for path in sorted(parser.parse_args().series_dir.rglob("*_timeseries.tsv"))[:5]
    ]
    CLIME().fit(people[0][:, :20])
    print_row(
        ["Nodes", "Ours, s", "HiGHS, s", "Ratio", "Largest difference in objective"], header=True
    )
    for nodes, ours, theirs, error in map(against_highs, people):
        print_row([nodes, f"{ours:.2f}", f"{theirs:.0f}", f"{theirs / ours:.0f}", f"{error:.0e}"])
    print()
    print_row(["Nodes", "Seconds"], header=True)
    pooled = np.hstack(
        [checked_series(series)[0] for series in people]
    )  # Real series, side by side.
    for nodes in (100, 264, 400, 1000):
        print_row([nodes, f"{seconds(lambda n=nodes: CLIME().fit(pooled[:, :n])):.2f}"])


if __name__ == "__main__":
    with one_blas_thread():
        main()
