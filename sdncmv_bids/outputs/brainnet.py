"""Node and edge files for BrainNet Viewer (Xia et al. 2013)."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from sdncmv_bids.atlas import Atlas
from sdncmv_bids.files.writing import write_text
from sdncmv_bids.inference.networks import NetworkTests
from sdncmv_bids.networks.edges import to_matrix


def write_brainnet(folder: Path, atlas: Atlas, edges: pd.DataFrame, degree: pd.Series) -> None:
    """`edges` has a row for every edge. The viewer hides signs, so each has a file."""
    confirmed = edges["confirmed"]
    shown = {
        "differential": confirmed,
        "differential_increased": confirmed & (edges["difference"] > 0),
        "differential_decreased": confirmed & (edges["difference"] < 0),
        "selected": edges["selected"],
    }
    for name, chosen in shown.items():
        _write_edges(folder / f"{name}.edge", edges["theta"].where(chosen, 0))
    modules = atlas.modules or ("",) * len(atlas)
    _write_nodes(
        folder / "differential.node", atlas, np.unique(modules, return_inverse=True)[1], degree
    )


def write_dense_brainnet(folder: Path, atlas: Atlas, tests: NetworkTests, fdr: float) -> None:
    """Write the significant subnetworks' edges, and the regions coloured by whether they pass."""
    edges, regions = tests.correlations, tests.regions
    _write_edges(
        folder / "subnetwork.edge", edges["difference"].where(edges["subnetwork"].notna(), 0)
    )
    sizes = regions["statistic"].fillna(0).clip(0).round(3)
    _write_nodes(folder / "regions.node", atlas, regions["q_value"] <= fdr, sizes)


def _write_edges(path: Path, values: pd.Series) -> None:
    matrix = to_matrix(values.to_numpy())
    pattern = "\t".join(["%g"] * len(matrix)) + "\n"
    write_text(path, "".join(pattern % tuple(row) for row in matrix.tolist()))


def _write_nodes(path: Path, atlas: Atlas, colours: Iterable[int], sizes: Iterable[float]) -> None:
    """Colours and sizes count from 0. Each gets one more, as the viewer scales by the size."""
    if atlas.coordinates is not None:
        rows = zip(atlas.places, colours, sizes, atlas.labels, strict=True)
        lines = (
            f"{x:g}\t{y:g}\t{z:g}\t{colour + 1}\t{size + 1:g}\t{_label(label)}\n"
            for (x, y, z), colour, size, label in rows
        )
        write_text(path, "".join(lines))


def _label(text: str) -> str:
    """The viewer splits at blanks, takes # for a comment and _ for a subscript."""
    return re.sub(r"[^A-Za-z0-9+.-]+", ".", text)
