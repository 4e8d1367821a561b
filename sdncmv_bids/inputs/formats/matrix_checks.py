"""What a full matrix of correlations must be like, and what else a matrix may turn out to be."""

from pathlib import Path

import numpy as np

from sdncmv_bids.arrays import Booleans, Floats
from sdncmv_bids.errors import DataError

REMEDY = "Give the full matrix of Pearson's r, Fisher's z or covariance, or the series."
ROUNDING = 1e-3


def measured_part(matrix: Floats, source: str | Path) -> tuple[Floats, Booleans]:
    """Return the symmetric matrix of the nodes that were measured, and which they are."""
    matrix = np.asarray(matrix, float)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise DataError(
            f"{source} has {' x '.join(map(str, matrix.shape))} numbers, and a matrix of "
            "correlations is square. Check that it was copied whole, and that it holds no series."
        )
    filled = ~np.isnan(matrix) & (matrix != 0) & ~np.eye(len(matrix), dtype=bool)
    present = filled.any(axis=0) | filled.any(axis=1)
    if present.sum() < 3:
        raise DataError(f"{source} has values for fewer than 3 nodes. {REMEDY}")
    if not (np.triu(filled).any() and np.tril(filled).any()):
        raise DataError(
            f"{source} is not symmetric: one triangle is empty. Mirror the other into it."
        )
    values = matrix[np.ix_(present, present)]
    _check_symmetry(values, np.flatnonzero(present) + 1, source)
    pairs = pairs_of(values)
    if np.isnan(pairs).any():
        raise DataError(
            f"{source} lacks {np.isnan(pairs).sum():,} values between nodes that have others, so it "
            f"is thresholded or damaged. {REMEDY}"
        )
    if (pairs == np.rint(pairs)).all():
        raise DataError(f"{source} holds only whole numbers: counts, or a binary network. {REMEDY}")
    return values / 2 + values.T / 2, present


def pairs_of(matrix: Floats) -> Floats:
    """Return the values above the diagonal."""
    return matrix[np.triu_indices(len(matrix), 1)]


def unit_diagonal(values: Floats, measure: str) -> Floats:
    """Return the correlations that `values` would be, if they were of this measure."""
    if measure == "covariance":
        scale = np.sqrt(values.diagonal())
        values = values / np.outer(scale, scale)
    result = np.tanh(values) if measure == "z" else values.copy()
    np.fill_diagonal(result, 1)
    return result


def is_nearly_definite(correlations: Floats) -> bool:
    """Say whether no eigenvalue is further below 0 than rounding to two decimals could put it."""
    return bool(np.linalg.eigvalsh(correlations)[0] > -0.01 * np.sqrt(len(correlations)))


def check_correlations(correlations: Floats, source: str | Path, measure: str) -> None:
    """Refuse a matrix that no series could have given."""
    pairs = pairs_of(correlations)
    if (largest := np.abs(pairs).max()) > 1 + ROUNDING:
        raise DataError(
            f"{source}, read as {measure}, has a correlation of size {largest:.3g}, which is "
            f"impossible. {REMEDY}"
        )
    if _is_thresholded(pairs):
        raise DataError(
            f"{source} is thresholded or sparse: {np.mean(pairs == 0):.0%} of its values are 0. "
            f"{REMEDY}"
        )
    # Correlations that come close to 0 so often would also cross it.
    if pairs.min() >= 0 and np.sum(pairs < 0.03) >= 20:
        raise DataError(
            f"{source} has many values near 0 and none below, as p values, absolute correlations "
            f"and coherence have. {REMEDY}"
        )
    if not is_nearly_definite(correlations):
        eigenvalues = np.linalg.eigvalsh(correlations)
        raise DataError(
            f"{source}, read as {measure}, is not positive semi-definite (an eigenvalue is "
            f"{eigenvalues[0]:.2g}). {_suspicion(correlations, eigenvalues[-1], measure)}"
        )


def _check_symmetry(values: Floats, numbers: np.ndarray, source: str | Path) -> None:
    pairs = np.abs(pairs_of(values))
    tolerance = 2 * ROUNDING * pairs[np.isfinite(pairs)].max(initial=0)
    differs = ~np.isclose(values, values.T, rtol=0, atol=tolerance, equal_nan=True)
    if differs.any():
        row, column = np.argwhere(differs)[0]
        raise DataError(
            f"{source} is not symmetric: row {numbers[row]}, column {numbers[column]} has "
            f"{values[row, column]:.4g}, and its mirror has {values[column, row]:.4g}. {REMEDY}"
        )


def _is_thresholded(pairs: Floats) -> bool:
    """Say whether there are more zeros than rounding explains, or a gap around them."""
    zeros, sizes = np.sum(pairs == 0), np.abs(pairs[pairs != 0])
    smallest = sizes.min(initial=1)
    return bool(zeros > 3 * np.sum(sizes == smallest) + 5 or (zeros > 1 and smallest > 0.05))


def _suspicion(correlations: Floats, largest_eigenvalue: float, measure: str) -> str:
    if largest_eigenvalue <= 2 + ROUNDING:  # Those of partial correlations cannot exceed 2.
        return f"It looks like partial correlations. {REMEDY}"
    if pairs_of(correlations).min() >= 0:
        return f"It may hold p values, distances or weights of fibres. {REMEDY}"
    if measure == "r" and is_nearly_definite(unit_diagonal(correlations, "z")):
        return "If it holds Fisher's z, give --measure z."
    return f"It may hold partial correlations or test statistics. {REMEDY}"
