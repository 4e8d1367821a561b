"""The cortex on which results are drawn: FreeSurfer's fsaverage5, which ships with nilearn."""

import re
from functools import cache
from typing import Any, NamedTuple

import nibabel
import numpy as np
from scipy.spatial import KDTree

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.atlas import Atlas

_NEAR_CORTEX_MM, _REACH_MM = 10, 16
# These lie as close to the cortex as its own nodes do, so only their names can tell.
_NOT_CORTEX = re.compile(
    "cereb[e]?l|vermis|thalam|putamen|caudate|pallid|accumbens|subcort|brain.?stem", re.IGNORECASE
)


class Cortex(NamedTuple):
    """The first half of the vertices, and of the faces, is the left hemisphere."""

    vertices: Floats  # in millimetres
    faces: Integers
    normals: Floats
    tone: Floats  # from 0 in the depth of a sulcus to 1 on a crown


@cache
def cortex() -> Cortex:
    from nilearn.datasets import fetch_surf_fsaverage

    files, sides = fetch_surf_fsaverage("fsaverage5"), ("left", "right")
    load: Any = nibabel.load
    left, right = (load(files[f"pial_{side}"]).agg_data() for side in sides)
    depth = np.hstack([load(files[f"sulc_{side}"]).agg_data() for side in sides])
    vertices = np.vstack([left[0], right[0]]).astype(float)
    faces = np.vstack([left[1], right[1] + len(left[0])])
    first, second, third = vertices[faces.T]
    normals = np.zeros_like(vertices)
    np.add.at(normals, faces, np.cross(second - first, third - first)[:, None])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return Cortex(
        vertices, faces, normals, np.interp(-depth, np.quantile(-depth, [0.05, 0.7]), [0, 1])
    )


def nearest_nodes(atlas: Atlas) -> Integers:
    """Return, for each vertex, the nearest cortical node of its hemisphere from 0, or -1 if none is near."""
    assert atlas.coordinates is not None
    vertices, places = cortex().vertices, atlas.places
    cortical = np.isfinite(atlas.coordinates).all(axis=1)
    cortical &= KDTree(vertices).query(places)[0] <= _NEAR_CORTEX_MM
    cortical &= np.array([not _NOT_CORTEX.search(name) for name in atlas.names])
    owners = []
    for side, own in zip((-1, 1), np.split(vertices, 2), strict=True):
        nodes = np.flatnonzero(cortical & (side * places[:, 0] >= 0))
        nearest = KDTree(places[nodes]).query(own, distance_upper_bound=_REACH_MM)[1]
        owners.append(np.append(nodes, -1)[nearest])
    return np.hstack(owners)
