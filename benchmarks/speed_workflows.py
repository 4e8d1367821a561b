"""Whole commands: one CPU against two, the workflow's overhead, reports and reruns."""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from harness import print_row, run_app, seconds

from sdncmv_bids.cli.options import make_settings
from sdncmv_bids.inputs.bids.names import participants_in
from sdncmv_bids.interfaces.publishing import publish_network
from sdncmv_bids.interfaces.scans import clean_runs
from sdncmv_bids.parallel import one_blas_thread
from sdncmv_bids.workflows.participant.plan import plan_jobs

WITH_REPORTS = "participant, images"
WITHOUT_REPORTS = "participant --no-report, images"
LOOP = "loop"


def bare_seconds(source: Path, output: Path) -> float:
    """The participant level's own work in a plain loop: no start-up, discovery or Nipype."""
    settings = make_settings({"bids_dir": source, "output_dir": output})
    jobs = plan_jobs(settings)[0]
    with one_blas_thread():
        publish_network(jobs[0], clean_runs(jobs[0]))
        return seconds(lambda: [publish_network(job, clean_runs(job)) for job in jobs])


def time_commands(images: Path, series: Path) -> dict[str, list[float]]:
    """By command, the seconds on one CPU, on two, and of a rerun. Last, those of the plain loop."""
    commands = {
        WITH_REPORTS: (images, "reports", "participant"),
        WITHOUT_REPORTS: (images, "images", "participant", "--no-report"),
        "participant --no-report, series": (series, "series", "participant", "--no-report"),
        "group, series": (series, "series", "group"),
    }
    with tempfile.TemporaryDirectory() as scratch:
        times = {
            title: [
                seconds(partial(run_app, source, f"{scratch}/{output}{n}", *words, "--n-cpus", n))
                for n in (1, 2, 2)
            ]
            for title, (source, output, *words) in commands.items()
        }
        return times | {LOOP: [bare_seconds(images.absolute(), Path(scratch, "loop"))]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path, help="an fMRIPrep folder of about 30 people")
    parser.add_argument("series", type=Path, help="a dataset of region series, for the group level")
    parser.add_argument("--repeats", type=int, default=3, help="of which medians are shown")
    given = parser.parse_args()
    print(f"--help: {seconds(partial(run_app, '--help'), 5):.2f} s\n")
    rounds = [time_commands(given.images, given.series) for _ in range(given.repeats)]
    times = {title: np.array([each[title] for each in rounds]) for title in rounds[0]}
    loop = np.median(times.pop(LOOP))
    print_row(["Command", "One CPU", "Two CPUs", "Ratio (range)", "Rerun"], header=True)
    for title, own in times.items():
        (one, two, again), ratios = np.median(own, axis=0), own[:, 0] / own[:, 1]
        ratio = f"{np.median(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f})"
        print_row([title, f"{one:.0f} s", f"{two:.0f} s", ratio, f"{again:.1f} s"])
    full, bare = (np.median(times[title][:, 0]) for title in (WITH_REPORTS, WITHOUT_REPORTS))
    print(f"\nOverhead, start-up included: {1 - loop / bare:.0%} of {bare:.1f} s")
    print(f"A report: {(full - bare) / len(participants_in(given.images)):.2f} s")


if __name__ == "__main__":
    main()
