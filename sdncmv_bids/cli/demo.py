"""`sdncmv-demo`: generate a small cohort, run both levels, and check what they found."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sdncmv_bids.cli.console import logging_to_console, progress
from sdncmv_bids.cli.main import run_level
from sdncmv_bids.cli.options import absolute, flags, make_settings
from sdncmv_bids.cli.parser import Parser, add_flag
from sdncmv_bids.cli.process import exit_code
from sdncmv_bids.parallel import start_no_blas_threads

_SHARED_FLAGS = ("n_cpus", "random_seed", "no_report", "verbose")


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    return exit_code(lambda: _run(vars(_parser().parse_args(words))), "--verbose" in words)


def _parser() -> Parser:
    parser = Parser(
        prog="sdncmv-demo",
        description="Generate a small fMRIPrep-style cohort with planted edges, and analyse it.",
        argument_default=argparse.SUPPRESS,
    )
    parser.add_argument(
        "folder", metavar="OUTPUT_DIR", type=absolute, help="Gets fmriprep/ and sdncmv/."
    )
    parser.add_argument("--generate-only", action="store_true", help="Write the cohort, and stop.")
    for flag in flags():
        if flag.name in _SHARED_FLAGS:
            add_flag(parser, flag)
    return parser


def _run(given: dict[str, Any]) -> int:
    start_no_blas_threads()
    from sdncmv_bids.simulate.cohort import PLANTED_EDGES, write_demo_cohort

    cohort, output = given["folder"] / "fmriprep", given["folder"] / "sdncmv"
    settings = make_settings(given | {"bids_dir": cohort, "output_dir": output})
    with logging_to_console(settings.execution.verbose):
        with progress("Generating the cohort") as report:
            write_demo_cohort(cohort, seed=settings.execution.random_seed, progress=report)
        print(
            f"A generated cohort with {len(PLANTED_EDGES)} planted edges is in {cohort}", flush=True
        )
        if given.get("generate_only"):
            return 0
        if code := run_level("participant", settings) or run_level("group", settings):
            return code
    print(_score(output / "group" / "main", set(PLANTED_EDGES)))
    return 0


def _score(folder: Path, planted: set[tuple[int, int]]) -> str:
    from sdncmv_bids.outputs.group_tables import read_result

    edges = read_result(folder, "edges")
    assert edges is not None
    found = {(row.node_a, row.node_b) for row in edges.itertuples() if row.confirmed}
    return (
        f"Recovered {len(found & planted)} of the {len(planted)} planted edges, and confirmed "
        f"{len(found - planted)} that were not planted. They are listed in {folder / 'edges.tsv'}"
    )
