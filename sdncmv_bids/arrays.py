"""The array types used throughout, and the names that a data frame adds to one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Booleans = NDArray[np.bool_]


def column_names(table: Any) -> list[str] | None:
    """Of a data frame. A bare array has none."""
    return list(map(str, table.columns)) if hasattr(table, "columns") else None


def check_same_names(given: list[str] | None, fitted: list[str] | None, subject: str) -> None:
    """Columns are taken by place, so a data frame in another order would be misread."""
    for name, expected in zip(given or (), fitted or (), strict=False):
        if name != expected:
            raise ValueError(
                f"The {subject} have the column {name!r} where {expected!r} is expected. Give the "
                "same columns in the same order."
            )
