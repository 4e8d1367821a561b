"""Charts of modules, hubs and edges."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sdncmv_bids.inference.confounding import MotionEffect
from sdncmv_bids.reports.drawing import GREY, INK, UP, heat, panel, shortened

_HUBS_SHOWN, MODULES_SHOWN = 15, 24


def modules_figure(pairs: pd.DataFrame, fdr: float, kind: str) -> Figure:
    """Draw each pair of modules twice: on dense edges, and on edges of the model's `kind`."""
    both = pd.concat(
        [pairs, pairs.rename(columns={"module_a": "module_b", "module_b": "module_a"})]
    )
    both = both.drop_duplicates(["module_a", "module_b"]).set_index(["module_a", "module_b"])
    strongest = both[["statistic", "dense_statistic"]].max(axis=1).groupby(level=0).max()
    names = sorted(strongest.nlargest(MODULES_SHOWN).index)
    grid = both.reindex(pd.MultiIndex.from_product([names, names]))
    figure, labels = Figure((10, 5)), [shortened(name, 20) for name in names]
    spacing = {"left": 0.14, "right": 0.89, "bottom": 0.21, "top": 0.93, "wspace": 0.04}
    panels = {"dense_": "Dense edges, perhaps indirect", "": kind}
    axes = figure.subplots(1, 2, gridspec_kw=spacing)
    for ax, (prefix, title) in zip(axes, panels.items(), strict=True):
        values, q_values = (
            grid[prefix + column].to_numpy(float).reshape(len(names), -1)
            for column in ("statistic", "q_value")
        )
        cells = np.arange(len(names) + 1) - 0.5
        image = ax.pcolormesh(
            cells, cells, values, cmap=heat(0), vmin=0, vmax=max(4, strongest.max())
        )
        ax.scatter(*np.nonzero(q_values <= fdr), 22, "white", edgecolors=INK, linewidths=0.8)
        ax.set(title=title, aspect="equal", ylim=cells[[-1, 0]], yticks=[])
        ax.set_xticks(range(len(names)), labels, rotation=45, ha="right", rotation_mode="anchor")
    axes[0].set_yticks(range(len(names)), labels)
    bar = figure.add_axes((0.91, 0.3, 0.014, 0.55))
    figure.colorbar(image, bar, label="Standard deviations above shuffled labels")
    return figure


def hubs_figure(hubs: pd.DataFrame, names: Sequence[str], legend: Mapping[str, str]) -> Figure:
    top = hubs.head(_HUBS_SHOWN)
    figure, ax = panel(7, 1.2 + 0.24 * len(top), xlabel="Confirmed edges")
    places, start = np.arange(len(top)), np.zeros(len(top))
    columns = ("increased", "decreased") if len(legend) == 2 else ("degree",)
    for column, (colour, label) in zip(columns, legend.items(), strict=True):
        ax.barh(places, top[column], left=start, color=colour, label=label)
        start = start + top[column].to_numpy()
    ax.set_yticks(places, [shortened(names[node - 1], 50) for node in top["node"]])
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
