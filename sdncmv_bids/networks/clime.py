"""CLIME (Cai, Liu and Luo 2011): a sparse inverse of a covariance matrix, with a proof."""

import warnings

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from sdncmv_bids.arrays import Booleans, Floats, Integers
from sdncmv_bids.errors import DataError
from sdncmv_bids.networks.simplex import DUAL, PRIMAL, solve_column
from sdncmv_bids.networks.splitting import RoughSolver
from sdncmv_bids.parallel import one_blas_thread

_ROUGH_STEPS = 100
_CERTIFIED_GAP = 1e-9
_WELL_CONDITIONED = 1e4


def clime(covariance: ArrayLike, lam: float, *, symmetrise: bool = True) -> Floats:
    """Estimate a sparse precision matrix from `covariance` as given: no scaling, no ridge.

    Column j minimises |b|_1 subject to |S b - e_j|_inf <= lam. Of each pair of entries the one
    of smaller magnitude is kept, unless `symmetrise` is false.

    >>> clime([[2.0, 0.0], [0.0, 4.0]], 0.2).round(6).tolist()
    [[0.4, 0.0], [0.0, 0.2]]
    """
    with one_blas_thread():
        columns = ColumnSolver(covariance).solve(lam)
    return keep_smaller(columns) if symmetrise else columns


def keep_smaller(columns: Floats) -> Floats:
    """Symmetrise. Where a pair ties in magnitude, the upper triangle decides the sign."""
    upper = np.triu(np.where(np.abs(columns) <= np.abs(columns.T), columns, columns.T))
    return upper + np.triu(upper, 1).T


class ColumnSolver:
    """Solves all columns for one matrix. Each lambda starts from the answer to the last."""

    def __init__(self, covariance: ArrayLike) -> None:
        matrix = _checked(covariance)
        # Tolerances are absolute, so solve at unit scale. A power of two changes no digit.
        self._unit = 2.0 ** np.round(np.log2(np.abs(matrix).max()))
        self._matrix = matrix / self._unit
        values, vectors = np.linalg.eigh(self._matrix)
        self._rough = RoughSolver(self._matrix, values, vectors)
        self._condition = values[-1] / values[0] if values[0] > 0 else np.inf
        self._inverse = (vectors / values) @ vectors.T if self._condition < 1e12 else None
        self._solution: tuple[float, Integers, Floats] | None = None

    @property
    def inverse(self) -> Floats | None:
        """The answer at lambda 0, or None for a singular matrix."""
        return None if self._inverse is None else self._inverse / self._unit

    def approximate(self, lam: float, steps: int) -> Floats:
        """Columns after `steps` more rough iterations, which also bring the exact answer nearer."""
        return self._rough.advance(lam, steps).T / self._unit

    def solve(self, lam: float, rough_steps: int = _ROUGH_STEPS) -> Floats:
        """The exact columns, each proved optimal by a dual solution."""
        if not 0 < lam < np.inf:
            raise DataError(f"CLIME needs a lambda above 0, and got {lam}.")
        p, lam = len(self._matrix), float(lam)
        segments, points = self._start(lam, rough_steps)
        self._pivot(lam, segments, points)
        for column in np.flatnonzero(~self._certified(lam, points, np.arange(p))).tolist():
            self._rescue(column, lam, segments[column], points[column])
        self._solution = lam, segments, points
        return points[:, PRIMAL, :p].T / self._unit

    def _start(self, lam: float, rough_steps: int) -> tuple[Integers, Floats]:
        if self._solution is None:
            self._rough.advance(lam, rough_steps)
            return self._rough.start()
        last_lam, segments, points = self._solution
        points[:, PRIMAL, len(points) :] *= lam / last_lam
        return segments, points

    def _pivot(self, lam: float, segments: Integers, points: Floats) -> None:
        p = len(self._matrix)
        dense = np.count_nonzero(segments[:, :p]) > p * p / 2
        if self._inverse is not None and dense and self._condition < _WELL_CONDITIONED:
            for j, offset in enumerate(self._inverse):
                segment, point = np.roll(segments[j], p), np.roll(points[j], p, axis=1)
                solve_column(self._inverse, offset, p, lam, segment, point)
                segments[j], points[j] = np.roll(segment, p), np.roll(point, p, axis=1)
        else:
            for j, offset in enumerate(-np.eye(p)):
                solve_column(self._matrix, offset, 0, lam, segments[j], points[j])

    def _certified(self, lam: float, points: Floats, columns: Integers) -> Booleans:
        """Weak duality, from the matrix alone: any z with |S z| <= 1 bounds |b|_1 from below."""
        p, rows = len(self._matrix), np.arange(len(columns))
        b, z = points[:, PRIMAL, :p], -points[:, DUAL, p:]
        with np.errstate(all="ignore"):
            residual = b @ self._matrix
            residual[rows, columns] -= 1
            z = z / np.maximum(np.abs(z @ self._matrix).max(axis=1, keepdims=True), 1)
            bound = z[rows, columns] - lam * np.abs(z).sum(axis=1)
            objective = np.abs(b).sum(axis=1)
            feasible = np.abs(residual).max(axis=1) <= lam + _CERTIFIED_GAP
            return feasible & (objective - bound <= _CERTIFIED_GAP * np.maximum(objective, 1))

    def _rescue(self, column: int, lam: float, segment: Integers, point: Floats) -> None:
        """Slower and surer ways, in turn: a fresh inverse, a start from zero, and HiGHS."""
        p = len(self._matrix)
        offset = -np.eye(1, p, column)[0]

        def proved() -> bool:
            return bool(self._certified(lam, point[None], np.array([column]))[0])

        for from_zero in (False, True):
            if from_zero:
                segment[:] = 0
                point[:] = np.random.default_rng(column).uniform(-0.5, 0.5, point.shape)
                point[PRIMAL] *= lam
            solve_column(self._matrix, offset, 0, lam, segment, point)
            if proved():
                return
        segment[:], point[:] = 0, 0
        point[PRIMAL, :p], point[DUAL, p:] = _solve_with_highs(self._matrix, column, lam)
        if not proved():
            message = f"CLIME could not prove column {column + 1} optimal. A ridge would help."
            warnings.warn(message, ConvergenceWarning, stacklevel=2)


def _checked(covariance: ArrayLike) -> Floats:
    matrix = np.array(covariance, dtype=np.float64, order="C")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise DataError(f"A covariance matrix is square, and this one has shape {matrix.shape}.")
    if not np.isfinite(matrix).all() or matrix.diagonal().max() <= 0:
        raise DataError("The covariance has NaN, infinity or no variance. Leave those nodes out.")
    if np.abs(matrix - matrix.T).max() > 1e-6 * np.abs(matrix).max():
        raise DataError("The covariance is not symmetric. Pass a covariance or correlation matrix.")
    return (matrix + matrix.T) / 2


def _solve_with_highs(matrix: Floats, column: int, lam: float) -> tuple[Floats, Floats]:
    """b and the multipliers of r."""
    from scipy.optimize import linprog

    p = len(matrix)
    result = linprog(
        np.repeat([1.0, 1.0, 0.0], p),
        A_eq=np.hstack([matrix, -matrix, -np.eye(p)]),
        b_eq=np.eye(1, p, column)[0],
        bounds=[(0, None)] * (2 * p) + [(-lam, lam)] * p,
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    if not result.success:
        raise DataError(
            f"CLIME is infeasible for column {column + 1} at lambda {lam:g}, because the covariance "
            "is singular. Use a larger lambda, or add a ridge (--clime-ridge auto)."
        )
    return result.x[:p] - result.x[p : 2 * p], -result.eqlin.marginals
