"""People's series as rows of edges, of any kind."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from sdncmv_bids.arrays import Floats, check_same_names, column_names
from sdncmv_bids.errors import DataError
from sdncmv_bids.networks.covariance import checked_series
from sdncmv_bids.networks.edge_kinds import KINDS, TANGENT_KINDS, correlation_measures
from sdncmv_bids.networks.edges import fisher_z, to_edges
from sdncmv_bids.networks.estimator import CLIME
from sdncmv_bids.networks.tangent import tangent_edges, tangent_reference
from sdncmv_bids.networks.temporal import whiten
from sdncmv_bids.parallel import map_in_threads, one_blas_thread
from sdncmv_bids.settings import NetworkSettings


class EdgeFeatures(TransformerMixin, BaseEstimator):
    """Turn a list of volumes x nodes arrays into people x edges, with NaN where a node is missing.

    Parameters
    ----------
    kind : str, default="clime"
        "clime" and "correlation" give the Fisher z of partial and full correlations.
        "log-correlation" is the matrix logarithm of (R + I) / 2. "tangent" (Ledoit-Wolf) and
        "shrunk-tangent" ((R + I) / 2) are measured from the mean of the people given to `fit`.
    dens_level, lam, ridge, covariance, whiten
        As for `CLIME`, with the same defaults. The first three matter only to "clime".
    n_jobs : int, optional
        Threads, counted as joblib counts them: -1 for all CPUs, and -2 for all but one.

    Attributes
    ----------
    reference_ : ndarray or None
        The mean that a tangent kind is measured from.

    Notes
    -----
    `transform` returns an array of shape (people, nodes * (nodes - 1) / 2), with the edges in the
    order of `numpy.triu_indices`.

    Examples
    --------
    >>> people = list(np.random.default_rng(0).normal(size=(3, 60, 5)))
    >>> EdgeFeatures("correlation").fit_transform(people).shape
    (3, 10)
    """

    def __init__(
        self,
        kind: str = "clime",
        dens_level: float = NetworkSettings.dens_level,
        lam: float | None = None,
        ridge: float | str = "auto",
        covariance: str = NetworkSettings.covariance,
        whiten: bool = NetworkSettings.whiten,
        n_jobs: int | None = None,
    ) -> None:
        self.kind = kind
        self.dens_level = dens_level
        self.lam = lam
        self.ridge = ridge
        self.covariance = covariance
        self.whiten = whiten
        self.n_jobs = n_jobs

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.three_d_array = True
        tags.input_tags.two_d_array = False
        return tags

    def fit(self, X: Sequence[ArrayLike], y: Any = None) -> Self:
        if self.kind not in KINDS:
            raise ValueError(f"kind is one of {', '.join(KINDS)}, and got {self.kind!r}.")
        self.n_nodes_ = _shared_node_count(X)
        self.node_names_ = next(filter(None, map(column_names, X)), None)
        self.reference_ = None
        if self.kind in TANGENT_KINDS:
            with one_blas_thread():
                self.reference_ = tangent_reference(self._measure(X))
        return self

    def transform(self, X: Sequence[ArrayLike]) -> Floats:
        check_is_fitted(self)
        if (nodes := _shared_node_count(X)) != self.n_nodes_:
            raise DataError(f"These series have {nodes} nodes; those fitted had {self.n_nodes_}.")
        measured = self._measure(X)
        with one_blas_thread():
            return measured if self.reference_ is None else tangent_edges(measured, self.reference_)

    def _measure(self, people: Sequence[ArrayLike]) -> Floats:
        for series in people:
            check_same_names(column_names(series), self.node_names_, "series")
        return np.array(list(map_in_threads(self._measure_one, people, self.n_jobs)))

    def _measure_one(self, series: ArrayLike) -> Floats:
        if self.kind == "clime":
            network = CLIME(self.dens_level, self.lam, self.ridge, self.covariance, self.whiten)
            return fisher_z(to_edges(network.fit(series).partial_correlation_))
        if self.whiten:
            standardised, usable = checked_series(series)
            series = np.full(np.shape(series), np.nan)
            series[:, usable] = whiten(standardised)
        return correlation_measures(series, [self.kind], self.covariance)[self.kind]


def _shared_node_count(people: Sequence[ArrayLike]) -> int:
    shapes = {np.shape(series)[1:] for series in people}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 1:
        raise DataError("Pass a list of volumes x nodes arrays, with the same nodes for everyone.")
    return int(shape[0])
