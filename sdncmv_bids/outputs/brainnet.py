"""Node and edge files for BrainNet Viewer (Xia et al. 2013)."""

import re
from pathlib import Path

import pandas as pd

from sdncmv_bids.atlas import Atlas
from sdncmv_bids.files.writing import write_text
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
        matrix = to_matrix(edges["theta"].where(chosen, 0).to_numpy())
        pattern = "\t".join(["%g"] * len(matrix)) + "\n"
        write_text(
            folder / f"{name}.edge", "".join(pattern % tuple(row) for row in matrix.tolist())
        )
    if atlas.coordinates is not None:
        modules = atlas.modules or ("",) * len(atlas)
        number = {module: k for k, module in enumerate(sorted(set(modules)), 1)}
        # Even a node with no edge gets a size, as the viewer scales by it.
        lines = (
            f"{x:g}\t{y:g}\t{z:g}\t{number[module]}\t{size + 1}\t{_label(label)}\n"
            for (x, y, z), module, size, label in zip(
                atlas.places, modules, degree, atlas.labels, strict=True
            )
        )
        write_text(folder / "differential.node", "".join(lines))


def _label(text: str) -> str:
    """The viewer splits at blanks, takes # for a comment and _ for a subscript."""
    return re.sub(r"[^A-Za-z0-9+.-]+", ".", text)
