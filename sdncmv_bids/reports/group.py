"""The group report, from the files that the group level wrote."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from sdncmv_bids.atlas import Atlas
from sdncmv_bids.inference.quality import FEWEST_TO_JUDGE
from sdncmv_bids.inference.replication import WELL_PLACED
from sdncmv_bids.outputs.group_tables import meaning
from sdncmv_bids.reports.edge_figures import MODULES_SHOWN
from sdncmv_bids.reports.findings import evidence
from sdncmv_bids.reports.methods import group_methods
from sdncmv_bids.reports.pages import write_page
from sdncmv_bids.reports.results import MOST_DRAWN, Results
from sdncmv_bids.reports.scene import scene


def write_group_report(atlas: Atlas, folder: Path, figures: Mapping[str, str | None]) -> None:
    results = Results(atlas, folder)
    summary = results.summary
    write_page(
        folder / "report.html",
        "group.html",
        group_methods(summary),
        title=_title(results),
        results=results,
        summary=summary,
        tables={name: _for_reading(results, name) for name in results.tables},
        meanings=meaning,
        figures=figures,
        scene=scene(results),
        skilled=results.found and evidence(summary)["prediction"],
        members=_members(results) if summary.derived_modules else {},
        fewest_to_judge=FEWEST_TO_JUDGE,
        most_modules=MODULES_SHOWN,
        most_drawn=MOST_DRAWN,
        well_placed=WELL_PLACED,
    )


def _title(results: Results) -> str:
    contrast, sessions = results.wording.contrast, results.summary.design.sessions
    if sessions and not results.summary.outcome.mirrored:
        return f"{contrast}: how connections change from session {sessions[0]} to {sessions[1]}"
    return contrast


def _for_reading(results: Results, name: str) -> pd.DataFrame:
    """Return a table with its most telling rows first, and names in place of the nodes' numbers."""
    table, names = results.tables[name], np.array(results.names, object)
    if name == "regions":
        table = table.sort_values("statistic", ascending=False)
    elif name == "modules":
        table = table.sort_values(["dense_p_value", "dense_statistic"], ascending=[True, False])
    elif name == "pairwise":
        table = table.iloc[np.argsort(_best_of_each_edge(table), kind="stable")]
    elif name == "quality":
        table = table.sort_values(["outlier", "similarity"], ascending=[False, True])
        table = table.dropna(axis="columns", how="all")
    ends = [end for end in ("", "_a", "_b") if f"node{end}" in table and f"anatomy{end}" in table]
    named = {f"anatomy{end}": names[table[f"node{end}"].to_numpy(int) - 1] for end in ends}
    rest = table.drop(columns=[*named, *(f"node{end}" for end in ends), "label"], errors="ignore")
    if name == "edges":
        first = [c for c in ("contrast", "difference", "p_value", "q_value", "theta") if c in rest]
        rest = rest[[*first, *rest.columns.drop(first)]].dropna(axis="columns", how="all")
    return pd.DataFrame(named, table.index).join(rest)


def _best_of_each_edge(pairwise: pd.DataFrame) -> np.ndarray:
    return pairwise.groupby(["node_a", "node_b"])["p_value"].transform("min").to_numpy()


def _members(results: Results) -> dict[str, list[str]]:
    """Return the nodes of each module, as a derived one has only a number for a name."""
    return pd.Series(results.names).groupby(np.array(results.modules)).agg(list).to_dict()
