"""From people's series to all that an analysis needs of them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from sdncmv_bids.atlas import Atlas
from sdncmv_bids.diagnosis.recipe import Recipe
from sdncmv_bids.errors import DataError
from sdncmv_bids.networks.edge_kinds import correlation_measures
from sdncmv_bids.networks.edge_set import EdgeSet
from sdncmv_bids.networks.features import EdgeFeatures
from sdncmv_bids.parallel import map_in_threads


def measure_edges(
    series: Sequence[ArrayLike],
    recipe: Recipe | None = None,
    atlas: Atlas | None = None,
    n_jobs: int | None = None,
) -> EdgeSet:
    """Measure every kind of edge that an analysis uses, with the participant level's defaults.

    Parameters
    ----------
    series : sequence of arrays of shape (volumes, nodes)
        One for each scan. A node that is constant or has NaN is missing.
    recipe : Recipe, default=Recipe()
        Its `connectivity` decides the kinds.
    atlas : Atlas, optional
        Gives the modules. Without one they are derived from the mean correlations.
    n_jobs : int, optional
        Threads, as in joblib.

    Returns
    -------
    EdgeSet

    Examples
    --------
    >>> series = np.random.default_rng(0).normal(size=(4, 80, 10))
    >>> measure_edges(series).of_kind("clime").shape
    (4, 45)
    """
    kinds, features = (recipe or Recipe()).kinds, EdgeFeatures(n_jobs=n_jobs).fit(series)
    if atlas and len(atlas) != features.n_nodes_:
        raise DataError(f"The series have {features.n_nodes_} nodes, and the atlas {len(atlas)}.")
    dense = [kind for kind in kinds if kind != "clime"]
    rows = list(
        map_in_threads(lambda own: correlation_measures(own, dense, "sample"), series, n_jobs)
    )
    measures = {kind: np.array([row[kind] for row in rows], np.float32) for kind in dense}
    if "clime" in kinds:
        measures["clime"] = features.transform(series).astype(np.float32)
    return EdgeSet(measures, atlas)
