"""Each scan's array: from a file of its own, or from its place in a stack."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sdncmv_bids.errors import DataError, UsageError, listing
from sdncmv_bids.inputs.loose.arrays import LooseArray, describe
from sdncmv_bids.inputs.loose.patterns import (
    Identity,
    bids_label,
    find_files,
    is_pattern,
    patterns_in,
)
from sdncmv_bids.inputs.loose.people import PeopleTable
from sdncmv_bids.inputs.loose.readers import read_arrays
from sdncmv_bids.inputs.loose.request import Request

_NUMBERED_FILES = {r"dr_stage1_subject\d{5}\.txt": "FSL", r"ROI_Subject\d{3}_.*": "CONN"}


@dataclass(frozen=True)
class LooseScan:
    identity: Identity
    path: Path
    source: str  # for a message: the file, and the place in it
    array: LooseArray


class LooseScans:
    """The scans that FILES means. Each pass reads the files again, so that one is in memory."""

    def __init__(self, request: Request, people: PeopleTable | None) -> None:
        self._variable = request.variable
        self._stacked: Mapping[Identity, LooseArray] = {}
        if is_pattern(request.files):
            self.paths = find_files(request.files)
        else:
            self._stacked = _unstack(Path(request.files), request.variable, people)
            self.paths = dict.fromkeys(self._stacked, Path(request.files))
        if people:
            name = next(iter(self.paths.values())).name
            tools = (tool for form, tool in _NUMBERED_FILES.items() if re.fullmatch(form, name))
            people.match((each.participant for each in self.paths), next(tools, None))

    def __iter__(self) -> Iterator[LooseScan]:
        for identity, path in self.paths.items():
            if self._stacked:
                yield LooseScan(identity, path, f"{path} ({identity})", self._stacked[identity])
            else:
                yield LooseScan(identity, path, str(path), self._only_array(path))

    def _only_array(self, path: Path) -> LooseArray:
        first, *others = read_arrays(path, self._variable)
        if others and first.name:
            names = listing(each.name for each in (first, *others))
            raise UsageError(f"{path} holds the arrays {names}. Choose one with --variable.")
        values = first.values.squeeze() if first.values.ndim == 3 else first.values
        if others or values.ndim != 2:
            raise UsageError(
                f"{path} holds a stack of arrays, and not one scan. Give one stack alone as FILES, "
                "or save each scan in a file of its own."
            )
        return replace(first, values=values)


def is_matrix(values: np.ndarray) -> bool:
    """Say whether an array is square, and symmetric or with a constant diagonal, as no series is."""
    if values.shape[0] != values.shape[1]:
        return False
    constant = len(np.unique(values.diagonal())) == 1
    return constant or np.allclose(values, values.T, rtol=1e-3, atol=0, equal_nan=True)


def _unstack(
    path: Path, variable: str | None, people: PeopleTable | None
) -> dict[Identity, LooseArray]:
    if path.is_dir():
        raise UsageError(
            f"FILES is a folder. Name its files, as in {listing(patterns_in(path), 6)}."
        )
    arrays = read_arrays(path, variable)
    if len(arrays) == 1 and arrays[0].values.ndim == 2:
        raise UsageError(
            f"{path} holds one array ({describe(arrays[0].values)}), and no stack. If it is one "
            "person's, put {participant} in FILES, in place of their id. If it has a row or a "
            "column of edges for each person, save their square matrices instead."
        )
    if len(arrays) > 1 and any(each.values.ndim != 2 for each in arrays):
        raise DataError(f"{path} holds several stacks. Join them into one, in the table's order.")
    if arrays[0].name and not all(re.fullmatch(r"arr_\d+", str(each.name)) for each in arrays):
        return _by_name(arrays, path, people)
    if people is None:
        raise UsageError(
            f"{path} is a stack, which does not say whose arrays it holds. Give a table with a row "
            "for each, in their order, as --participants-file."
        )
    if len(arrays) == 1:
        slices = np.moveaxis(arrays[0].values, _people_axis(arrays[0].values, path, people), 0)
        arrays = [replace(arrays[0], values=each) for each in slices]
    if len(arrays) != len(people):
        raise _miscount(f"{len(arrays)} arrays", path, people)
    return dict(zip(people.in_order(), arrays, strict=True))


def _by_name(
    arrays: Sequence[LooseArray], path: Path, people: PeopleTable | None
) -> dict[Identity, LooseArray]:
    named = {Identity(bids_label(str(each.name), "sub")): each for each in arrays}
    labels = [each.participant for each in named]
    are_ids = people.knows_any(labels) if people else all(re.search(r"\d", each) for each in labels)
    if not are_ids or len(named) < len(arrays) or not all(labels):
        raise UsageError(
            f"{path} holds the arrays {listing((each.name for each in arrays), 5)}, whose names are "
            "not people's ids. Name them as the table of --participants-file does."
        )
    return named


def _people_axis(stack: np.ndarray, path: Path, people: PeopleTable) -> int:
    """Return the axis along which matrices are stacked, or else the one as long as the table."""
    axes = [k for k in range(3) if is_matrix(np.moveaxis(stack, k, 0)[0])]
    axes = [k for k in axes if stack.shape[k] == len(people)] or axes
    axes = axes or [k for k in range(3) if stack.shape[k] == len(people)]
    if not axes:
        raise _miscount(f"a stack of {describe(stack)}", path, people)
    if len(axes) > 1:
        raise DataError(
            f"{path} holds a stack of {describe(stack)}, and more than one of its axes could be "
            f"the {len(people)} people of {people.path}. Save each person in a file of their own."
        )
    return axes[0]


def _miscount(held: str, path: Path, people: PeopleTable) -> DataError:
    return DataError(
        f"{path} holds {held}, and {people.path} has {len(people)} rows. Give the table a row for "
        "each array, in their order."
    )
