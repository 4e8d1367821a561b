"""From a path with {participant}, {session}, {run} and * in it to the files that it means."""

import glob
import re
import shlex
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from sdncmv_bids.errors import DataError, NoInputError, UsageError, listing
from sdncmv_bids.inputs.bids.names import list_folder

_PLACEHOLDERS = {"{participant}": "sub", "{session}": "ses", "{run}": "run"}
_SPECIAL = re.compile(r"(\{[^{}/]*\}|\*+)")


@dataclass(frozen=True, order=True)
class Identity:
    """Whose scan this is, in labels that BIDS allows."""

    participant: str
    session: str = ""
    run: str = ""

    def __str__(self) -> str:
        labels = zip(
            _PLACEHOLDERS.values(), (self.participant, self.session, self.run), strict=True
        )
        return "_".join(f"{entity}-{label}" for entity, label in labels if label)


def is_pattern(files: str) -> bool:
    return bool(_SPECIAL.search(files)) and not Path(files).exists()


def bids_label(text: str, entity: str) -> str:
    """Return the letters and digits of a label, without a prefix such as sub-."""
    bare = re.sub(rf"(?i)^{entity}[-_]", "", re.sub(r"^(\d+)[.,]0+$", r"\1", text))
    return re.sub(r"[^A-Za-z0-9]", "", bare)


def find_files(pattern: str) -> dict[Identity, Path]:
    """Return each scan's file. Two files never stand for one scan."""
    parts = _SPECIAL.split(pattern)
    _check_placeholders(parts[1::2])
    wildcards = "".join("*" if k % 2 else glob.escape(part) for k, part in enumerate(parts))
    names = sorted(glob.glob(re.sub(r"\*\*+", "*", wildcards)))  # noqa: PTH207
    expression = _expression(parts)
    found: dict[Identity, Path] = {}
    for name in names:
        if (match := expression.fullmatch(name)) and not Path(name).is_dir():
            identity = _identity(match)
            if (first := found.setdefault(identity, Path(name))) != Path(name):
                raise DataError(
                    f"{first} and {name} would both be {identity}. Tell them apart with {{session}} "
                    "or {run} in FILES, or make FILES match only one."
                )
    if not found:
        folder = Path(parts[0] + "_").parent
        held = listing((path.name for path in list_folder(folder)), 5)
        raise NoInputError(f"No file matches {pattern}. In {folder} are: {held}. Check FILES.")
    return dict(sorted(found.items()))


def patterns_in(folder: Path) -> list[str]:
    """Return guesses at patterns for a folder's files, in which the first number is the id."""
    names = (path.name for path in list_folder(folder) if not path.is_dir())
    shapes = Counter(re.sub(r"\d+", "{participant}", name, count=1) for name in names)
    shared = sorted((shape for shape, files in shapes.items() if files > 1), key=len)
    return [shlex.quote(str(folder / shape)) for shape in shared or ["{participant}.csv"]]


def _check_placeholders(special: list[str]) -> None:
    if unknown := [each for each in special if each[0] == "{" and each not in _PLACEHOLDERS]:
        raise UsageError(f"FILES has {unknown[0]}. It may have {listing(_PLACEHOLDERS)} and *.")
    if "{participant}" not in special:
        raise UsageError("FILES must say where each person's id is. Put {participant} there.")


def _expression(parts: list[str]) -> re.Pattern[str]:
    """Return the pattern as an expression. A placeholder that is repeated has one value."""
    pieces = []
    for k, part in enumerate(parts):
        if k % 2 == 0:
            pieces.append(re.escape(part))
        elif entity := _PLACEHOLDERS.get(part):
            pieces.append(f"(?P={entity})" if part in parts[1:k:2] else f"(?P<{entity}>[^/]+?)")
        else:
            # Next to a placeholder, a star must not take a part of its label.
            follows = k > 1 and not parts[k - 1]
            precedes = k + 2 < len(parts) and not parts[k + 1]
            pieces.append("(?![A-Za-z0-9])" * follows + "[^/]*" + "(?<![A-Za-z0-9])" * precedes)
    return re.compile("".join(pieces))


def _identity(match: re.Match[str]) -> Identity:
    labels = {entity: bids_label(text, entity) for entity, text in match.groupdict().items()}
    if not all(labels.values()):
        raise DataError(f"{match.string} has a label without a letter or a digit. Rename it.")
    return Identity(*(labels.get(entity, "") for entity in _PLACEHOLDERS.values()))
