"""CLIME with its whole Dens search, on one core, against HiGHS and against release 0.1.0."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from harness import print_row, seconds
from scipy.optimize import linprog
from scipy.signal import lfilter

from sdncmv_bids import CLIME, clime
from sdncmv_bids.arrays import Floats
from sdncmv_bids.inputs.formats.series_tables import read_series
from sdncmv_bids.networks.covariance import checked_series, correlation
from sdncmv_bids.parallel import one_blas_thread, start_no_blas_threads

COLUMNS = 6
REPOSITORY = Path(__file__).parents[1]
RELEASE = "afde493"
REAL_PEOPLE = 20
SIMULATED_PEOPLE = {264: 10, 400: 10, 1000: 2}  # by the number of nodes
# Each version runs this in a process of its own, and fits the files that it is told of.
WORKER = """
import json, sys, time
import numpy as np
from sdncmv_bids import CLIME
CLIME().fit(np.random.default_rng(0).normal(size=(40, 20)))
for line in sys.stdin:
    series_file, network_file = json.loads(line)
    series, start = np.load(series_file), time.process_time()
    network = CLIME().fit(series)
    spent = time.process_time() - start
    np.save(network_file, network.partial_correlation_)
    print(json.dumps([spent, network.lambda_]), flush=True)
"""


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


def simulated(nodes: int, volumes: int, seed: int) -> Floats:
    """Return autocorrelated series with 17 overlapping networks and a global signal."""
    rng = np.random.default_rng(seed)
    loadings = 0.15 * rng.normal(size=(17, nodes))
    loadings[rng.integers(17, size=nodes), np.arange(nodes)] += rng.uniform(0.4, 1, nodes)
    series = rng.normal(size=(volumes, 17)) @ loadings + 0.4 * rng.normal(size=(volumes, 1))
    series += 0.8 * rng.normal(size=(volumes, nodes))
    return lfilter([1], [1, -0.4], series, axis=0)


@contextmanager
def worker(checkout: Path) -> Iterator[subprocess.Popen[str]]:
    """Yield a process that fits networks with the code in `checkout`."""
    if not (checkout / "sdncmv_bids").is_dir():
        sys.exit(f"{checkout} is not a checkout of sdncmv-bids.")
    with subprocess.Popen(
        [sys.executable, "-P", "-c", WORKER],
        env=os.environ | {"PYTHONPATH": str(checkout.absolute())},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        yield process


def fit(process: subprocess.Popen[str], series: Floats) -> tuple[float, float, Floats]:
    """Return the CPU seconds, the lambda and the partial correlations."""
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{folder}/series.npy", f"{folder}/network.npy"]
        np.save(files[0], series)
        print(json.dumps(files), file=process.stdin, flush=True)
        return *json.loads(process.stdout.readline()), np.load(files[1])


def compare(workers: list[subprocess.Popen[str]], people: list[Floats]) -> list[str]:
    """Return one row of the table. The two versions take turns, person by person."""
    pairs = [[fit(process, series) for process in workers] for series in people]
    before, now = np.array([[old[0], new[0]] for old, new in pairs]).T
    moved = np.abs([new[1] / old[1] - 1 for old, new in pairs])
    difference = max(np.nanmax(np.abs(new[2] - old[2])) for old, new in pairs)
    ratios = before / now
    return [
        f"{before.mean():.2f}",
        f"{now.mean():.2f}",
        f"{before.sum() / now.sum():.2f} ({ratios.min():.1f} to {ratios.max():.1f})",
        f"{np.count_nonzero(moved)} of {len(people)}"
        + (f", by up to {moved.max():.3%}" if moved.any() else ""),
        f"{difference:.0e}",
    ]


def print_against_release(release: Path, real: list[Floats]) -> None:
    """Print the speed, and how far the answers moved, for real people and at each size."""
    start_no_blas_threads()
    titles = ["Release, s", "Now, s", "Ratio (range)", "Other lambda", "Largest change in an edge"]
    print_row(["Nodes", "Volumes", *titles], header=True)
    with worker(release) as old, worker(REPOSITORY) as new:
        print_row([f"{real[0].shape[1]}, real", len(real[0]), *compare([old, new], real)])
        for volumes in (200, 1200):
            for nodes, count in SIMULATED_PEOPLE.items():
                seeds = range(count if volumes == 200 else count // 2)
                people = [simulated(nodes, volumes, seed) for seed in seeds]
                print_row([f"{nodes:,}", f"{volumes:,}", *compare([old, new], people)])


def print_against_highs(people: list[Floats]) -> None:
    """Print the time that each takes, and how far their objectives differ."""
    CLIME().fit(people[0][:, :20])
    print_row(
        ["Nodes", "Ours, s", "HiGHS, s", "Ratio", "Largest difference in objective"], header=True
    )
    for nodes, ours, theirs, error in map(against_highs, people):
        print_row([nodes, f"{ours:.2f}", f"{theirs:.0f}", f"{theirs / ours:.0f}", f"{error:.0e}"])


def unpack_release(folder: Path) -> Path:
    """Return `folder`, after unpacking the release into it from this repository's history."""
    command = ["git", "-C", REPOSITORY, "archive", RELEASE, "sdncmv_bids"]
    archive = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("series_dir", type=Path, help="a dataset of region series")
    parser.add_argument("--release", type=Path, help="its checkout; by default git makes one")
    arguments = parser.parse_args()
    paths = sorted(arguments.series_dir.rglob("*_timeseries.tsv"))[:REAL_PEOPLE]
    if not paths:
        parser.error(f"{arguments.series_dir} has no *_timeseries.tsv.")
    people = [read_series(path)[1] for path in paths]
    print_against_highs(people[:5])
    print()
    with tempfile.TemporaryDirectory() as folder:
        print_against_release(arguments.release or unpack_release(Path(folder)), people)


if __name__ == "__main__":
    with one_blas_thread():
        main()
