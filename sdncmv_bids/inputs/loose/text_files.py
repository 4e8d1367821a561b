"""Readers of text: C-PAC, AFNI's 3dNetCorr, DPABI, FSL's dual regression, and any other table."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sdncmv_bids.files.tables import as_number
from sdncmv_bids.inputs.formats.number_grids import is_word, read_grid
from sdncmv_bids.inputs.loose.arrays import LooseArray

# The names that R, MATLAB and Excel give to columns that have none.
_PLACEHOLDER = re.compile(r"(v|x|var|col|column|\.\.\.)[ _]?(\d+)", re.IGNORECASE)
_VOLUME = re.compile(r"(t|tp|tr|time|timepoint|vol|volume|frame|scan)[ _-]?\d+", re.IGNORECASE)


def read_cpac(path: Path, variable: str | None) -> list[LooseArray] | None:
    """Read a .1D file. Its header has the atlas's labels, as #1 or as Mean_1."""
    if path.suffix.lower() != ".1d":
        return None
    (array,) = read_any_table(path, variable)
    labels = tuple(re.sub(r"^(NZ)?Mean_", "", name) for name in array.column_names)
    if not labels:
        return [array]
    return [replace(array, format="C-PAC", layout="volumes-by-nodes", column_names=labels)]


def read_netcorr(path: Path, variable: str | None) -> list[LooseArray] | None:
    """Read a .netts file. With -ts_label, each row starts with its region's label."""
    if path.suffix.lower() != ".netts":
        return None
    (array,) = read_any_table(path, variable)
    return [replace(array, format="AFNI 3dNetCorr", layout="nodes-by-volumes")]


def read_dpabi_text(path: Path, variable: str | None) -> list[LooseArray] | None:
    if not path.name.startswith("ROISignals_"):
        return None
    (array,) = read_any_table(path, variable)
    return [replace(array, format="DPABI", layout="volumes-by-nodes")]


def read_dual_regression(path: Path, variable: str | None) -> list[LooseArray] | None:
    if not path.name.startswith("dr_stage1_"):
        return None
    (array,) = read_any_table(path, variable)
    return [replace(array, format="FSL dual regression", layout="volumes-by-nodes")]


def read_any_table(path: Path, variable: str | None) -> list[LooseArray]:
    """Read numbers with any delimiter. Names on one side alone say that the nodes are there."""
    grid = read_grid(path)
    array = LooseArray(
        grid.values, "table", None, _names(grid.row_names), _names(grid.column_names)
    )
    across, down = _name_nodes(array.column_names), _name_nodes(array.row_names)
    if across != down:
        array = replace(array, layout="volumes-by-nodes" if across else "nodes-by-volumes")
    return [array]


def _names(cells: tuple[str, ...]) -> tuple[str, ...]:
    """Return no names for cells that only count places, as 0, 1, 2 and V1, V2, V3 do."""
    cells = tuple(re.sub(r"^(\d+)[.,]0+$", r"\1", cell) for cell in cells)
    matches = [_PLACEHOLDER.fullmatch(cell) for cell in cells]
    counted = [match and int(match[2]) for match in matches] == list(range(1, len(cells) + 1))
    return () if counted or list(map(as_number, cells)) == list(range(len(cells))) else cells


def _name_nodes(names: Sequence[str]) -> bool:
    return bool(names) and all(is_word(name) and not _VOLUME.fullmatch(name) for name in names)
