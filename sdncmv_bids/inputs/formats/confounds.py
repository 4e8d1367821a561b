"""fMRIPrep's confounds, from version 1.0 on, under today's names."""

import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sdncmv_bids.arrays import Floats
from sdncmv_bids.errors import DataError, listing
from sdncmv_bids.files.tables import read_table
from sdncmv_bids.files.text import read_json
from sdncmv_bids.settings import SeriesSettings

logger = logging.getLogger(__name__)

MOTION = tuple(f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz")
TISSUES = ("global_signal", "white_matter", "csf")

_EXPANSIONS = ("", "_derivative1", "_power2", "_derivative1_power2")
_COMPONENTS_PER_TISSUE = 5
_COMPCOR_HIGH_PASS = 1 / 128  # fMRIPrep filters at this before it finds components.
_HEAD_RADIUS_MM = 50
_OLD_NAMES = {
    **dict(zip(("X", "Y", "Z", "RotX", "RotY", "RotZ"), MOTION, strict=True)),
    **dict(zip(("GlobalSignal", "WhiteMatter", "CSF"), TISSUES, strict=True)),
    "FramewiseDisplacement": "framewise_displacement",
    "stdDVARS": "std_dvars",
    "non-stdDVARS": "dvars",
    "aCompCor": "a_comp_cor_",
    "tCompCor": "t_comp_cor_",
    "Cosine": "cosine",
    "NonSteadyStateOutlier": "non_steady_state_outlier",
}


class Confounds:
    """One run's table. Only the columns that are asked for are checked."""

    def __init__(self, path: Path) -> None:
        table = read_table(path)
        self.path = path
        self._table = replace(table, columns=[_modern(name) for name in table.columns])
        self.rows, self.names = len(table.rows), [name for name in self._table.columns if name]
        self._filtered: dict[str, Floats] = {}

    def filter_motion(self, change: Callable[[Floats], Floats], first_used: int) -> None:
        """Replace the motion parameters, and all that follows from them, by filtered ones."""
        motion = self.columns(MOTION, first_used)
        if len(motion[first_used:]):
            motion[first_used:] = change(motion[first_used:])
            motion[:first_used] = motion[first_used]
        self._filtered = dict(zip(MOTION, motion.T, strict=True))

    def has(self, name: str) -> bool:
        return self._table.find(name) is not None

    def non_steady_volumes(self) -> int:
        flags = [self._column(name) for name in self._numbered("non_steady_state_outlier")]
        return int(max(np.flatnonzero(np.nansum(flags, axis=0)), default=-1)) + 1

    def displacement(self, first_used: int = 0) -> Floats:
        """Return the framewise displacement in mm (Power et al. 2012), NaN for the first volume."""
        if not self._filtered and self._table.find("framewise_displacement") is not None:
            return self._checked("framewise_displacement", first_used)
        motion = np.column_stack([self._checked(name, first_used) for name in MOTION])
        steps = np.abs(np.diff(motion, axis=0, prepend=np.nan))
        return steps @ np.repeat([1, _HEAD_RADIUS_MM], 3)

    def regressors(self, settings: SeriesSettings, first_used: int) -> tuple[list[str], Floats]:
        """Return the names, and volumes x regressors."""
        names = list(dict.fromkeys([*self._strategy(settings), *map(_modern, settings.confounds)]))
        return names, self.columns(names, first_used)

    def columns(self, names: Sequence[str], first_used: int) -> Floats:
        matrix = np.empty((self.rows, len(names)))
        for k, name in enumerate(names):
            matrix[:, k] = self._checked(name, first_used)
        # A derivative has no first value. The second makes no step for the filter to ring on.
        matrix[0] = np.where(np.isnan(matrix[0]), matrix[1], matrix[0])
        return matrix

    def _strategy(self, settings: SeriesSettings) -> list[str]:
        if settings.denoise == "acompcor":
            drifts = self._numbered("cosine") if settings.high_pass < _COMPCOR_HIGH_PASS else []
            return [*_expanded(MOTION, _EXPANSIONS[:2]), *self._components(), *drifts]
        return {
            "9P": [*MOTION, *TISSUES],
            "24P": _expanded(MOTION, _EXPANSIONS),
            "36P": _expanded((*MOTION, *TISSUES), _EXPANSIONS),
            "none": [],
        }[settings.denoise]

    def _components(self) -> list[str]:
        """Return five components each from white matter and CSF. Their names differ between versions."""
        sidecar = self.path.with_suffix(".json")
        names = [name for prefix in "awc" for name in self._numbered(f"{prefix}_comp_cor_")]
        if sidecar.exists() or sidecar.is_symlink():
            entries = {k: v for k, v in read_json(sidecar).items() if isinstance(v, dict)}
            mask_of = {name: entries.get(name, {}).get("Mask") for name in names}
        else:
            mask_of = {name: {"w": "WM", "c": "CSF"}.get(name[0]) for name in names}
        tissues = [[name for name in names if mask_of[name] == mask] for mask in ("WM", "CSF")]
        if all(tissues):
            return [name for own in tissues for name in own[:_COMPONENTS_PER_TISSUE]]
        if 0 < len(names) <= 6:  # Before 1.4 there were six, from one combined mask.
            logger.warning("These confounds have aCompCor of a combined mask only, which is used.")
            return names
        raise DataError(
            f"{self.path} has {len(names)} aCompCor columns, and {sidecar.name} does not say which "
            "are from white matter and CSF. Restore that sidecar, or use --denoise 9P."
        )

    def _numbered(self, prefix: str) -> list[str]:
        names = [name for name in self._table.columns if re.fullmatch(rf"{prefix}_?\d+", name)]
        return sorted(names, key=lambda name: int(re.findall(r"\d+", name)[-1]))

    def _checked(self, name: str, first_used: int) -> Floats:
        values = self._column(name)
        if np.isnan(values).all():
            raise DataError(f"{self.path} has n/a all through its column {name}. {_remedy(name)}")
        first = max(first_used, 1)
        if len(gaps := np.flatnonzero(np.isnan(values[first:]))):
            raise DataError(
                f"{self.path}, line {self._table.lines[first + gaps[0]]}, has no value for {name}. "
                "Only the first row may be n/a. Restore or mend the file, or run fMRIPrep again."
            )
        return values

    def _column(self, name: str) -> Floats:
        if name in self._filtered:
            return self._filtered[name]
        if self._filtered and name == "framewise_displacement":
            return self.displacement()
        outdated = self._filtered and re.sub("_derivative1|_power2", "", name) in MOTION
        if not outdated and (column := self._table.find(name)) is not None:
            return self._table.numbers(column)
        if name.endswith("_power2"):
            return self._column(name.removesuffix("_power2")) ** 2
        if name.endswith("_derivative1"):
            return np.diff(self._column(name.removesuffix("_derivative1")), prepend=np.nan)
        raise DataError(
            f"{self.path} has no column {name!r}. It has {listing(self._table.columns)}. Check "
            "--confounds and --denoise. --confounds-dir adds columns from other files."
        )


def read_regressors(
    tables: Sequence[Confounds], asked: Sequence[str], first_used: int, own: Confounds | None
) -> dict[str, Floats]:
    """Return the columns of a user's tables: those that are `asked` for, or else all of them."""
    chosen = [(table, name) for table in tables for name in asked if table.has(name)]
    chosen = chosen or [(table, name) for table in tables for name in table.names]
    columns: dict[str, Floats] = {}
    holders: dict[str, Confounds] = {}
    for table, name in chosen:
        columns[name] = table.columns([name], first_used)[:, 0]
        other = holders.setdefault(name, own if own and own.has(name) else table)
        if not np.allclose(other.columns([name], first_used)[:, 0], columns[name], equal_nan=True):
            raise DataError(
                f"{table.path} and {other.path} both have a column {name!r}. Rename one."
            )
    return columns


def without_hash(name: str) -> str:
    """Return a column's name without the ending of XCP-D's multiverse layout."""
    return re.sub(r"_hash-[A-Za-z0-9+]+$", "", name)


def _remedy(name: str) -> str:
    if name.startswith(TISSUES):
        return (
            "fMRIPrep writes that when the tissue's mask is empty, so the file is not damaged. Use "
            "a strategy without it, such as --denoise 24P."
        )
    return "Choose a --denoise and --confounds that do without it, or fill it in."


def _expanded(names: tuple[str, ...], endings: tuple[str, ...]) -> list[str]:
    return [name + ending for name in names for ending in endings]


def _modern(name: str) -> str:
    name = without_hash(name)
    stem = name.rstrip("0123456789")
    return _OLD_NAMES[stem] + name[len(stem) :] if stem in _OLD_NAMES else name
