"""Which figures a folder of group results gets. One that would be empty is left out."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from sdncmv_bids.atlas import Atlas
from sdncmv_bids.files.writing import as_text
from sdncmv_bids.reports import brain_figures, edge_figures, people_figures, prediction_figures
from sdncmv_bids.reports.circle_figure import circle_figure
from sdncmv_bids.reports.drawing import render
from sdncmv_bids.reports.results import MOST_DRAWN, Results

Drawings = dict[str, Callable[[], Figure]]

SHARES = 2
# Roughly what each figure costs to draw, against 1 for a plain chart.
_COSTS = {"regions": 8, "brain": 7, "values": 2, "modules": 2, "circle": 2, "quality": 2}


def draw_figures(atlas: Atlas, share: int, folder: Path) -> dict[str, str | None]:
    """Draw and save one of `SHARES` about equal shares of the figures."""
    results = Results(atlas, folder)
    drawings = _maps(results) | _edges(results) | _predictions(results) | _quality(results)
    loads, drawn = [0] * SHARES, {}
    for name in sorted(drawings, key=lambda name: -_COSTS.get(name, 1)):
        lightest = loads.index(min(loads))
        loads[lightest] += _COSTS.get(name, 1)
        if lightest == share:
            drawn[name] = render(name, drawings[name], folder / "figures")
    return drawn


def _maps(results: Results) -> Drawings:
    if not results.found:
        return {}
    drawings: Drawings = {}
    atlas, pairs = results.atlas, results.tables["modules"]
    if results.module_pairs:
        kind = (
            "Direct edges" if results.summary.recipe.main_kind == "clime" else "The model's edges"
        )
        drawings["modules"] = partial(edge_figures.modules_figure, pairs, results.fdr, kind)
    if results.has_places and len(results.regions):
        drawings["regions"] = partial(brain_figures.regions_figure, results.regions, atlas)
    if results.has_places and len(direct := results.direct.head(MOST_DRAWN)):
        drawings["brain"] = partial(
            brain_figures.brain_figure, direct, atlas, results.modules, results.legend
        )
    kinds = {results.edge_kind: results.direct, "Correlations, perhaps indirect": results.indirect}
    if panels := {title: edges.head(MOST_DRAWN) for title, edges in kinds.items() if len(edges)}:
        drawings["circle"] = partial(circle_figure, panels, results.modules, results.legend)
    return drawings


def _edges(results: Results) -> Drawings:
    if "edges" not in results.tables:
        return {}
    tables, summary = results.tables, results.summary
    drawings: Drawings = {
        "scree": partial(edge_figures.scree_figure, tables["scree"], summary.recipe.edge_threshold)
    }
    if len(results.hubs):
        drawings["hubs"] = partial(
            edge_figures.hubs_figure, results.hubs, results.names, results.legend
        )
    if summary.motion:
        drawings["motion"] = partial(edge_figures.motion_figure, summary.motion, results.direct)
    if "edge_values" in tables:
        drawings["values"] = partial(
            people_figures.values_figure,
            tables["edge_values"],
            results.names,
            list(summary.people.groups),
            results.wording.contrast if summary.outcome.table == "predictions" else "",
            "Change in strength" if summary.design.sessions else "Strength",
        )
    return drawings


def _predictions(results: Results) -> Drawings:
    tables, summary = results.tables, results.summary
    if "performance" not in tables:
        return {}
    drawings: Drawings = {
        "models": partial(prediction_figures.models_figure, tables["performance"], summary.outcome)
    }
    if "confusion" in tables:
        drawings["confusion"] = partial(prediction_figures.confusion_figure, tables["confusion"])
    if summary.applied and summary.applied.in_training:
        return drawings  # The table of people does not tell which of them are new.
    if not summary.outcome.table or results.several:
        return drawings
    if not (groups := summary.design.groups):
        people = tables["predictions"].dropna(subset="observed")
        columns = people["observed"].to_numpy(), people["predicted"].to_numpy()
        return drawings | {
            "scores": partial(prediction_figures.scores_figure, *columns, results.wording.contrast)
        }
    case, control = (as_text(groups.name(label)) for label in (1, 0))
    people = tables["diagnoses"][tables["diagnoses"]["observed"].isin([case, control])]
    columns = (people["observed"] == case).to_numpy(float), people["probability"].to_numpy()
    balanced = summary.recipe.ensemble.balance_classes
    return drawings | {
        "roc": partial(prediction_figures.roc_figure, *columns),
        "calibration": partial(prediction_figures.calibration_figure, *columns, balanced),
    }


def _quality(results: Results) -> Drawings:
    drawings: Drawings = {}
    if quality := results.summary.quality:
        if people_figures.varying_measures(table := results.tables["quality"]):
            drawings["quality"] = partial(people_figures.quality_figure, table)
        if motion := quality.motion_by_distance:
            drawings["distance"] = partial(people_figures.distance_figure, motion)
    return drawings
