"""The reader of MATLAB's files, of any version: DPABI's series, and stacks for NBS and CPM."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pymatreader

from sdncmv_bids.errors import DataError
from sdncmv_bids.files.text import damage_reported, require_content
from sdncmv_bids.inputs.loose.arrays import (
    LooseArray,
    check_size,
    chosen_variable,
    is_table_or_stack,
)

_KIND = "a MATLAB file"


def read_matlab(path: Path, variable: str | None) -> list[LooseArray] | None:
    """Read an array, or a cell array with one for each person. It may be a field, as in net.Z."""
    if path.suffix.lower() != ".mat":
        return None
    shapes = variable_shapes(path)
    wanted = [name for name in shapes if name == (variable or "").split(".")[0]]
    held = dict(_flattened(load_variables(path, wanted or list(shapes))))
    usable = [name for name, value in held.items() if all(map(is_table_or_stack, _cells(value)))]
    name = chosen_variable(usable, held, variable, path)
    if name == "ROISignals":
        return [LooseArray(each, "DPABI", "volumes-by-nodes") for each in _cells(held[name])]
    if isinstance(held[name], list) and min(shapes.get(name, (1,))) > 1:
        raise DataError(f"{path} has rows and columns of cells in {name}. Save one list of cells.")
    return [LooseArray(each, "MATLAB") for each in _cells(held[name])]


def variable_shapes(path: Path) -> dict[str, tuple[int, ...]]:
    """Return the shape of each variable in a file, without loading any."""
    require_content(path)
    check_size(path.stat().st_size, path)
    with damage_reported(path, _KIND), warnings.catch_warnings(action="ignore"):
        listed = pymatreader.whosmat(path)
        return {name: shape for name, shape, _ in listed if not name.startswith(("#", "__"))}


def load_variables(path: Path, names: Sequence[str]) -> dict[str, Any]:
    shapes = variable_shapes(path)
    check_size(sum(8 * math.prod(shapes[name]) for name in names), path)
    with damage_reported(path, _KIND), warnings.catch_warnings(action="ignore"):
        loaded = pymatreader.read_mat(path, names)
        return {name: loaded[name] for name in names}


def _flattened(fields: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _cells(value: Any) -> list[Any]:
    return value if isinstance(value, list) and value else [value]
