"""BIDS file names: their entities, their sidecars, and the names of our derivatives."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from bids.layout import parse_file_entities
from bids.layout.models import Config, Entity

from sdncmv_bids.errors import DataError

# Files that differ in one of these hold different minutes of scanning.
ACQUISITION = frozenset({"sub", "ses", "task", "acq", "ce", "dir", "run", "chunk", "split"})
# What a tool made of a run, as against which run it was.
_PROCESSING = {"space", "cohort", "res", "den", "desc", "hemi", "atlas", "seg", "stat", "meas", "measure"}  # fmt: skip
_SUFFIX = re.compile(r"_([A-Za-z0-9]+)(\..+)$")
# fMRIPrep before 1.2.
_OLD_NAMES = {
    r"_bold(_space-[A-Za-z0-9]+)_preproc\.": r"\1_desc-preproc_bold.",
    r"_bold(_space-[A-Za-z0-9]+)_brainmask\.": r"\1_desc-brain_mask.",
    r"_bold_confounds\.": "_desc-confounds_regressors.",
}


@dataclass(frozen=True)
class BidsFile:
    path: Path
    entities: Mapping[str, str]  # by their short names, in the order of the file name
    suffix: str
    extension: str

    def get(self, entity: str) -> str | None:
        return self.entities.get(entity)

    @property
    def run_name(self) -> str:
        """Return the entities that say which run this is, such as `sub-01_task-rest_run-1`."""
        which = {k: v for k, v in self.entities.items() if k not in _PROCESSING}
        return join_entities(which) or split_extension(self.path)[0]

    @property
    def loose_run_name(self) -> str:
        """Return one name for all spellings of a run: run-01 is run-1, and part-mag goes without saying."""
        parts = ((k, v) for k, v in self.entities.items() if k not in _PROCESSING)
        kept = {k: unpadded(v) if k == "run" else v for k, v in parts if k not in ("part", "echo")}
        return join_entities(kept)


def parse_name(path: Path) -> BidsFile | None:
    """Return None for a hidden file or one that is not named as BIDS names them."""
    name = path.name
    for old, new in _OLD_NAMES.items():
        name = re.sub(old, new, name)
    if name.startswith(".") or not (ending := _SUFFIX.search(f"_{name}")):
        return None
    present = [_entity(short) for short in re.findall(r"(?:^|_)([a-z]+)-", name)]
    found = parse_file_entities(f"/{name}", entities=present) if present else {}
    return BidsFile(path, found, *ending.groups())


def split_extension(path: Path) -> tuple[str, str]:
    stem = re.sub(r"(\.[a-z]+series)?\.[^.]+(\.gz)?$", "", path.name)
    return stem, path.name.removeprefix(stem)


def list_folder(folder: Path) -> list[Path]:
    """Return the entries in order, dangling links included. Links are never resolved."""
    try:
        return [folder / name for name in sorted(os.listdir(folder))]  # noqa: PTH208
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise DataError(
            f"Cannot list {folder}: {error.strerror}. Check its permissions."
        ) from error


def participants_in(root: Path) -> list[str]:
    """Return names such as `sub-01`."""
    entries = (path for path in list_folder(root) if re.fullmatch(r"sub-[^._]+", path.name))
    return [path.name for path in entries if path.is_dir()]


def functional_files(root: Path, participant: str) -> Iterator[BidsFile]:
    person = root / participant
    for folder in [person, *(path for path in list_folder(person) if path.name.startswith("ses-"))]:
        inside = list_folder(folder / "func")
        # HALFpipe has a folder for each task.
        below = (p for task in inside if task.name.startswith("task-") for p in list_folder(task))
        for path in [*inside, *below]:
            if path.name.startswith(f"{participant}_") and (file := parse_name(path)):
                yield file


def inherited_sidecars(file: BidsFile, root: Path, folder: Path | None = None) -> list[Path]:
    """Return the JSON files that apply to `file` under BIDS inheritance, the most specific last."""
    relative = folder or file.path.parent.relative_to(root)
    sidecars = []
    for level in [*reversed(relative.parents), relative]:
        candidates = (parse_name(path) for path in _json_files(root / level, file.suffix))
        applying = [
            each
            for each in candidates
            if each and all(same_value(k, v, file.get(k)) for k, v in each.entities.items())
        ]
        # run-1 and run-01 may be two runs, and then each has its own sidecar.
        applying.sort(key=lambda each: (len(each.entities), each.run_name == file.run_name))
        sidecars += [each.path for each in applying]
    return sidecars


def same_value(entity: str, first: Any, second: Any) -> bool:
    if first is None or second is None:
        return first is second
    if entity in ("run", "res", "echo", "cohort"):
        return unpadded(str(first)) == unpadded(str(second))
    return str(first) == str(second)


def unpadded(label: str) -> str:
    return str(int(label)) if label.isdecimal() else label


def join_entities(entities: Mapping[str, str | None]) -> str:
    return "_".join(f"{name}-{value}" for name, value in entities.items() if value is not None)


@cache
def short_entity_names() -> dict[str, str]:
    """Map the names that pybids and filter files use, such as `acquisition`, to `acq`."""
    names = {short: short for short in (*_PROCESSING, "feature", "setting", "hash")}
    for config in ("bids", "derivatives"):
        for name, entity in Config.load(config).entities.items():
            if short := re.search(r"([a-z]+)-\(", entity.pattern):
                names[name] = names[short[1]] = short[1]
    return names | {"resolution": "res", "density": "den"}


@cache
def _entity(short: str) -> Entity:
    # pybids's own patterns drop what they do not expect, such as run-pre, and that merges runs.
    return Entity(short, rf"[_/]{short}-([^_./]+)")


def _json_files(folder: Path, suffix: str) -> list[Path]:
    try:
        modified = folder.stat().st_mtime_ns
    except OSError:
        return []
    names = _json_names(folder, modified)
    return [folder / name for name in names if f"_{name}".endswith(f"_{suffix}.json")]


@cache
def _json_names(folder: Path, _modified: int) -> list[str]:
    """Remember the names, because the top folder of a large dataset is asked about for every run."""
    return [path.name for path in list_folder(folder) if path.name.endswith(".json")]
