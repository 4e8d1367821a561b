"""The figures of a participant report. Their layouts are fixed, which draws twice as fast."""

from functools import cache
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.atlas import Atlas
from sdncmv_bids.inputs.bids.templates import template_anatomy
from sdncmv_bids.inputs.formats.nifti import read_volume
from sdncmv_bids.reports.drawing import DOWN, UP, diverging, robust_limit
from sdncmv_bids.series.regions import Grid, resample

_VIEWS = {"From the side": (1, 2), "From behind": (0, 2), "From above": (0, 1)}
UNDERLAY = Grid(
    (91, 109, 91),
    np.array([[2.0, 0, 0, -90], [0, 2, 0, -126], [0, 0, 2, -72], [0, 0, 0, 1]]),
)


def coverage_figure(centres: Floats, coverage: Floats, missing: Any, space: str | None) -> Figure:
    figure = Figure((10, 3))
    axes = figure.subplots(
        1, 3, gridspec_kw={"left": 0, "right": 0.9, "bottom": 0, "top": 0.92, "wspace": 0}
    )
    corners = UNDERLAY.to_world(np.array([(0, 0, 0), UNDERLAY.shape]) - 0.5)
    for ax, (title, (across, up)) in zip(axes, _VIEWS.items(), strict=True):
        shadow = anatomy(space).mean(axis=3 - across - up).T
        extent = (*corners[:, across], *corners[:, up])
        ax.imshow(shadow, "Greys", origin="lower", extent=extent, vmax=3 * shadow.max())
        present = centres[~missing][:, [across, up]].T
        dots = ax.scatter(*present, 14, coverage[~missing], cmap="cividis_r", vmin=0, vmax=1)
        ax.scatter(*centres[missing][:, [across, up]].T, 40, UP, marker="x")
        ax.set_title(title)
        ax.set_axis_off()
    figure.colorbar(dots, figure.add_axes((0.92, 0.15, 0.012, 0.7)), label="Coverage")
    return figure


def carpet_figure(
    series: Floats, volumes: Integers, length: int, quality: dict[str, Floats], threshold: float
) -> Figure:
    """Draw motion and the series before and after denoising, as far as the run has them."""
    after = np.full((length, series.shape[1]), np.nan)
    after[volumes] = (series - series.mean(axis=0)) / series.std(axis=0)
    carpets = (
        {"Before": quality["raw"], "After": after} if "raw" in quality else {"As given": after}
    )
    heights = [1] * ("displacement" in quality) + [2] * len(carpets)
    inches = 0.6 + 0.85 * sum(heights)
    figure = Figure((10, inches))
    margins = {"left": 0.07, "right": 0.99, "bottom": 0.5 / inches, "top": 0.98, "hspace": 0.08}
    axes = figure.subplots(
        len(heights), sharex=True, squeeze=False, height_ratios=heights, gridspec_kw=margins
    )[:, 0]
    if "displacement" in quality:
        dropped = np.setdiff1d(np.arange(length), volumes)
        axes[0].plot(quality["displacement"], color=DOWN, linewidth=1)
        axes[0].vlines(dropped, 0, 1, UP, alpha=0.45, transform=axes[0].get_xaxis_transform())
        if threshold:
            axes[0].axhline(threshold, color=UP, linestyle=":", linewidth=1)
        axes[0].set(ylabel="FD (mm)", ylim=(0, None))
    greys = diverging().from_list("greys", ["black", "white"]).with_extremes(bad="#f3cdb0")
    for ax, (title, values) in zip(axes[-len(carpets) :], carpets.items(), strict=True):
        extent = (-0.5, length - 0.5, values.shape[1] + 0.5, 0.5)
        ax.imshow(
            values.T.astype(np.float32),
            greys,
            vmin=-2.5,
            vmax=2.5,
            aspect="auto",
            extent=extent,
            interpolation="nearest",
        )
        ax.set_ylabel(f"{title}: node")
    axes[-1].set_xlabel("Volume")
    return figure


def network_figure(matrix: Floats, atlas: Atlas) -> Figure:
    modules = np.array(atlas.modules or [""] * len(atlas))
    order = np.argsort(modules, kind="stable")
    shown = np.where(np.eye(len(matrix)), 0, matrix)[np.ix_(order, order)]
    figure, limit = Figure((8, 6.2)), robust_limit(shown, 0.995)
    ax = figure.add_axes((0.17, 0.05, 0.72, 0.93))
    image = ax.imshow(shown, diverging(), vmin=-limit, vmax=limit, interpolation="nearest")
    if atlas.modules:
        names, starts, sizes = np.unique(modules[order], return_index=True, return_counts=True)
        ax.set(xticks=[], yticks=starts + sizes / 2 - 0.5, yticklabels=names)
        ax.tick_params(labelsize=7.5, length=0)
        for lines in (ax.hlines, ax.vlines):
            lines(starts[1:] - 0.5, -0.5, len(matrix) - 0.5, "#555", linewidth=0.4)
    figure.colorbar(image, figure.add_axes((0.9, 0.25, 0.015, 0.5)), label="Partial correlation")
    return figure


@cache
def anatomy(space: str | None) -> Floats:
    """Return TemplateFlow's image of `space` if it is on disk, or else the MNI152 that nilearn ships."""
    from nilearn.datasets import MNI152_FILE_PATH

    volume, grid = read_volume(template_anatomy(space) or MNI152_FILE_PATH)
    return resample(volume.astype(np.float32), grid, UNDERLAY).reshape(UNDERLAY.shape, order="F")
