"""What the sidecars of series and matrices say of a run, in the words of each tool."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sdncmv_bids.arrays import Floats
from sdncmv_bids.errors import DataError
from sdncmv_bids.files.tables import as_number, is_missing
from sdncmv_bids.files.text import read_json
from sdncmv_bids.inputs.bids.names import BidsFile
from sdncmv_bids.inputs.formats.nifti import PLAUSIBLE_TR, stated_repetition_time


def stated_spacing(sidecars: Sequence[Path], source: BidsFile) -> float | None:
    """Return the seconds between volumes, from `RepetitionTime` or else `SamplingFrequency`."""
    if seconds := stated_repetition_time(sidecars):
        return seconds
    # XCP-D writes the word TR here, HALFpipe seconds, and the others hertz.
    if not (rate := as_number(str(_stated(sidecars, "SamplingFrequency")[1]))):
        return None
    seconds = rate if source.get("feature") else 1 / rate
    return seconds if PLAUSIBLE_TR[0] <= seconds <= PLAUSIBLE_TR[1] else None


def stated_displacement(sidecars: Sequence[Path]) -> float | None:
    """Return the mean framewise displacement in mm, as giga_connectome and HALFpipe state it."""
    return _amount(sidecars, "MeanFramewiseDisplacement", "FDMean")


def stated_volumes(sidecars: Sequence[Path]) -> int | None:
    return int(_amount(sidecars, "NumberOfVolumes") or 0) or None


def stated_coverage(sidecars: Sequence[Path], columns: int) -> Floats:
    """Return the share of each column's region that HALFpipe found usable, or else ones."""
    listed = _stated(sidecars, "Coverage")[1]
    if not isinstance(listed, list) or len(listed) != columns:
        return np.ones(columns)
    return np.array([as_number(str(share)) or 0.0 for share in listed])


def _amount(sidecars: Sequence[Path], *names: str) -> float | None:
    path, value = _stated(sidecars, *names)
    if value is None or is_missing(text := str(value).strip()):
        return None
    if (number := as_number(text)) is None or number < 0:
        raise DataError(f"{path} gives {value!r} for {' or '.join(names)}. Write a number there.")
    return number


def _stated(sidecars: Sequence[Path], *names: str) -> tuple[Path | None, Any]:
    """Return the most specific sidecar that has one of these keys, and its value."""
    for path in reversed(sidecars):
        content = read_json(path)
        for name in names:
            if content.get(name) is not None:
                return path, content[name]
    return None, None
