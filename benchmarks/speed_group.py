"""The group level against an earlier release, side by side: by default, and with permutations.

The release's 999 permutations would take hours, so it runs a few, and their cost is scaled up.
"""

import argparse
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from harness import app_command, print_row

HERE = Path(__file__).parents[1]
PERMUTATIONS, FEW = 999, 4


def timed(
    code: Path, source: Path, output: Path, *options: object, first: bool = True
) -> np.ndarray:
    """Return the seconds by the clock and on the CPUs of an analysis. A `first` one has no cache."""
    for kept in ("group", ".cache") if first else ("group",):
        shutil.rmtree(output / kept, ignore_errors=True)
    start = np.array([time.perf_counter(), sum(os.times()[2:4])])
    command = app_command(source, output, "group", *options)
    subprocess.run(
        command,
        check=True,
        capture_output=True,
        cwd=code,
        env=os.environ | {"PYTHONPATH": str(code)},
    )
    return [time.perf_counter(), sum(os.times()[2:4])] - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bids_dir", type=Path)
    parser.add_argument("output_dir", type=Path, help="of the release's participant level")
    parser.add_argument("--release", type=Path, required=True, help="a checkout of it")
    parser.add_argument("--rounds", type=int, default=3, help="of the default analysis")
    parser.add_argument(
        "--permutations",
        type=int,
        nargs=2,
        default=[PERMUTATIONS] * 2,
        help="with shuffled labels and with true ones; 0 0 skips them",
    )
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        study = given.bids_dir.absolute(), shutil.copytree(given.output_dir, Path(scratch, "out"))
        print_row(["Analysis", "Release, s (CPU)", "Now, s (CPU)", "Ratio (CPU)"], header=True)

        def show(title: str, old: np.ndarray, new: np.ndarray) -> None:
            cells = (f"{a:.0f} ({b:.0f})" for a, b in (old, new))
            print_row([title, *cells, "{:.2f} ({:.2f})".format(*old / new)])

        rounds = [
            [timed(code, *study) for code in (given.release, HERE)] for _ in range(given.rounds)
        ]
        old, new = np.median(rounds, axis=0)
        show("Default", old, new)
        show("Default, as a later question", old, timed(HERE, *study, first=False))
        if not all(given.permutations):
            return
        each = (timed(given.release, *study, "--permutations", FEW) - old) / FEW
        table = pd.read_csv(study[0] / "participants.tsv", sep="\t")
        table["group"] = np.random.default_rng(0).permutation(table["group"])
        table.to_csv(shuffled := Path(scratch, "shuffled.tsv"), sep="\t", index=False)
        labels = {"shuffled labels": ["--participants-file", shuffled], "true labels": []}
        for (title, options), count in zip(labels.items(), given.permutations, strict=True):
            new = timed(HERE, *study, "--permutations", count, *options)
            p_value = pd.read_csv(study[1] / "group/main/performance.tsv", sep="\t")["p_value"][0]
            show(f"{count} permutations, {title} (p = {p_value:.2g})", old + count * each, new)


if __name__ == "__main__":
    main()
