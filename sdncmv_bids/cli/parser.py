"""The command line. Nothing heavy is imported here, so that --help is instant."""

import argparse
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

from sdncmv_bids import __version__
from sdncmv_bids.cli.options import DESCRIPTION, LEVELS, POSITIONALS, Flag, absolute, convert, flags
from sdncmv_bids.errors import UsageError
from sdncmv_bids.settings import SECTIONS


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message[0].upper()}{message[1:]}. See {self.prog} --help.")

    def parse_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Let `--task-id NAME` stand before the folders too, though it can take several names."""
        try:
            return super().parse_args(args, namespace)
        except UsageError as error:
            words = list(args or ())
            for k in reversed(range(len(words) - 1)):
                if words[k] in ("--task-id", "--task_id"):
                    words[k : k + 2] = ["=".join(words[k : k + 2])]
            with suppress(UsageError):
                return super().parse_args(words, namespace)
            raise error


def build_parser() -> Parser:
    """Its namespace holds only what was typed, so that a preset can fill in the rest."""
    parser = Parser(
        prog="sdncmv-bids",
        usage="%(prog)s BIDS_DIR OUTPUT_DIR {participant,group} [options]",
        description=DESCRIPTION,
        epilog="Every flag may also be written with underscores.",
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )
    for name in ("bids_dir", "output_dir"):
        parser.add_argument(name, metavar=name.upper(), type=absolute, help=POSITIONALS[name])
    parser.add_argument("analysis_level", choices=LEVELS, help=POSITIONALS["analysis_level"])
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    groups = {name: parser.add_argument_group(kind.__doc__) for name, kind in SECTIONS.items()}
    for flag in flags():
        add_flag(groups[flag.section], flag)
    return parser


def add_flag(group: Any, flag: Flag) -> None:
    option, details = flag.option, dict[str, Any](action="store_true")
    if option.kind is not bool:
        details = {
            "type": _converter(flag),
            "metavar": metavar(flag),
            "choices": option.choices or None,
        }
        details |= {"nargs": "+", "action": "extend"} if option.many else {}
        if option.names:
            details |= {"nargs": len(option.names), "action": "store", "metavar": option.names}
    default = f" Default: {flag.shown_default}." if flag.shown_default else ""
    spellings = (flag.spelling, *option.aliases)
    group.add_argument(*spellings, dest=flag.name, help=option.help + default, **details)
    if "_" in flag.name:
        group.add_argument(f"--{flag.name}", dest=flag.name, help=argparse.SUPPRESS, **details)


def metavar(flag: Flag) -> str:
    option = flag.option
    if option.names:
        return " ".join(option.names)
    if option.choices:
        return f"{{{','.join(option.choices)}}}"
    return option.metavar or {"int": "N", "float": "X", "Path": "PATH"}.get(
        option.kind.__name__, "NAME"
    )


def _converter(flag: Flag) -> Callable[[str], Any]:
    def converted(text: str) -> Any:
        try:
            return convert(flag, text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from error

    return converted
