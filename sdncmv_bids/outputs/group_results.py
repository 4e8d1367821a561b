"""From a group analysis's result to its tables and its summary."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd

from sdncmv_bids.analysis.result import Diagnoses, GroupResult
from sdncmv_bids.atlas import Atlas
from sdncmv_bids.inference.confounding import imbalances, motion_effect
from sdncmv_bids.inference.differential import hub_table, scree_table
from sdncmv_bids.inputs.phenotypes.cohort import Cohort
from sdncmv_bids.outputs.brainnet import write_brainnet
from sdncmv_bids.outputs.finished_scans import Processed
from sdncmv_bids.outputs.group_tables import write_result
from sdncmv_bids.outputs.scan_records import SOFTWARE
from sdncmv_bids.outputs.summary import Count, EdgeCount, HeadCount, Summary, UsedSettings


def write_diagnoses(
    folder: Path, diagnoses: Diagnoses, cohort: Cohort, processed: Processed, used: UsedSettings
) -> Summary:
    """Write the tables about people, which every analysis has, and return their summary."""
    y, outcome, groups = cohort.design.y, cohort.design.outcome, cohort.question.groups
    people = pd.DataFrame({"participant_id": cohort.ids, "observed": cohort.observed})
    people = people.assign(**outcome.columns(diagnoses.prediction))
    people["source"] = np.where(diagnoses.held_out, "cross-validation", "final-model")
    left_out = pd.DataFrame(
        map(asdict, cohort.exclusions), columns=["participant_id", "run", "reason"]
    )
    left_out["analysed"] = left_out["participant_id"].isin(cohort.ids)
    scores = {"performance": diagnoses.performance} if len(diagnoses.performance) else {}
    _write(folder, {outcome.table: people, "exclusions": left_out, **scores}, cohort, used)
    return Summary(
        design=cohort.question,
        people=HeadCount(
            analysed=len(y),
            labelled=int(np.isfinite(y).sum()),
            cases=int(np.sum(y == 1)) if groups else None,
            controls=int(np.sum(y == 0)) if groups else None,
            excluded=left_out.loc[~left_out["analysed"], "participant_id"].nunique(),
        ),
        performance=diagnoses.performance.set_index("model").round(6).to_dict("index"),
        added_value_p=diagnoses.added_value_p,
        nodes=len(processed.atlas),
        spaces=sorted({s.space for own in processed.scans.values() for s in own if s.space}),
        settings=used,
        software=SOFTWARE,
    )


def write_differences(
    folder: Path, result: GroupResult, cohort: Cohort, atlas: Atlas, summary: Summary
) -> Summary:
    """Write the tables about where networks differ, and return `summary` with their figures."""
    recipe, edges, modules = summary.recipe, result.edges, result.tests.modules
    hubs, design = hub_table(edges), cohort.design.labelled()
    tables = {
        "edges": _listed_edges(edges, atlas, recipe.edge_fdr),
        "hubs": _listed_hubs(hubs, atlas),
        "modules": modules,
        "scree": scree_table(edges, recipe.ensemble.n_bootstrap, recipe.edge_fdr),
    }
    _write(folder, tables, cohort, summary.settings)
    write_brainnet(folder, atlas, edges, hubs["degree"])
    traits = cohort.traits[np.isfinite(cohort.design.y)]
    return replace(
        summary,
        edges=EdgeCount(
            tested=edges["p_value"].notna().sum(),
            significant=(edges["q_value"] <= recipe.edge_fdr).sum(),
            selected=edges["selected"].sum(),
            confirmed=edges["confirmed"].sum(),
        ),
        modules=Count(len(modules), (modules["q_value"] <= recipe.edge_fdr).sum()),
        network_p_value=result.tests.network_p_value,
        connectivity=[
            {"kind": p.kind, "share": round(share, 3), "lambda": float(f"{p.ensemble.penalty:.4g}")}
            for p, share in zip(result.model.parts, result.model.shares, strict=True)
        ],
        differences=imbalances(
            traits.assign(**{"missing nodes": result.tests.missing_nodes}), design
        ),
        motion=motion_effect(edges, design.motion),
    )


def _write(
    folder: Path, tables: Mapping[str, pd.DataFrame], cohort: Cohort, used: UsedSettings
) -> None:
    sources = [f"bids::{p}" for p in cohort.ids] + ([cohort.table.name] if cohort.table else [])
    about = {"Settings": asdict(used), "Software": SOFTWARE, "Sources": sources}
    for name, table in tables.items():
        write_result(folder, name, table, about)


def _listed_edges(edges: pd.DataFrame, atlas: Atlas, fdr: float) -> pd.DataFrame:
    table = edges[(edges["theta"] > 0) | (edges["q_value"] <= fdr)].copy()
    modules = np.array(atlas.modules or [None] * len(atlas))
    table.insert(2, "module_a", modules[table["node_a"] - 1])
    table.insert(3, "module_b", modules[table["node_b"] - 1])
    return table.sort_values(["confirmed", "theta", "p_value"], ascending=[False, False, True])


def _listed_hubs(hubs: pd.DataFrame, atlas: Atlas) -> pd.DataFrame:
    table = hubs.copy()
    table.insert(1, "label", atlas.labels)
    table.insert(2, "module", atlas.modules)
    return table.sort_values(["degree", "selected_degree"], ascending=False)
