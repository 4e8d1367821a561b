"""The group report, from the files that the group level wrote."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import ndimage

from sdncmv_bids.atlas import Atlas
from sdncmv_bids.files.writing import as_text
from sdncmv_bids.outputs.group_tables import COLUMNS, meaning, read_result
from sdncmv_bids.outputs.summary import read_summary
from sdncmv_bids.reports import edge_figures, prediction_figures
from sdncmv_bids.reports.drawing import DOWN, GREY, UP, module_styles, render
from sdncmv_bids.reports.methods import group_methods
from sdncmv_bids.reports.pages import write_page
from sdncmv_bids.reports.scan_figures import UNDERLAY, anatomy

Drawings = dict[str, Callable[[], Figure]]


class _Results:
    def __init__(self, atlas: Atlas, folder: Path) -> None:
        self.atlas, self.summary = atlas, read_summary(folder)
        found = {name: read_result(folder, name) for name in COLUMNS}
        self.tables = {name: table for name, table in found.items() if table is not None}
        self.wording = self.summary.outcome.wording()
        self.has_brain = "edges" in self.tables and atlas.coordinates is not None
        if "edges" in self.tables:
            self.confirmed = self.tables["edges"][self.tables["edges"]["confirmed"].astype(bool)]


def draw_brain(atlas: Atlas, folder: Path) -> dict[str, str | None]:
    """Draw and save the glass brain, which takes as long as all the charts."""
    results = _Results(atlas, folder)
    if not results.has_brain:
        return {}
    draw = partial(
        edge_figures.brain_figure, results.confirmed, results.atlas, results.wording.signs
    )
    return {"brain": render("brain", draw, folder / "figures")}


def draw_charts(atlas: Atlas, folder: Path) -> dict[str, str | None]:
    """Draw and save every other figure."""
    results = _Results(atlas, folder)
    drawings = _edge_drawings(results) | _prediction_drawings(results)
    return {name: render(name, draw, folder / "figures") for name, draw in drawings.items()}


def write_group_report(atlas: Atlas, folder: Path, figures: Mapping[str, str | None]) -> None:
    results = _Results(atlas, folder)
    write_page(
        folder / "report.html",
        "group.html",
        group_methods(results.summary),
        title=results.wording.contrast,
        summary=results.summary,
        tables=results.tables,
        meanings=meaning,
        figures=figures,
        scene=_scene(results) if results.has_brain else None,
    )


def _prediction_drawings(results: _Results) -> Drawings:
    if "performance" not in results.tables:
        return {}
    drawings: Drawings = {
        "models": partial(
            prediction_figures.models_figure, results.tables["performance"], results.summary.outcome
        )
    }
    if results.summary.applied and results.summary.applied.in_training:
        return drawings  # The table of people does not tell which of them are new.
    if not results.summary.outcome.table or len(results.summary.people.groups) > 2:
        return drawings
    if not (groups := results.summary.design.groups):
        people = results.tables["predictions"].dropna(subset="observed")
        columns = people["observed"].to_numpy(), people["predicted"].to_numpy()
        return drawings | {
            "scores": partial(prediction_figures.scores_figure, *columns, results.wording.contrast)
        }
    case, control = (as_text(groups.name(label)) for label in (1, 0))
    people = results.tables["diagnoses"]
    people = people[people["observed"].isin([case, control])]
    columns = (people["observed"] == case).to_numpy(float), people["probability"].to_numpy()
    return drawings | {
        "roc": partial(prediction_figures.roc_figure, *columns),
        "calibration": partial(
            prediction_figures.calibration_figure,
            *columns,
            results.summary.recipe.ensemble.balance_classes,
        ),
    }


def _edge_drawings(results: _Results) -> Drawings:
    if "edges" not in results.tables:
        return {}
    tables, settings, confirmed = results.tables, results.summary.recipe, results.confirmed
    drawings: Drawings = {}
    if len(tables["modules"]):
        drawings["modules"] = partial(
            edge_figures.modules_figure, tables["modules"], settings.edge_fdr
        )
    if len(confirmed):
        drawings["hubs"] = partial(edge_figures.hubs_figure, tables["hubs"], results.wording.signs)
    if results.summary.motion:
        drawings["motion"] = partial(edge_figures.motion_figure, results.summary.motion, confirmed)
    return drawings | {
        "scree": partial(edge_figures.scree_figure, tables["scree"], settings.edge_threshold)
    }


def _scene(results: _Results) -> dict[str, Any]:
    """What the page's script needs to draw the view that can be turned."""
    atlas = results.atlas
    assert atlas.coordinates is not None
    modules = atlas.modules or ("",) * len(atlas)
    styles = module_styles(modules)
    return {
        "cortex": _cortex(),
        "idle": GREY,
        "nodes": [
            {"place": place, "colour": styles[module][0], "name": f"{label} {module}".strip()}
            for place, label, module in zip(
                atlas.places.tolist(), atlas.labels, modules, strict=True
            )
        ],
        "edges": [
            {"ends": [row.node_a - 1, row.node_b - 1], "colour": UP if row.difference > 0 else DOWN}
            for row in results.confirmed.itertuples()
        ],
    }


def _cortex() -> list[list[int]]:
    """Points on the brain's surface, from the MNI152 image that nilearn ships."""
    brain = anatomy(None) > 0.3 * anatomy(None).max()
    brain = ndimage.binary_fill_holes(ndimage.binary_closing(brain, iterations=2))
    surface = np.argwhere(brain & ~ndimage.binary_erosion(brain))
    chosen = np.random.default_rng(0).choice(surface, 5000, replace=False)
    return UNDERLAY.to_world(chosen).astype(int).tolist()
