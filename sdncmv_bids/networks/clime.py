"""CLIME (Cai, Liu and Luo 2011): a sparse inverse of a covariance matrix, with a proof."""

import warnings

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from sdncmv_bids.arrays import Booleans, Floats, Integers
from sdncmv_bids.errors import DataError
from sdncmv_bids.networks.column import Problem, solve_column
from sdncmv_bids.networks.simplex import DUAL, PRIMAL
from sdncmv_bids.networks.spectrum import Spectrum
from sdncmv_bids.networks.splitting import RoughSolver
from sdncmv_bids.networks.sweep import Operator
from sdncmv_bids.parallel import one_blas_thread

_ROUGH_STEPS = 100
_CERTIFIED_GAP = 1e-9
_WELL_CONDITIONED = 1e4
# The rest only affect speed.
_NEAR = 0.07  # In log lambda. From further away, rough steps are cheaper than pivots.
_ROUGH_MARGIN = 2.0
_LEAST_MARGIN = 0.02
_MARGIN_PER_JUMP = 2.0
_LOW_RANK_COST = 1.4


def clime(covariance: ArrayLike, lam: float, *, symmetrise: bool = True) -> Floats:
    """Estimate a sparse precision matrix from `covariance` as given: no scaling, no ridge.

    Column j minimises |b|_1 subject to |S b - e_j|_inf <= lam. Of each pair of entries the one
    of smaller magnitude is kept, unless `symmetrise` is false.

    Parameters
    ----------
    covariance : array-like of shape (nodes, nodes)
    lam : float
        Larger values give a sparser matrix.
    symmetrise : bool, default=True

    Returns
    -------
    ndarray of shape (nodes, nodes)

    References
    ----------
    Cai, Liu and Luo (2011). Journal of the American Statistical Association 106, 594-607.

    Examples
    --------
    >>> clime([[2.0, 0.0], [0.0, 4.0]], 0.2).round(6).tolist()
    [[0.4, 0.0], [0.0, 0.2]]
    """
    with one_blas_thread():
        columns = ColumnSolver(covariance).solve(lam)
    return keep_smaller(columns) if symmetrise else columns


def keep_smaller(columns: Floats) -> Floats:
    """Symmetrise the columns. Where a pair ties in magnitude, the upper triangle decides the sign."""
    upper = np.triu(np.where(np.abs(columns) <= np.abs(columns.T), columns, columns.T))
    return upper + np.triu(upper, 1).T


class ColumnSolver:
    """This solves all columns for one matrix. A lambda near the last starts from its answer."""

    def __init__(self, covariance: ArrayLike) -> None:
        matrix = _checked(covariance)
        # Tolerances are absolute, so solve at unit scale. A power of two changes no digit.
        self._unit = 2.0 ** np.round(np.log2(np.abs(matrix).max()))
        self._matrix = matrix / self._unit
        values, vectors = np.linalg.eigh(self._matrix)
        self._spectrum = Spectrum(values, vectors)
        self._rough = RoughSolver(self._matrix, self._spectrum)
        self._scale = self._rough.scale
        self._condition = values[-1] / values[0] if values[0] > 0 else np.inf
        self._inverse = (vectors / values) @ vectors.T if self._condition < 1e12 else None
        self._solution: tuple[float, Integers, Floats] | None = None

    @property
    def inverse(self) -> Floats | None:
        """Return the answer at lambda 0, or None for a singular matrix."""
        return None if self._inverse is None else self._inverse / self._unit

    def approximate(self, lam: float, steps: int) -> Floats:
        """Return the columns after `steps` more rough iterations, which also serve `solve`."""
        return self._rough.advance(lam, steps).T / self._unit

    def solve(self, lam: float, rough_steps: int = _ROUGH_STEPS) -> Floats:
        """Return the exact columns, each proved optimal by a dual solution."""
        if not 0 < lam < np.inf:
            raise DataError(f"CLIME needs a lambda above 0, and got {lam}.")
        p, lam = len(self._matrix), float(lam)
        segments, points, margin = self._start(lam, rough_steps)
        self._pivot(lam, margin, segments, points)
        for column in np.flatnonzero(~self._certified(lam, points, np.arange(p))).tolist():
            self._rescue(column, lam, segments[column], points[column])
        self._solution = lam, segments, points
        return points[:, PRIMAL, :p].T / self._unit

    def _start(self, lam: float, rough_steps: int) -> tuple[Integers, Floats, float]:
        """Return a guess at the segments and points, and the margin within which to doubt it."""
        if self._solution is not None:
            last_lam, segments, points = self._solution
            jump = abs(np.log(lam / last_lam))
            if jump < _NEAR or not self._rough.converges_fast:
                points[:, PRIMAL] *= lam / last_lam
                return segments, points, _LEAST_MARGIN + _MARGIN_PER_JUMP * jump
        return *self._rough.guess(lam, rough_steps), _ROUGH_MARGIN / np.sqrt(len(self._matrix))

    def _pivot(self, lam: float, margin: float, segments: Integers, points: Floats) -> None:
        p = len(self._matrix)
        if self._condition < _WELL_CONDITIONED:
            problem = self._cheapest_problem(lam, np.count_nonzero(segments[:, :p]) / p)
        else:  # Sweeping would lose too many digits.
            problem, margin = self._plain_problem(lam), np.inf
        for column in range(p):
            solve_column(problem, column, margin, segments[column], points[column])

    def _cheapest_problem(self, lam: float, nonzeros: float) -> Problem:
        """Return the form with the least to factorise: the nonzeros, the zeros or the rank."""
        plain, zeros = self._plain_problem(lam), len(self._matrix) - nonzeros
        if _LOW_RANK_COST * self._spectrum.rank < min(nonzeros, zeros):
            ridge, (values, vectors) = self._spectrum.values[0], self._spectrum.leading
            loadings = vectors * np.sqrt(values - ridge)
            return plain._replace(operator=Operator(self._matrix, ridge, loadings))
        if self._inverse is not None and zeros < nonzeros:
            return plain._replace(operator=Operator.dense(self._inverse), inverted=True)
        return plain

    def _plain_problem(self, lam: float) -> Problem:
        return Problem(Operator.dense(self._matrix), False, lam, self._scale)

    def _certified(self, lam: float, points: Floats, columns: Integers) -> Booleans:
        """Return which columns weak duality proves: any z with |S z| <= 1 bounds |b|_1 below."""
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
        """Try slower and surer ways in turn: all nodes at once, a start from zero, and HiGHS."""
        p = len(self._matrix)

        def proved() -> bool:
            return bool(self._certified(lam, point[None], np.array([column]))[0])

        for from_zero in (False, True):
            if from_zero:
                segment[:] = 0
                point[:] = np.random.default_rng(column).uniform(-0.5, 0.5, point.shape)
                point[PRIMAL] *= lam
            solve_column(self._plain_problem(lam), column, np.inf, segment, point)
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
    """Return b and the multipliers of r."""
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
