"""The default group level through the command line, on thousands of people: time and memory.

Each person is a real one with their nodes shuffled within modules, and cases keep five nodes in place.
So the networks are as sparse and the files as large as real ones, and no CLIME has to be solved.
"""

import argparse
import json
import os
import shutil
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from harness import app_command, print_row

from sdncmv_bids.outputs.finished_scans import find_processed
from sdncmv_bids.outputs.scan_records import Record
from sdncmv_bids.settings import Selection

KEPT_IN_CASES = 5


def cells(path: Path) -> np.ndarray:
    return np.array([line.split("\t") for line in path.read_text().splitlines()], object)


def write_copy(record: Record, tables: list[np.ndarray], folder: Path, order: np.ndarray) -> None:
    """Write `record`'s files for the person whose `folder` this is, with the nodes in this order."""
    series, network = (table.copy() for table in tables)
    series[1:], network[1:, 1:] = series[1:, order], network[1:, 1:][np.ix_(order, order)]
    (folder / "func").mkdir(parents=True)

    def own(path: Path) -> Path:
        return folder / "func" / path.name.replace(record.participant, folder.name)

    for name, table in ((record.series[0], series), (str(record.network), network)):
        own(record.file(name)).write_text("\n".join(map("\t".join, table.tolist())) + "\n")
    for path in (record.path, record.file(record.series[0]).with_suffix(".json")):
        shutil.copy(path, own(path))


def write_cohort(real: Path, output: Path, people: int) -> None:
    processed, rng = find_processed(real, Selection()), np.random.default_rng(0)
    output.mkdir(parents=True, exist_ok=True)
    for path in (real / "dataset_description.json", *real.glob("atlas-*")):
        shutil.copy(path, output)
    records, modules = [own[0] for own in processed.scans.values()], processed.atlas.modules
    codes = np.unique(modules or [0] * len(processed.atlas), return_inverse=True)[1]
    sources = rng.integers(len(records), size=people)
    for k, record in enumerate(records):
        tables = [cells(record.file(str(name))) for name in (record.series[0], record.network)]
        for person in np.flatnonzero(sources == k):
            groups, order = codes.copy(), np.empty(len(codes), int)
            if person % 2:
                groups[:KEPT_IN_CASES] = -1 - np.arange(KEPT_IN_CASES)
            order[np.argsort(groups, kind="stable")] = np.lexsort([rng.random(len(codes)), groups])
            write_copy(record, tables, output / f"sub-{person:05d}", order)


def usage(process: int) -> float:
    """Return the GB that a process and its children hold. Pages that they share count once."""
    with suppress(OSError):
        folder = Path("/proc", str(process))
        own = int((folder / "smaps_rollup").read_text().split("Pss:")[1].split()[0]) / 2**20
        children = (c for task in folder.glob("task/*/children") for c in task.read_text().split())
        return own + sum(usage(int(child)) for child in children)
    return 0.0


def measure(*words: object) -> tuple[float, float, float]:
    """Return a command's minutes by the clock and on the CPUs, and its peak GB."""
    start, before, peak = time.perf_counter(), sum(os.times()[2:4]), 0.0
    job = subprocess.Popen(app_command(*words), stdout=subprocess.DEVNULL)
    while job.poll() is None:
        with suppress(IndexError):  # A process that has just ended has no figures.
            peak = max(peak, usage(job.pid))
        time.sleep(1)
    assert job.returncode == 0
    return (time.perf_counter() - start) / 60, (sum(os.times()[2:4]) - before) / 60, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output_dir", type=Path, help="a finished participant level, of series")
    parser.add_argument("scratch", type=Path, help="needs 2 MB for each person")
    parser.add_argument("--people", type=int, nargs="+", default=[1000, 3000, 10_000])
    parser.add_argument("--mem-mb", type=int, default=12_000)
    given = parser.parse_args()
    print_row(["People", "Minutes", "CPU minutes", "Peak GB", "A saved model, s"], True)
    for people in given.people:
        source, output = given.scratch / "in", given.scratch / "out"
        write_cohort(given.output_dir, output, people)
        source.mkdir()
        rows = (f"sub-{k:05d}\t{('control', 'case')[k % 2]}\n" for k in range(people))
        (source / "participants.tsv").write_text("participant_id\tgroup\n" + "".join(rows))
        first = measure(source, output, "group", "--mem-mb", given.mem_mb)
        assert json.loads((output / "group/main/summary.json").read_text())["found"]
        again = measure(
            source, output, "group", "--model", output / "group/main/model.npz", "--no-report"
        )
        print_row([f"{people:,}", *(f"{each:.1f}" for each in first), f"{60 * again[0]:.0f}"])
        for folder in (source, output):
            shutil.rmtree(folder)


if __name__ == "__main__":
    main()
