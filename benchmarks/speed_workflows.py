"""Whole commands: one CPU against two, the workflow's overhead, reports and reruns."""

import argparse
import tempfile
from functools import partial
from pathlib import Path

from harness import print_row, run_app, seconds

from sdncmv_bids.cli.options import make_settings
from sdncmv_bids.datasets.names import participants_in
from sdncmv_bids.parallel import one_blas_thread
from sdncmv_bids.workflows.network_step import publish_network
from sdncmv_bids.workflows.participant_plan import plan_jobs
from sdncmv_bids.workflows.series_step import clean_runs


def bare_seconds(source: Path, output: Path) -> float:
    """The participant level's own work in a plain loop: no start-up, discovery or Nipype."""
    settings = make_settings({"bids_dir": source, "output_dir": output})
    jobs = plan_jobs(settings)[0]
    with one_blas_thread():
        publish_network(jobs[0], clean_runs(jobs[0]))
        return seconds(lambda: [publish_network(job, clean_runs(job)) for job in jobs])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path, help="an fMRIPrep folder of about 30 people")
    parser.add_argument("series", type=Path, help="a dataset of region series, for the group level")
    given = parser.parse_args()
    print(f"--help: {seconds(partial(run_app, '--help'), 5):.2f} s\n")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)

        def timed(source: Path, output: str, level: str, cpus: int, *more: str) -> float:
            return seconds(
                partial(run_app, source, scratch / output, level, "--n-cpus", cpus, *more)
            )

        print_row(["Command", "One CPU, s", "Two CPUs, s", "Ratio", "Rerun, s"], header=True)
        alone = {}
        for source, label, level, more in (
            (given.images, "images", "participant", ()),
            (given.images, "bare", "participant", ("--no-report",)),
            (given.series, "series", "participant", ("--no-report",)),
            (given.series, "series", "group", ()),
        ):
            one, two, again = (timed(source, f"{label}{n}", level, n, *more) for n in (1, 2, 2))
            title = " ".join(
                [level, *more, f"({len(participants_in(source))} people, {source.name})"]
            )
            print_row([title, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", f"{again:.1f}"])
            alone[label] = one
        bare = bare_seconds(given.images.absolute(), scratch / "loop")
    print(f"\nOverhead, start-up included: {1 - bare / alone['bare']:.0%} of {alone['bare']:.1f} s")
    print(
        f"A report: {(alone['images'] - alone['bare']) / len(participants_in(given.images)):.2f} s"
    )


if __name__ == "__main__":
    main()
