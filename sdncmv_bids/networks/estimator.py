"""One person's sparse network, from their series."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import check_array

from sdncmv_bids.arrays import Booleans, Floats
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
    dens_level : float, default=0.5
        The Dens that chooses lambda when `lam` is None: the network's total absolute weight as a
        share of the densest network's. Above 0 and at most 1.
    lam : float, optional
        A fixed lambda, in place of that search. A larger one gives fewer edges.
    ridge : float or "auto", default="auto"
        Added to the covariance's diagonal. "auto" caps the condition number at the number of nodes.
    covariance : {"sample", "kendall", "huber", "median-of-means"}, default="sample"
        The estimator. All but "sample" resist heavy tails and spikes.
    whiten : bool, default=False
        Whether to remove temporal autocorrelation first.

    Attributes
    ----------
    precision_, partial_correlation_ : ndarray of shape (nodes, nodes)
        NaN in the row and column of a node that is constant or has gaps.
    lambda_, dens_, ridge_ : float
        The values that were used.

    References
    ----------
    Cai, Liu and Luo (2011), Journal of the American Statistical Association 106, 594-607.
    Wang, Kang, Kemmer and Guo (2016), Frontiers in Neuroscience 10, 123.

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

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Estimate the network of `X`, which is volumes x nodes, and return this estimator."""
        series, usable = checked_series(_validated(X))
        with one_blas_thread():
            matrix = correlation(whiten(series) if self.whiten else series, self.covariance)
        return self._solve(matrix, usable, len(series))

    def fit_correlation(self, correlations: ArrayLike, volumes: int | None = None) -> Self:
        """Estimate the network from correlations alone, and return this estimator.

        Parameters
        ----------
        correlations : array-like of shape (nodes, nodes)
            Pearson's r, with 1 on the diagonal, or NaN there for a missing node.
        volumes : int, optional
            How many volumes they rest on. It scales the precision matrix by n / (n - 1), and
            changes the partial correlations only through a fixed `ridge`.

        Examples
        --------
        >>> series = np.random.default_rng(0).normal(size=(80, 20))
        >>> network = CLIME().fit_correlation(np.corrcoef(series.T))
        >>> np.allclose(network.partial_correlation_, CLIME().fit(series).partial_correlation_, atol=1e-4)
        True
        """
        if self.whiten or self.covariance != "sample":
            raise ValueError("whiten and a robust covariance need series, and not correlations.")
        matrix = np.asarray(correlations, dtype=np.float64)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise DataError(f"Correlations must be nodes x nodes: {matrix.shape}.")
        usable = np.isfinite(matrix.diagonal())
        matrix = matrix[np.ix_(usable, usable)]
        bounded = np.allclose(matrix.diagonal(), 1) and (np.abs(matrix) <= 1 + 1e-8).all()
        if len(matrix) < 2 or not (bounded and np.allclose(matrix, matrix.T)):
            raise DataError(
                "Correlations are symmetric and within 1, with 1 on the diagonal of two or more nodes."
            )
        return self._solve(matrix, usable, volumes or np.inf)

    def _solve(self, correlations: Floats, usable: Booleans, volumes: float) -> Self:
        if not 0 < self.dens_level <= 1:
            raise ValueError(f"dens_level is above 0 and at most 1, and got {self.dens_level}.")
        with one_blas_thread():
            solver = ColumnSolver(self._with_ridge(correlations * (1 - 1 / volumes)))
            if self.lam is None:
                precision, self.lambda_ = solve_at_dens(solver, self.dens_level)
            else:
                precision, self.lambda_ = keep_smaller(solver.solve(self.lam)), self.lam
        self.dens_ = dens(precision, solver.inverse)
        self.precision_ = with_gaps(precision, usable)
        self.partial_correlation_ = with_gaps(partial_correlation(precision), usable)
        self.n_features_in_ = len(usable)
        return self

    def _with_ridge(self, matrix: Floats) -> Floats:
        self.ridge_ = conditioning_ridge(matrix) if self.ridge == "auto" else float(self.ridge)
        if not self.ridge_ >= 0:
            raise ValueError(f'ridge is "auto" or at least 0, and got {self.ridge}.')
        return matrix + self.ridge_ * np.eye(len(matrix))


def _validated(series: ArrayLike) -> Floats:
    """Refuse sparse, complex and tiny arrays in scikit-learn's words."""
    try:
        return check_array(
            series, ensure_all_finite=False, ensure_min_samples=3, ensure_min_features=2
        )
    except ValueError as error:
        raise DataError(
            f"Series must be volumes x nodes, with 3 or more volumes. {error}"
        ) from error


def partial_correlation(precision: Floats) -> Floats:
    """Return minus the scaled precision, with ones on the diagonal."""
    diagonal = precision.diagonal()
    if diagonal.max() <= 0:
        raise DataError("The network is empty. Use a smaller lambda or a higher Dens level.")
    # CLIME's answer need not be positive definite. A node without a diagonal has no edges.
    scale = np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
    partial = (-precision / np.outer(scale, scale)).clip(-1, 1) + 0.0
    np.fill_diagonal(partial, 1)
    return partial
