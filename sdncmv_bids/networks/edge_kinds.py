"""The kinds of edge, and how each but CLIME's is measured in one person."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike
from sklearn.covariance import ledoit_wolf_shrinkage

from sdncmv_bids.arrays import Floats
from sdncmv_bids.networks.covariance import checked_series, correlation, with_gaps
from sdncmv_bids.networks.edges import fisher_z, node_count, to_edges
from sdncmv_bids.networks.tangent import log_correlation

# It is measured after each volume is scaled to one length, which tames those in which the head
# moved. The tests of regions and modules use it.
DENSE_KIND = "scaled-log-correlation"
# These are measured from a reference, which only training people may shape.
TANGENT_KINDS = ("tangent", "shrunk-tangent")
KINDS = ("clime", "correlation", "log-correlation", DENSE_KIND, *TANGENT_KINDS)

_USUAL_VOLUMES = 200


def correlation_measures(
    series: ArrayLike, kinds: Iterable[str], covariance: str
) -> dict[str, Floats]:
    """Return one person's edges of each kind but clime; for a tangent kind, shrunk correlations."""
    standardised, usable = checked_series(series)

    def correlations(values: Floats) -> Floats:
        return to_edges(with_gaps(correlation(values, covariance), usable))

    def scaled() -> Floats:
        volumes = standardised / np.linalg.norm(standardised, axis=1, keepdims=True).clip(1e-12)
        volumes -= volumes.mean(axis=0)
        return correlations(volumes / volumes.std(axis=0).clip(1e-12))

    edges = correlations(standardised)
    return _measures(edges, scaled, lambda: ledoit_wolf_shrinkage(standardised), kinds)


def matrix_measures(edges: Floats, volumes: int | None, kinds: Iterable[str]) -> dict[str, Floats]:
    """Do as `correlation_measures` does, for a person of whom only correlations are known."""
    known = edges[np.isfinite(edges)]
    # Ledoit and Wolf's rule needs the series. For Gaussian series it comes to this.
    signal = float(known @ known)
    noise = (len(known) + signal + (node_count(len(edges)) or 0)) / (volumes or _USUAL_VOLUMES)
    return _measures(edges, lambda: edges, lambda: noise / max(signal, noise), kinds)


def _measures(
    edges: Floats,
    scaled: Callable[[], Floats],
    shrinkage: Callable[[], float],
    kinds: Iterable[str],
) -> dict[str, Floats]:
    recipes = {
        "correlation": lambda: fisher_z(edges),
        "log-correlation": lambda: log_correlation(edges),
        "tangent": lambda: edges * (1 - shrinkage()),
        "shrunk-tangent": lambda: edges / 2,
        DENSE_KIND: lambda: log_correlation(scaled()),
    }
    return {kind: recipes[kind]() for kind in kinds}
