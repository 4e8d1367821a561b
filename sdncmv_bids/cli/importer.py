"""`sdncmv-import`: turn loose files of series or matrices into a dataset."""

import argparse
import os
import shlex
import signal
import sys
from collections.abc import Sequence

from sdncmv_bids import __version__
from sdncmv_bids.cli.console import logging_to_console, progress, say
from sdncmv_bids.cli.options import Flag, absolute
from sdncmv_bids.cli.parser import Parser, add_flag
from sdncmv_bids.cli.process import exit_code, importing, prepared_process
from sdncmv_bids.inputs.loose.request import OPTIONS, Request
from sdncmv_bids.parallel import start_no_blas_threads

_EXAMPLE = """examples:
  sdncmv-import 'rois/{participant}_rois_cc200.1D' study --participants-file people.csv
  sdncmv-import all_mats.mat study --content correlations --participants-file people.xlsx"""


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    return exit_code(lambda: _run(_parse(words)), "--verbose" in words)


def build_parser() -> Parser:
    parser = Parser(
        prog="sdncmv-import",
        usage="%(prog)s FILES OUTPUT_DIR [options]",
        description="Turn region series or correlation matrices from C-PAC, DPABI, AFNI, CONN, FSL,\n"
        "MATLAB, NumPy or CSV files into a dataset that sdncmv-bids reads.",
        epilog=_EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )
    parser.add_argument(
        "files",
        metavar="FILES",
        type=lambda text: str(absolute(os.path.expanduser(text))),  # noqa: PTH111
        help="A path in quotes with {participant} in it, and perhaps {session}, {run} and *. Or one "
        "file of stacked arrays, in the order of the table's rows.",
    )
    parser.add_argument(
        "output_dir", metavar="OUTPUT_DIR", type=absolute, help="A new or empty folder."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    for name, option in OPTIONS.items():
        add_flag(parser, Flag(name, option, getattr(Request, name), "import"))
    return parser


def _parse(words: Sequence[str]) -> Request:
    parser = build_parser()
    given, extra = parser.parse_known_args(words)
    if extra:
        hint = "" if extra[0].startswith("-") else ". Put FILES in quotes, or the shell expands it"
        parser.error(f"unrecognized arguments: {' '.join(extra[:3])}{hint}")
    return Request(**vars(given))


def _run(request: Request) -> int:
    start_no_blas_threads()
    try:
        _import(request)
    except KeyboardInterrupt:
        say("Stopped. Nothing was imported.")
        return 128 + signal.SIGINT
    folder = shlex.quote(str(request.output_dir))
    print(f"The dataset is in {request.output_dir}. Next: sdncmv-bids {folder} RESULTS participant")
    return 0


def _import(request: Request) -> None:
    with logging_to_console(request.verbose), prepared_process(request.output_dir):
        with importing():
            from sdncmv_bids.inputs.loose.study import LooseStudy
            from sdncmv_bids.outputs.imported_dataset import check_vacant, write_dataset

        check_vacant(request.output_dir)
        study = LooseStudy(request)
        for topic, text in study.understood().items():
            print("".join(filter(str.isprintable, f"{topic + ':':<13}{text}")), flush=True)
        with progress("Importing") as report:
            write_dataset(study, report)
