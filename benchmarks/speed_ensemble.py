"""The tuned ensemble against cv.glmnet, and its growth with the cohort, on one core."""

import argparse
import multiprocessing
import os
import subprocess
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from harness import load_people, peak_megabytes, print_row, seconds

from sdncmv_bids import SDNCMVClassifier
from sdncmv_bids.arrays import Floats
from sdncmv_bids.diagnosis.preparation import Preparation
from sdncmv_bids.diagnosis.screening import Screen

GLMNET = """
suppressMessages(library(glmnet))
data <- as.matrix(read.table(commandArgs(TRUE)[1]))
y <- data[, 1]; x <- data[, -1]
set.seed(0)
draw <- function() unlist(lapply(split(seq_along(y), y), sample, replace = TRUE))
cat(system.time(for (k in 1:200) {
  rows <- draw()
  cv.glmnet(x[rows, ], y[rows], family = "binomial", alpha = 0.1)
})[["elapsed"]])
"""
EDGES = 34_716


def fit_seconds(edges: Floats, y: Floats, repeats: int = 1) -> float:
    SDNCMVClassifier(10).fit(edges[:, :50], y)
    return seconds(lambda: SDNCMVClassifier(200, random_state=0).fit(edges, y), repeats)


def glmnet_seconds(edges: Floats, y: Floats) -> float:
    prepared = Preparation.learn(edges).apply(edges)
    (kept,) = Screen(prepared, np.ones((1, len(y))), y, 0.15).keep(np.ones((1, len(y))))
    with tempfile.TemporaryDirectory() as name:
        data, script = Path(name, "data.txt"), Path(name, "fit.R")
        np.savetxt(data, np.column_stack([y, prepared[kept].T]))
        script.write_text(GLMNET)
        one_core = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        return float(subprocess.check_output(["Rscript", script, data], env=one_core))


def growth(people: int) -> tuple[float, float, float]:
    """Sparse noise like CLIME's edges, with 200 weak true ones."""
    rng, y = np.random.default_rng(0), np.arange(people) % 2
    edges = np.empty((people, EDGES))
    for row, label in zip(edges, y, strict=True):
        row[:] = rng.laplace(0, 0.03, EDGES) * (rng.random(EDGES) < 0.5)
        row[:200] += 0.01 * label
    return fit_seconds(edges, y, 2), peak_megabytes(), edges.nbytes / 2**20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="*", help="BIDS_DIR and OUTPUT_DIR, for glmnet")
    if folders := parser.parse_args().folders:
        edges, design = load_people(*folders)
        rows = np.r_[np.flatnonzero(design.y == 1)[:30], np.flatnonzero(design.y == 0)[:31]]
        values, y = edges.take(rows).of_kind("clime"), design.y[rows]
        ours, theirs = (
            fit_seconds(values, y, 3),
            glmnet_seconds(values, y),
        )
        print(
            f"61 people: ours {ours:.2f} s, cv.glmnet {theirs:.0f} s, ratio {theirs / ours:.0f}\n"
        )
    print_row(["People", "Seconds", "Peak MB", "Edge matrix, MB"], header=True)
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        for size in (170, 1700):
            print_row([size, *(f"{value:.1f}" for value in pool.submit(growth, size).result())])


if __name__ == "__main__":
    main()
