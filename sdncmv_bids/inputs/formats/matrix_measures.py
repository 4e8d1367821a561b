"""Whether a study's matrices hold r, Fisher's z or covariance, by the evidence of them all."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from sdncmv_bids.arrays import Floats
from sdncmv_bids.errors import DataError, UsageError
from sdncmv_bids.inputs.formats.matrix_checks import (
    REMEDY,
    ROUNDING,
    is_nearly_definite,
    measured_part,
    pairs_of,
    unit_diagonal,
)

logger = logging.getLogger(__name__)

Measure = Literal["r", "z", "covariance"]
Diagonal = Literal["1", "0 or NaN", "infinity", "variances"]

_CAPS = (2.6, 19.1)  # Tools write z for an r from 0.99 to the last number below 1.
_ROUNDED_INFINITIES = ((7.2, 8.7), (17.0, 19.1))  # z for an r of almost 1, in 32 and 64 bits
_NODES_TO_JUDGE = 100  # over all matrices


@dataclass(frozen=True)
class _Evidence:
    source: str | Path
    nodes: int
    diagonal: Diagonal
    measure: Measure  # what this matrix alone suggests
    eigenvalues: tuple[float, float]  # the smallest and the largest
    strongest_negative: float  # the share of negative values among the strongest


def find_measure(matrices: Iterable[tuple[str | Path, Floats]]) -> tuple[Measure, str]:
    """Return the measure that these named matrices share, and the reason to think so."""
    found = [_evidence(matrix, source) for source, matrix in matrices]
    _check_full(found)
    by_measure = {each.measure: each for each in found}
    _check_alike(found, by_measure)
    if "covariance" in by_measure:
        return "covariance", "the diagonal holds variances"
    if "z" not in by_measure:
        if any(each.diagonal != "1" for each in found):
            logger.warning(
                "The diagonal does not tell r from Fisher's z. No value is beyond 1, so they are "
                "read as r. If they are z, give --measure z."
            )
        return "r", "no value is beyond 1"
    if by_measure["z"].diagonal == "infinity":
        return "z", "the diagonal is infinite, or capped"
    beyond = sum(each.measure == "z" for each in found)
    return "z", f"{beyond} of {len(found)} matrices have values beyond 1"


def _evidence(matrix: Floats, source: str | Path) -> _Evidence:
    values = measured_part(matrix, source)[0]
    diagonal, pairs = _diagonal(values, source), pairs_of(values)
    measure: Measure = "z" if diagonal == "infinity" or np.abs(pairs).max() > 1 + ROUNDING else "r"
    measure = "covariance" if diagonal == "variances" else measure
    correlations = unit_diagonal(values, measure).clip(-1, 1)
    eigenvalues, pairs = np.linalg.eigvalsh(correlations), pairs_of(correlations)
    if diagonal == "0 or NaN" and measure == "r" and eigenvalues[-1] > 2 + ROUNDING:
        # Fisher's z of partial correlations seldom passes 1, and so passes for r.
        eigenvalues = np.linalg.eigvalsh(unit_diagonal(values, "z"))
    negative = float(np.mean(pairs[np.argsort(-np.abs(pairs))[: len(values)]] < 0))
    return _Evidence(
        source, len(values), diagonal, measure, (eigenvalues[0], eigenvalues[-1]), negative
    )


def _diagonal(values: Floats, source: str | Path) -> Diagonal:
    diagonal = values.diagonal()
    if (np.abs(diagonal - 1) <= ROUNDING).all():
        return "1"
    if (
        np.isnan(diagonal)
        | (np.abs(diagonal) < 1e-9 * np.median(np.abs(pairs_of(values))))
        | (diagonal == 0)
    ).all():
        return "0 or NaN"
    if (np.isposinf(diagonal).any() and not (diagonal < _CAPS[0]).any()) or _is_capped(values):
        return "infinity"
    if not ((diagonal > 0).all() and np.isfinite(values).all()):
        raise DataError(
            f"{source} has neither variances nor 1, 0, NaN or infinity all along its diagonal. It "
            f"may hold tangent values or differences. {REMEDY}"
        )
    # Standardised series have variances near 1. Any other constant may have been filled in.
    is_constant = np.ptp(diagonal) <= ROUNDING * diagonal[0]
    if is_constant and abs(diagonal[0] - 1) > 0.1 and np.abs(pairs_of(values)).max() <= 1:
        raise UsageError(
            f"{source} has {diagonal[0]:.3g} all along its diagonal, so it could hold r, Fisher's z "
            "or covariance. Say which with --measure."
        )
    return "variances"


def _is_capped(values: Floats) -> bool:
    """Say whether the diagonal holds what stands in for an infinite z."""
    low, high = values.diagonal().min(), values.diagonal().max()
    bounds = [*_ROUNDED_INFINITIES, *([_CAPS] if high - low <= ROUNDING else [])]
    within = any(first <= low and high <= last for first, last in bounds)
    return within and is_nearly_definite(unit_diagonal(values, "z"))


def _check_alike(found: Sequence[_Evidence], by_measure: dict[Measure, _Evidence]) -> None:
    """Refuse a mixture. Weak z can stay within 1, and r is the covariance of standard series."""
    if len(by_measure) == 1:
        return
    first, second = (by_measure[each] for each in sorted(by_measure, reverse=True)[:2])
    diagonals = {each.diagonal for each in found}
    if "z" not in by_measure:
        alike = diagonals == {"1", "variances"}
    else:
        # A single wrong value must not turn a whole study's r into z.
        beyond = sum(each.measure == "z" for each in found)
        needed = len(found) / 2 if diagonals == {"1"} else min(2, len(found) / 2)
        alike = len(diagonals) == 1 and beyond >= needed
    if not alike:
        raise DataError(
            f"{first.source} looks like {first.measure}, and {second.source} like {second.measure}. "
            "Give everyone the same measure, or name it with --measure if they have."
        )


def _check_full(found: Sequence[_Evidence]) -> None:
    """Refuse partial correlations and precision matrices, which can be positive definite too."""
    if (nodes := sum(each.nodes for each in found)) < _NODES_TO_JUDGE:
        return
    smallest, largest = np.array([each.eigenvalues for each in found]).T
    kind = None
    if all(each.measure == "covariance" for each in found):
        # A brain's strongest covariances are positive, and in noise about half of them are.
        if np.mean([each.strongest_negative for each in found]) > max(0.6, 0.5 + 1.5 / nodes**0.5):
            kind = "a precision matrix: its strongest values are negative"
    # The spectrum of partial correlations is the mirror image, about 1, of a definite one.
    elif largest.max() <= 2 + ROUNDING and (
        np.median(largest) > 1.95 or (1 - smallest > largest - 1).all()
    ):
        kind = "partial correlations: no eigenvalue is above 2"
    if kind:
        raise DataError(
            f"{found[0].source} looks like {kind}. {REMEDY} If it is one, say so with --measure."
        )
