"""Readers of NumPy's files. Nothing is unpickled, since that could run code."""

import zipfile
from pathlib import Path

import numpy as np

from sdncmv_bids.files.text import damage_reported, require_content
from sdncmv_bids.inputs.loose.arrays import (
    LooseArray,
    check_size,
    chosen_variable,
    is_table_or_stack,
)

_KIND = "NumPy's numbers, without pickled objects"


def read_npy(path: Path, variable: str | None) -> list[LooseArray] | None:
    if path.suffix.lower() != ".npy":
        return None
    require_content(path)
    check_size(path.stat().st_size, path)
    with damage_reported(path, _KIND):
        values = np.lib.format.open_memmap(path, "r")
    chosen_variable(["array"] * is_table_or_stack(values), {"array": values}, None, path)
    return [LooseArray(values, "NumPy")]


def read_npz(path: Path, variable: str | None) -> list[LooseArray] | None:
    """Read one array of an archive, or all of them where each is a person's."""
    if path.suffix.lower() != ".npz":
        return None
    require_content(path)
    with damage_reported(path, _KIND):
        with zipfile.ZipFile(path) as archive:
            check_size(sum(entry.file_size for entry in archive.infolist()), path)
        with np.load(path, allow_pickle=False) as saved:
            names = [variable] if variable and variable in saved else saved.files
            held = {name: np.asarray(saved[name]) for name in names}
    usable = [name for name, values in held.items() if is_table_or_stack(values)]
    if variable is None and len(usable) > 1 and all(each.ndim == 2 for each in held.values()):
        return [LooseArray(values, "NumPy", name=name) for name, values in held.items()]
    return [LooseArray(held[chosen_variable(usable, held, variable, path)], "NumPy")]
