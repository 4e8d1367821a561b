"""What the page's script needs to draw the brain that can be turned."""

import base64
from typing import Any

import pandas as pd
from matplotlib.colors import to_hex

from sdncmv_bids.reports.brain_figures import region_scale
from sdncmv_bids.reports.cortex import cortex, nearest_nodes
from sdncmv_bids.reports.results import MOST_DRAWN, Results

_STEPS_PER_MM = 100


def scene(results: Results) -> dict[str, Any] | None:
    """Return the cortex, the nodes and the findings, or None if there is nothing to place."""
    regions = results.regions
    if not results.has_places or not (len(regions) or len(results.direct) or len(results.indirect)):
        return None
    mesh, places = cortex(), results.atlas.places.round(1).tolist()
    nodes = [
        {"place": place, "name": name, "module": module}
        for place, name, module in zip(places, results.names, results.modules, strict=True)
    ]
    scale = region_scale(regions)
    for row in regions.to_dict("records"):
        colour = to_hex(scale.to_rgba(row["statistic"]))  # type: ignore[arg-type]
        nodes[row["node"] - 1] |= {"colour": colour, "q": f"{row['q_value']:.2g}"}
    return {
        "stepsPerMm": _STEPS_PER_MM,
        "vertices": _packed((mesh.vertices * _STEPS_PER_MM).round(), "<i2"),
        "normals": _packed((mesh.normals * 127).round(), "i1"),
        "faces": _packed(mesh.faces, "<u2"),
        "tone": _packed(mesh.tone * 255, "u1"),
        "owners": _packed(nearest_nodes(results.atlas), "<i2"),
        "nodes": nodes,
        "edges": {"direct": _lines(results.direct), "indirect": _lines(results.indirect)},
    }


def _packed(values: Any, kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()


def _lines(edges: pd.DataFrame) -> list[dict[str, Any]]:
    rows = edges.head(MOST_DRAWN).to_dict("records")
    return [{"ends": [r["node_a"] - 1, r["node_b"] - 1], "colour": r["colour"]} for r in rows]
