"""One person's sparse network, from their series."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from sdncmv_bids.arrays import Floats
from sdncmv_bids.errors import DataError
from sdncmv_bids.networks.clime import ColumnSolver, keep_smaller
from sdncmv_bids.networks.covariance import (
    checked_series,
    conditioning_ridge,
    correlation,
    with_gaps,
)
from sdncmv_bids.networks.dens import dens, solve_at_dens
from sdncmv_bids.networks.temporal import whiten
from sdncmv_bids.parallel import one_blas_thread
from sdncmv_bids.settings import NetworkSettings


class CLIME(BaseEstimator):
    """A sparse precision matrix and its partial correlations, as DensParcorr defines them.

    Parameters
    ----------
    dens_level : the Dens that chooses lambda, when `lam` is None.
    lam : a fixed lambda.
    ridge : added to the covariance's diagonal. "auto" caps the condition number at p.
    covariance : "sample", "kendall", "huber" or "median-of-means".
    whiten : remove temporal autocorrelation first.

    Attributes
    ----------
    precision_, partial_correlation_ : nodes x nodes, NaN for constant or incomplete nodes.
    lambda_, dens_, ridge_ : the values used.

    Examples
    --------
    >>> series = np.random.default_rng(0).normal(size=(80, 20))
    >>> round(CLIME(dens_level=0.5).fit(series).dens_, 2)
    0.5
    """

    def __init__(
        self,
        dens_level: float = NetworkSettings.dens_level,
        lam: float | None = None,
        ridge: float | str = "auto",
        covariance: str = NetworkSettings.covariance,
        whiten: bool = NetworkSettings.whiten,
    ) -> None:
        self.dens_level = dens_level
        self.lam = lam
        self.ridge = ridge
        self.covariance = covariance
        self.whiten = whiten

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """`X` is volumes x nodes."""
        if not 0 < self.dens_level <= 1:
            raise ValueError(f"dens_level is above 0 and at most 1, and got {self.dens_level}.")
        series, usable = checked_series(X)
        with one_blas_thread():
            solver = ColumnSolver(self._covariance(series))
            if self.lam is None:
                precision, self.lambda_ = solve_at_dens(solver, self.dens_level)
            else:
                precision, self.lambda_ = keep_smaller(solver.solve(self.lam)), self.lam
        self.dens_ = dens(precision, solver.inverse)
        self.precision_ = with_gaps(precision, usable)
        self.partial_correlation_ = with_gaps(partial_correlation(precision), usable)
        self.n_features_in_ = len(usable)
        return self

    def _covariance(self, series: Floats) -> Floats:
        matrix = correlation(whiten(series) if self.whiten else series, self.covariance)
        matrix *= 1 - 1 / len(series)
        self.ridge_ = conditioning_ridge(matrix) if self.ridge == "auto" else float(self.ridge)
        if not self.ridge_ >= 0:
            raise ValueError(f'ridge is "auto" or at least 0, and got {self.ridge}.')
        return matrix + self.ridge_ * np.eye(len(matrix))


def partial_correlation(precision: Floats) -> Floats:
    """Minus the scaled precision, with ones on the diagonal."""
    diagonal = precision.diagonal()
    if diagonal.max() <= 0:
        raise DataError("The network is empty. Use a smaller lambda or a higher Dens level.")
    # CLIME's answer need not be positive definite. A node without a diagonal has no edges.
    scale = np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
    partial = (-precision / np.outer(scale, scale)).clip(-1, 1) + 0.0
    np.fill_diagonal(partial, 1)
    return partial
