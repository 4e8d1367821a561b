"""Regions and edges, drawn on the brain."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import nibabel
import numpy as np
import pandas as pd
from matplotlib.artist import Artist, allow_rasterization
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sdncmv_bids.arrays import Floats
from sdncmv_bids.atlas import Atlas
from sdncmv_bids.reports.cortex import cortex, nearest_nodes
from sdncmv_bids.reports.drawing import GREY, INK, heat, line_keys, module_styles

# Each view is the direction that points right on the page, and the one that points up.
_X, _Y, _Z = np.eye(3)
_SURFACES = {
    "Left, outer": (0, -_Y),
    "Left, inner": (0, _Y),
    "Right, inner": (1, -_Y),
    "Right, outer": (1, _Y),
}
_GLASS = ((_X, _Z), (_Y, _Z), (_X, _Y))
_LIMITS = np.array([[-76, 76], [-110, 76], [-74, 86]])  # of x, y and z, in millimetres
_MOST_KEYS = 18


def region_scale(regions: pd.DataFrame) -> ScalarMappable:
    return ScalarMappable(Normalize(0, regions["statistic"].max()), heat())


def regions_figure(regions: pd.DataFrame, atlas: Atlas) -> Figure:
    """Colour the cortex near each region, and mark every centre, deep ones too, in a glass brain."""
    figure, scale = Figure((10, 4.9)), region_scale(regions)
    nodes, colours = regions["node"].to_numpy(int) - 1, np.full((len(atlas) + 1, 3), 0.9)
    colours[nodes] = scale.to_rgba(regions["statistic"].to_numpy())[:, :3]
    painted = colours[nearest_nodes(atlas)]
    for place, (title, (half, right)) in enumerate(_SURFACES.items()):
        ax = _view(figure, (place / 4, 0.53, 0.25, 0.44), right, _Z)
        ax.add_artist(_Surface(painted, right, _Z, half))
        ax.text(0.5, 0.06, title, ha="center", color=INK, transform=ax.transAxes)
    for ax, plane in _glass(figure, (0.04, 0.01, 0.82, 0.51)):
        centres = (atlas.places[nodes] @ plane)[::-1].T  # The strongest lie on top.
        size = 60 if len(nodes) < 40 else 26
        ax.scatter(*centres, size, colours[nodes][::-1], edgecolors=INK, linewidths=0.4, zorder=3)
    bar = figure.add_axes((0.9, 0.08, 0.014, 0.38))
    figure.colorbar(scale, bar, label="Standard deviations\nabove shuffled labels")
    return figure


def brain_figure(
    edges: pd.DataFrame, atlas: Atlas, modules: Sequence[str], legend: Mapping[str, str]
) -> Figure:
    """Draw edges in a glass brain: lines by sign, and nodes by module."""
    figure, ends = Figure((10, 4.3)), edges[["node_a", "node_b"]].to_numpy(int) - 1
    degree, styles = np.bincount(ends.ravel(), minlength=len(atlas)), module_styles(tuple(modules))
    own, few = np.array(modules), len(ends) < 60
    shown = sorted(set(own[degree > 0]))
    for ax, plane in _glass(figure, (0, 0.18, 1, 0.82)):
        places, colours = atlas.places @ plane, edges["colour"].tolist()
        lines = LineCollection(places[ends], colors=colours, linewidths=2 if few else 0.6, zorder=3)
        ax.add_collection(lines)
        for module in shown:
            nodes, (colour, shape) = (own == module) & (degree > 0), styles[module]
            size = (16 + 14 * np.sqrt(degree[nodes])) * (1 if few else 0.5)
            ax.scatter(*places[nodes].T, size, colour, shape, edgecolors=INK, lw=0.4, zorder=4)
    keys = [Line2D([], [], color=styles[m][0], marker=styles[m][1], ls="", label=m) for m in shown]
    keys = line_keys(legend) + keys * (len(keys) <= _MOST_KEYS)
    figure.legend(handles=keys, loc="lower center", ncols=5)
    return figure


def _view(figure: Figure, box: Any, right: Floats, up: Floats) -> Any:
    ax = figure.add_axes(box, aspect="equal")
    ax.set(xlim=sorted(right @ _LIMITS), ylim=sorted(up @ _LIMITS))
    ax.set_axis_off()
    return ax


def _glass(figure: Figure, box: tuple[float, ...]) -> list[tuple[Any, Floats]]:
    """Draw a pale brain from behind, the right and above. Return each one's axes and projection."""
    left, bottom, width, height = box
    spans = np.array([np.ptp(right @ _LIMITS) for right, _ in _GLASS])
    edges, views = left + width * np.cumsum([0, *spans]) / spans.sum(), []
    for (right, up), start, end in zip(_GLASS, edges, edges[1:], strict=False):
        ax, plane = _view(figure, (start, bottom, end - start, height), right, up), np.c_[right, up]
        centres, inside = _brain_mask()
        across, down = (centres[axis.argmax()] for axis in (right, up))
        outline = inside.any(axis=int((1 - right - up).argmax())).T
        ax.contourf(across, down, outline, [0.5, 1], colors="#eceef0", zorder=0)
        ax.add_artist(_Surface(np.ones_like(cortex().vertices), right, up, contrast=0.3))
        for x, side in zip((0.03, 0.97), "LR" if right[0] else ("Back", "Front"), strict=True):
            align = "left" if x < 0.5 else "right"
            ax.text(x, 0.92, side, ha=align, color=GREY, transform=ax.transAxes)
        views.append((ax, plane))
    return views


@cache
def _brain_mask() -> tuple[list[Floats], Any]:
    """Return the millimetres along each axis, and where the brain is. The cortex has no cerebellum."""
    from nilearn.datasets import MNI152_FILE_PATH

    image: Any = nibabel.load(MNI152_FILE_PATH)
    values, affine = np.asarray(image.dataobj.get_unscaled()), image.affine
    centres = [affine[k, 3] + affine[k, k] * np.arange(size) for k, size in enumerate(values.shape)]
    return centres, values > 0.45 * values.max()


class _Surface(Artist):
    """A lit cortex, or one `half` of it. As a collection of polygons it would take seconds to draw."""

    def __init__(
        self,
        colours: Floats,
        right: Floats,
        up: Floats,
        half: int | None = None,
        contrast: float = 1,
    ) -> None:
        super().__init__()
        self.set(rasterized=True, zorder=1)
        mesh, towards = cortex(), np.cross(right, up)
        faces = mesh.faces if half is None else np.split(mesh.faces, 2)[half]
        faces = faces[(mesh.normals @ towards)[faces].max(axis=1) > 0]
        faces = faces[np.argsort((mesh.vertices @ towards)[faces].sum(axis=1))]
        light = (mesh.normals @ (0.92 * towards + 0.38 * up)).clip(0)
        shade = 1 - contrast * (1 - (0.5 + 0.5 * light) * (0.75 + 0.25 * mesh.tone))
        self._corners = (mesh.vertices @ np.c_[right, up])[faces]
        self._colours = np.c_[colours * shade.clip(0, 1)[:, None], np.ones(len(shade))][faces]

    @allow_rasterization
    def draw(self, renderer: Any) -> None:
        context = renderer.new_gc()
        renderer.draw_gouraud_triangles(
            context, self._corners, self._colours, self.get_transform().frozen()
        )
        context.restore()
