"""Figures with a point for each person: the strongest edges, and the quality of the scans."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sdncmv_bids.files.writing import as_text
from sdncmv_bids.inference.quality import MotionByDistance
from sdncmv_bids.reports.drawing import DOWN, GREY, INK, UP, panel, shortened

_GROUP_COLOURS = ("#566370", "#AA4499", "#117733", "#332288", "#999933", "#44AA99")
_MEASURES = {
    "similarity": "Similarity to the rest",
    "mean_fd": "Mean head motion (mm)",
    "volumes": "Volumes kept",
    "missing_nodes": "Missing nodes",
}
_MOST_AS_VECTORS, _BINS = 500, 24


def values_figure(
    values: pd.DataFrame, names: Sequence[str], groups: Sequence[str], score: str, label: str
) -> Figure:
    """Draw each edge by group, or against the `score`; with neither, as one column of changes."""
    edges = [own for _, own in values.groupby(["node_a", "node_b"], sort=False)]
    rows, columns = (2, (len(edges) + 1) // 2) if len(edges) > 3 else (1, len(edges))
    figure = Figure((10, 2.9 * rows))
    margin = (3 - columns) / 6
    spacing = {"left": 0.08 + margin, "right": 0.98 - margin, "wspace": 0.25, "hspace": 0.55}
    grid = figure.add_gridspec(rows, columns, top=1 - 0.17 / rows, bottom=0.17 / rows, **spacing)
    for place, own in enumerate(edges):
        ax, ends = figure.add_subplot(grid[place]), own.iloc[0][["node_a", "node_b"]]
        ax.set_title("\n".join(shortened(names[end - 1], 46) for end in ends), fontsize=8.5)
        ax.axhline(0, color=GREY, linestyle=":", linewidth=1)
        ax.yaxis.set_major_locator(MaxNLocator(4))
        ax.set_ylabel(label if place % columns == 0 else "")
        own = own.dropna(subset="value")
        if score:
            _against_score(ax, own["observed"].to_numpy(float), own["value"].to_numpy(), score)
        else:
            by_group = [own["value"][own["observed"] == as_text(name)] for name in groups]
            _by_group(ax, by_group or [own["value"]], groups or ["Everyone"])
    return figure


def quality_figure(quality: pd.DataFrame) -> Figure:
    """Draw how each measure that varies is spread, and mark the outliers on it."""
    shown = varying_measures(quality)
    figure, margin = Figure((10, 2.5)), (4 - len(shown)) / 9
    spacing = {"left": 0.06 + margin, "right": 0.99 - margin, "bottom": 0.2, "top": 0.95}
    axes = figure.subplots(1, len(shown), squeeze=False, gridspec_kw=spacing)[0]
    for ax, name in zip(axes, shown, strict=True):
        ax.stairs(*_histogram(quality[name].dropna()), fill=True, color=GREY)
        named = quality.loc[quality["outlier"], name]
        ax.plot(named, np.zeros(len(named)), "^", color=UP, markersize=8, clip_on=False, zorder=5)
        ax.set_xlabel(_MEASURES[name])
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=name in ("volumes", "missing_nodes")))
        ax.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes[0].set_ylabel("People")
    return figure


def varying_measures(quality: pd.DataFrame) -> list[str]:
    return [name for name in _MEASURES if quality[name].nunique() > 1]


def distance_figure(motion: MotionByDistance) -> Figure:
    figure, ax = panel(xlabel="Length of the edge (mm)", ylabel="Correlation with head motion")
    low, median, high = np.transpose(motion.quartiles)
    ax.axhline(0, color=GREY, linestyle=":")
    ax.fill_between(motion.millimetres, low, high, color=DOWN, alpha=0.15, linewidth=0)
    ax.plot(motion.millimetres, median, "o-", color=DOWN)
    return figure


def _histogram(values: pd.Series) -> tuple[Any, Any]:
    """Give whole numbers a bar each where they are few, as other bins would leave false gaps."""
    if np.ptp(values) <= _BINS and not (values % 1).any():
        return np.histogram(values, np.arange(values.min() - 0.5, values.max() + 1))
    return np.histogram(values, _BINS)


def _dots(ax: Any, x: Any, y: Any, colour: str) -> None:
    many = len(x) > _MOST_AS_VECTORS
    style = {"markersize": 1.5 if many else 4, "alpha": 0.3 if many else 0.55, "rasterized": many}
    ax.plot(x, y, "o", color=colour, markeredgewidth=0, **style)


def _by_group(ax: Any, values: Sequence[pd.Series], groups: Sequence[str]) -> None:
    rng = np.random.default_rng(0)
    for place, own in enumerate(values):
        colour = _GROUP_COLOURS[place % len(_GROUP_COLOURS)]
        _dots(ax, place + rng.uniform(-0.2, 0.2, len(own)), own, colour)
        ax.plot([place - 0.3, place + 0.3], [own.mean()] * 2, color=INK, linewidth=2)
    ax.set_xticks(range(len(groups)), [shortened(name, 36 // len(groups) + 2) for name in groups])
    ax.set_xlim(-0.6, len(groups) - 0.4)


def _against_score(ax: Any, scores: Any, values: Any, name: str) -> None:
    _dots(ax, scores, values, DOWN)
    ends = np.array([scores.min(), scores.max()])
    ax.plot(ends, np.polyval(np.polyfit(scores, values, 1), ends), color=INK, linewidth=2)
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.set_xlabel(shortened(name, 44))
