"""What the benchmarks share."""

import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sdncmv_bids.cli.options import make_settings
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.networks.edge_set import EdgeSet
from sdncmv_bids.outputs.scan_edges import read_measures
from sdncmv_bids.workflows.group.plan import plan_analysis


def seconds(work: Callable[[], Any], repeats: int = 1) -> float:
    """The quickest of `repeats`, by the wall clock."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def app_command(*words: object) -> list[str]:
    return [sys.executable, "-m", "sdncmv_bids", *map(str, words)]


def run_app(*words: object) -> None:
    subprocess.run(app_command(*words), check=True, capture_output=True)


def peak_megabytes() -> float:
    """Of this process. Unlike getrusage, /proc does not count the parent that started it."""
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def load_people(bids_dir: Path, output_dir: Path, **options: Any) -> tuple[EdgeSet, StudyDesign]:
    """Return the labelled people of a finished participant level."""
    folders = {"bids_dir": bids_dir.absolute(), "output_dir": output_dir.absolute()}
    plan = plan_analysis(make_settings(folders | options))
    processed, known = plan.processed, np.isfinite(plan.cohort.design.y)
    rows = [read_measures(processed.scans[p], processed.atlas, plan.kinds) for p in plan.cohort.ids]
    measures = {kind: np.array([row[kind] for row in rows], np.float32) for kind in plan.kinds}
    return EdgeSet(measures, processed.atlas).take(known), plan.cohort.design.labelled()


def print_row(cells: Sequence[object], header: bool = False) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    if header:
        print("|" + "---|" * len(cells))
