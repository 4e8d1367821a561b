"""The kinds of edge, and how each but CLIME's is measured in one person."""

from collections.abc import Iterable

from numpy.typing import ArrayLike
from sklearn.covariance import ledoit_wolf_shrinkage

from sdncmv_bids.arrays import Floats
from sdncmv_bids.networks.covariance import checked_series, correlation, with_gaps
from sdncmv_bids.networks.edges import fisher_z, to_edges
from sdncmv_bids.networks.tangent import log_correlation

KINDS = ("clime", "correlation", "log-correlation", "tangent", "shrunk-tangent")
# These are measured from a reference, which only training people may shape.
TANGENT_KINDS = ("tangent", "shrunk-tangent")


def correlation_measures(
    series: ArrayLike, kinds: Iterable[str], covariance: str
) -> dict[str, Floats]:
    """One person's edges of each kind but clime. For a tangent kind, its shrunk correlations."""
    standardised, usable = checked_series(series)
    edges = to_edges(with_gaps(correlation(standardised, covariance), usable))
    recipes = {
        "correlation": lambda: fisher_z(edges),
        "log-correlation": lambda: log_correlation(edges),
        "tangent": lambda: edges * (1 - ledoit_wolf_shrinkage(standardised)),
        "shrunk-tangent": lambda: edges / 2,
    }
    return {kind: recipes[kind]() for kind in kinds}
