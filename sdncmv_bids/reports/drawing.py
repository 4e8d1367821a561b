"""The look that all figures share, and the guard that keeps a failed one from costing a result."""

import base64
import io
import logging
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import Colormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.image import imread, imsave
from matplotlib.lines import Line2D

from sdncmv_bids.files.writing import write_bytes

logger = logging.getLogger(__name__)

# Okabe and Ito's colours for signs, and Paul Tol's for modules: both suit colour-blind readers.
UP, DOWN, INK, GREY = "#D55E00", "#0072B2", "#1c2733", "#98a2ad"
EITHER = "#7B3294"  # for a difference that has no sign
_MODULE_COLOURS = ("#332288", "#88CCEE", "#44AA99", "#117733", "#DDCC77", "#CC6677", "#AA4499")
_MODULE_SHAPES = "osD^"
_LARGEST_PNG = 400_000  # In bytes. A larger figure is shown as JPEG, which keeps the page small.
_STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "legend.frameon": False,
    "text.parse_math": False,  # A $ in a group's name stays a $.
    "svg.hashsalt": "sdncmv",
    "svg.fonttype": "none",
}


def render(name: str, draw: Callable[[], Figure], folder: Path | None = None) -> str | None:
    """Return the figure as a data address, or None if it failed. In `folder` it is saved for print too."""
    try:
        with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")
            figure = draw()
            png = _save(figure, format="png", dpi=200 if folder else 100)
            svg = _save(figure, format="svg", dpi=200, metadata={"Date": None}) if folder else b""
    except Exception as error:
        logger.warning("The %s figure could not be drawn: %s", name, error)
        return None
    if folder:
        write_bytes(folder / f"{name}.png", png)
        write_bytes(folder / f"{name}.svg", svg)
    kind, image = ("png", png) if len(png) <= _LARGEST_PNG else ("jpeg", _as_jpeg(png))
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"


def panel(width: float = 4.6, height: float = 3.8, **labels: Any) -> tuple[Figure, Any]:
    figure = Figure((width, height), layout="constrained")
    return figure, figure.add_subplot(**labels)


def module_styles(modules: tuple[str, ...]) -> dict[str, tuple[str, str]]:
    """Return a colour and a shape for each module, as no palette alone keeps fourteen apart."""
    colours = len(_MODULE_COLOURS)
    return {
        name: (_MODULE_COLOURS[k % colours], _MODULE_SHAPES[k // colours % len(_MODULE_SHAPES)])
        for k, name in enumerate(sorted(set(modules)))
    }


def diverging() -> Any:
    return matplotlib.colormaps["RdBu_r"].with_extremes(bad="#d9dde1")


def heat(start: float = 0.15) -> Colormap:
    """Return colours for how much something differs, which has no sign."""
    colours = matplotlib.colormaps["YlOrRd"](np.linspace(start, 0.95, 64))
    return ListedColormap(colours).with_extremes(bad="#d9dde1")


def line_keys(legend: Mapping[str, str]) -> list[Line2D]:
    return [Line2D([], [], color=c, linewidth=2, label=label) for c, label in legend.items()]


def shortened(text: str, most: int) -> str:
    """Cut the middle out of a long name, as its end often tells it from others."""
    tail = most // 3
    return (
        text
        if len(text) <= most
        else f"{text[: most - tail - 1]}\N{HORIZONTAL ELLIPSIS}{text[-tail:]}"
    )


def robust_limit(values: Any, quantile: float = 0.99) -> float:
    known = np.abs(values[np.isfinite(values)])
    return float(np.quantile(known, quantile)) or 1.0 if len(known) else 1.0


def _as_jpeg(png: bytes) -> bytes:
    buffer, pixels = io.BytesIO(), (255 * imread(io.BytesIO(png))).astype(np.uint8)
    imsave(buffer, pixels, format="jpeg", pil_kwargs={"quality": 82, "subsampling": 0})
    return buffer.getvalue()


def _save(figure: Figure, **options: Any) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, **options)
    figure.set_layout_engine("none")  # The next format can reuse this layout.
    return buffer.getvalue()
