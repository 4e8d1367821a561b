"""Edges as arcs inside a ring of modules, which needs no coordinates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from sdncmv_bids.arrays import Floats
from sdncmv_bids.reports.drawing import line_keys, module_styles, shortened

_GAPS = 0.1  # The share of the ring that lies between modules.
_MOST_NAMED = 40


def circle_figure(
    panels: Mapping[str, pd.DataFrame], modules: Sequence[str], legend: Mapping[str, str]
) -> Figure:
    """Draw a ring for each of `panels`, which are tables of edges by their titles."""
    figure, angles = Figure((10, 5.7)), _angles(modules)
    for place, (title, edges) in enumerate(panels.items()):
        box = place / len(panels), 0.05, 1 / len(panels), 0.89
        ax = figure.add_axes(box, aspect="equal", xlim=(-1.75, 1.75), ylim=(-1.75, 1.75))
        ax.set_axis_off()
        ax.set_title(title, fontweight="bold")
        _ring(ax, angles, modules)
        _arcs(ax, angles, edges[::-1])  # The strongest lie on top.
    figure.legend(handles=line_keys(legend), loc="lower center", ncols=2)
    return figure


def _angles(modules: Sequence[str]) -> Floats:
    """Return each node's place on the ring, clockwise from the top."""
    names, codes = np.unique(modules, return_inverse=True)
    rank = np.argsort(np.argsort(codes, kind="stable"))
    return (
        2 * np.pi * ((1 - _GAPS) * (rank + 0.5) / len(codes) + _GAPS * (codes + 0.5) / len(names))
    )


def _points(angles: Any) -> Floats:
    return np.stack([np.sin(angles), np.cos(angles)], axis=-1)


def _ring(ax: Any, angles: Floats, modules: Sequence[str]) -> None:
    styles, margin = module_styles(tuple(modules)), np.pi * (1 - _GAPS) / len(modules)
    bands = []
    for module in styles:
        own = angles[np.array(modules) == module]
        bands.append(1.04 * _points(np.linspace(own.min() - margin, own.max() + margin, 30)))
        if len(styles) <= _MOST_NAMED:
            left = own.mean() > np.pi
            ax.text(
                *1.1 * _points(own.mean()),
                shortened(module, 18),
                rotation=90 - np.degrees(own.mean()) + 180 * left,
                rotation_mode="anchor",
                ha="right" if left else "left",
                va="center",
                fontsize=7.5,
            )
    ax.add_collection(LineCollection(bands, colors=[c for c, _ in styles.values()], linewidths=6))


def _arcs(ax: Any, angles: Floats, edges: pd.DataFrame) -> None:
    first, second = (_points(angles[edges[end].to_numpy(int) - 1]) for end in ("node_a", "node_b"))
    # Neighbours bend near the ring, and opposite nodes pass through its middle.
    bend = (first + second) / 2 * (0.75 - 0.375 * np.linalg.norm(first - second, axis=1))[:, None]
    along = np.linspace(0, 1, 24)[:, None, None]
    curves = (1 - along) ** 2 * first + 2 * along * (1 - along) * bend + along**2 * second
    width, alpha = (1.8, 0.9) if len(edges) < 60 else (0.7, 0.6)
    colours = edges["colour"].tolist()
    ax.add_collection(
        LineCollection(list(curves.swapaxes(0, 1)), colors=colours, linewidths=width, alpha=alpha)
    )
