"""What every reader of a loose format returns, and what the binary formats share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from sdncmv_bids.arrays import Floats
from sdncmv_bids.errors import DataError, UsageError, listing
from sdncmv_bids.inputs.loose.request import Layout

MAX_ARRAY_BYTES = 4 * 2**30


@dataclass(frozen=True)
class LooseArray:
    """One person's series or matrix, or a 3D stack of them, and what its format says of it."""

    values: np.ndarray
    format: str
    layout: Layout | None = None  # only where the format fixes it
    row_names: tuple[str, ...] = ()
    column_names: tuple[str, ...] = ()
    coordinates: Floats | None = None  # of the columns
    name: str | None = None  # in a file that has an array for each person


class Reader(Protocol):
    def __call__(self, path: Path, variable: str | None) -> Sequence[LooseArray] | None:
        """Return a file's arrays, or None if it is not of this reader's format."""


def check_size(size: int, path: Path) -> None:
    if size > MAX_ARRAY_BYTES:
        raise DataError(
            f"{path} holds {size >> 20:,} MB of numbers, and the limit is {MAX_ARRAY_BYTES >> 20:,} "
            "MB. Save each person in a file of their own."
        )


def is_table_or_stack(value: object) -> bool:
    """Say whether a value is real numbers in two or three dimensions, and more than a list."""
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "fiu":
        return False
    return value.ndim in (2, 3) and value.size > 0 and sorted(value.shape)[-2] >= 3


def chosen_variable(
    usable: Sequence[str], held: Mapping[str, object], wanted: str | None, path: Path
) -> str:
    """Return the name of the array to read: the one that is `wanted`, or the only usable one."""
    if wanted in usable or (wanted is None and len(usable) == 1):
        return wanted or usable[0]
    contents = listing(f"{name} ({describe(value)})" for name, value in held.items())
    if not usable:
        raise DataError(
            f"{path} has no array of series or correlations, which is real numbers in 2 or 3 "
            f"dimensions. It holds: {contents}. Check that it is the file you meant."
        )
    raise UsageError(f"{path} holds {contents}. Choose among {listing(usable)} with --variable.")


def describe(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"{' x '.join(map(str, value.shape)) or 'one'} {value.dtype.name}"
    return f"{len(value)} cells" if isinstance(value, list) else type(value).__name__
