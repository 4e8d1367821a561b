"""Whether a dataset of series gives the same results after a trip through each loose format.

python benchmarks/imported_formats.py series DATASET      # every series, and a few networks
python benchmarks/imported_formats.py matrices DATASET    # every diagnosis
"""

import argparse
import io
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
import pandas as pd
from harness import print_row
from scipy.io import savemat

from sdncmv_bids.arrays import Floats
from sdncmv_bids.cli import importer
from sdncmv_bids.cli import main as app

sys.path.append(str(Path(__file__).parents[1]))
from tests.loose_builders import BARE, FORMATS, export, fisher

QUIET = ("--no-report", "--n-cpus", 1)
NETWORKS = "*partialcorrelation_relmat.tsv"


def run(command: Callable[[Sequence[str]], int], *words: object) -> None:
    with redirect_stdout(io.StringIO()) as text, redirect_stderr(text):
        code = command([str(word) for word in words])
    if code:
        sys.exit(text.getvalue())


def tables(root: Path, pattern: str) -> dict[str, Floats]:
    """Return the numbers in each person's table, by their label."""
    return {
        path.parts[-3].removeprefix("sub-"): pd.read_csv(path, sep="\t")
        .drop(columns=["Node", "node"], errors="ignore")
        .to_numpy()
        for path in sorted(root.glob(f"sub-*/func/{pattern}"))
    }


def largest_difference(found: dict[str, Floats], expected: dict[str, Floats]) -> str:
    assert found.keys() == expected.keys()
    assert all(np.array_equal(np.isnan(found[p]), np.isnan(expected[p])) for p in expected)
    return f"{max(np.nanmax(np.abs(found[p] - expected[p])) for p in expected):.1g}"


def compare_series(dataset: Path, scratch: Path, count: int) -> None:
    series = tables(dataset, "*timeseries.tsv")
    few = ("--participant-label", *list(series)[:count], *QUIET)
    run(app.main, dataset, scratch / "original", "participant", *few)
    networks = tables(scratch / "original", NETWORKS)
    print_row(["Format", f"Series of {len(series)} people", f"Networks of {count}"], header=True)
    for kind in FORMATS:
        with tempfile.TemporaryDirectory(dir=scratch) as name:
            loose, imported, results = (Path(name, each) for each in ("loose", "in", "out"))
            layout = ("--layout", "volumes-by-nodes") if kind in BARE else ()
            run(importer.main, export(loose, kind, series), imported, *layout)
            run(app.main, imported, results, "participant", *few)
            of_series = largest_difference(tables(imported, "*timeseries.tsv"), series)
            print_row([kind, of_series, largest_difference(tables(results, NETWORKS), networks)])


def diagnoses(dataset: Path, results: Path) -> pd.DataFrame:
    for level in ("participant", "group"):
        run(app.main, dataset, results, level, *QUIET)
    return pd.read_csv(results / "group/main/diagnoses.tsv", sep="\t", index_col=0)


def compare_matrices(dataset: Path, scratch: Path) -> None:
    """Save Fisher's z as NBS and CPM keep it, without the number of volumes."""
    series, table = tables(dataset, "*timeseries.tsv"), dataset / "participants.tsv"
    people = pd.read_csv(table, sep="\t")["participant_id"].str.removeprefix("sub-")
    with np.errstate(invalid="ignore"):
        stack = np.dstack([fisher(np.corrcoef(series[person].T)) for person in people])
    savemat(scratch / "z.mat", {"all_mats": stack})
    run(importer.main, scratch / "z.mat", scratch / "in", "--participants-file", table)
    found, expected = (
        diagnoses(scratch / "in", scratch / "out"),
        diagnoses(dataset, scratch / "original"),
    )
    networks = (tables(scratch / each, NETWORKS) for each in ("out", "original"))
    print_row(["People", "Networks", "Probabilities", "Changed diagnoses"], header=True)
    probabilities = (found["probability"] - expected["probability"]).abs().max(skipna=False)
    changed = (found["predicted"] != expected["predicted"]).sum()
    print_row([len(found), largest_difference(*networks), f"{probabilities:.1g}", changed])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("content", choices=["series", "matrices"])
    parser.add_argument("dataset", type=Path, help="One run of region series for each person.")
    parser.add_argument(
        "--networks", type=int, default=3, help="People whose networks are compared."
    )
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if given.content == "series":
            compare_series(given.dataset, Path(folder), given.networks)
        else:
            compare_matrices(given.dataset, Path(folder))
