"""Where the networks differ."""

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from sdncmv_bids.atlas import Atlas
from sdncmv_bids.inference.confounding import MotionEffect
from sdncmv_bids.reports.drawing import DOWN, GREY, INK, UP, diverging, module_styles, panel

_PLANES = {"x": [1, 2], "y": [0, 2], "z": [0, 1]}
_HUBS_SHOWN = 15


def brain_figure(confirmed: pd.DataFrame, atlas: Atlas, signs: tuple[str, str]) -> Figure:
    """Confirmed edges on a glass brain: lines by sign, and nodes by module."""
    from nilearn.plotting import plot_glass_brain

    assert atlas.coordinates is not None
    figure = Figure((10, 4.3))
    display = plot_glass_brain(
        None, figure=figure, axes=figure.add_axes((0, 0.17, 1, 0.83)), colorbar=False, alpha=0.35
    )
    ends = confirmed[["node_a", "node_b"]].to_numpy(int) - 1
    degree = np.bincount(ends.ravel(), minlength=len(atlas))
    modules = np.array(atlas.modules or ["Node"] * len(atlas))
    styles = module_styles(tuple(modules))
    shown = sorted(set(modules[degree > 0]))
    for view, plane in _PLANES.items():
        ax, places = display.axes[view].ax, atlas.coordinates[:, plane]
        ax.scatter(*places[degree == 0].T, 4, GREY, alpha=0.6, linewidths=0, zorder=1001)
        colours = np.where(confirmed["difference"] > 0, UP, DOWN).tolist()
        width = 2 if len(ends) < 60 else 0.7
        ax.add_collection(
            LineCollection(places[ends], colors=colours, linewidths=width, alpha=0.85, zorder=1002)
        )
        for module in shown:
            own, (colour, shape) = (modules == module) & (degree > 0), styles[module]
            ax.scatter(
                *places[own].T,
                16 + 14 * np.sqrt(degree[own]),
                colour,
                marker=shape,
                edgecolors=INK,
                linewidths=0.4,
                zorder=1003,
            )
    keys = [
        Line2D([], [], color=c, linewidth=2, label=s)
        for c, s in zip((UP, DOWN), signs, strict=True)
    ]
    keys += [
        Line2D([], [], color=styles[m][0], marker=styles[m][1], linestyle="", label=m)
        for m in shown
    ]
    if len(ends):
        figure.legend(handles=keys, loc="lower center", ncols=6)
    else:
        figure.text(0.5, 0.08, "No edge was confirmed", ha="center", fontsize=12, color=INK)
    return figure


def modules_figure(modules: pd.DataFrame, fdr: float) -> Figure:
    names = sorted({*modules["module_a"], *modules["module_b"]})
    rows, columns = (modules[side].map(names.index).to_numpy() for side in ("module_a", "module_b"))
    matrix = np.full((len(names), len(names)), np.nan)
    matrix[rows, columns] = matrix[columns, rows] = modules["statistic"]
    figure, ax = panel(7, 5.6)
    limit = max(4.0, float(np.nanmax(np.abs(matrix))))
    image = ax.imshow(matrix, diverging(), vmin=-limit, vmax=limit)
    passed = (modules["q_value"] <= fdr).to_numpy()
    for across, down in ((rows, columns), (columns, rows)):
        ax.scatter(across[passed], down[passed], 28, "white", edgecolors=INK)
    ax.set_xticks(range(len(names)), names, rotation=45, ha="right")
    ax.set_yticks(range(len(names)), names)
    figure.colorbar(image, shrink=0.7, label="Standard deviations above shuffled labels")
    return figure


def hubs_figure(hubs: pd.DataFrame, signs: tuple[str, str]) -> Figure:
    top = hubs[hubs["degree"] > 0].head(_HUBS_SHOWN)
    figure, ax = panel(7, 1.2 + 0.24 * len(top), xlabel="Confirmed edges")
    places = np.arange(len(top))
    ax.barh(places, top["increased"], color=UP, label=signs[0])
    ax.barh(places, top["decreased"], left=top["increased"], color=DOWN, label=signs[1])
    ax.set_yticks(places, top["label"] + (", " + top["module"]).fillna(""))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.invert_yaxis()
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def scree_figure(scree: pd.DataFrame, threshold: float) -> Figure:
    figure, ax = panel(xlabel="Threshold on theta", ylabel="Edges above it")
    ax.step(scree["threshold"], scree["selected"], where="post", color=GREY, label="Selected")
    ax.step(scree["threshold"], scree["confirmed"], where="post", color=UP, label="Confirmed")
    ax.axvline(threshold, color=INK, linestyle=":", linewidth=1)
    ax.set_yscale("symlog", linthresh=1, linscale=0.4)
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.set_ylim(bottom=-0.2)
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def motion_figure(motion: MotionEffect, confirmed: pd.DataFrame) -> Figure:
    figure, ax = panel(xlabel="Correlation with mean head motion", ylabel="Edges")
    bins = np.linspace(-1, 1, len(motion.histogram) + 1)
    ax.stairs(motion.histogram, bins, fill=True, color=GREY, label="All edges")
    ax.plot(
        (bins[1:] + bins[:-1]) / 2,
        motion.chance_histogram,
        color=INK,
        linewidth=1,
        label="Chance",
    )
    if len(confirmed):
        ax.plot(
            confirmed["motion_correlation"],
            np.zeros(len(confirmed)),
            "|",
            color=UP,
            markersize=18,
            label="Confirmed",
        )
    figure.legend(loc="outside upper right", ncols=3)
    return figure
