"""From a group analysis's result to its tables and its summary."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sdncmv_bids.analysis.result import Diagnoses, GroupResult
from sdncmv_bids.atlas import Atlas
from sdncmv_bids.diagnosis.model import Model
from sdncmv_bids.inference.confounding import imbalances, missing_nodes, motion_effect
from sdncmv_bids.inference.differential import hub_table, scree_table
from sdncmv_bids.inference.networks import LEVEL
from sdncmv_bids.inputs.phenotypes.cohort import Cohort
from sdncmv_bids.networks.edge_set import EdgeSet
from sdncmv_bids.outputs.brainnet import write_brainnet, write_dense_brainnet
from sdncmv_bids.outputs.edge_values import edge_values
from sdncmv_bids.outputs.finished_scans import Processed
from sdncmv_bids.outputs.group_tables import write_result
from sdncmv_bids.outputs.scan_records import SOFTWARE
from sdncmv_bids.outputs.summary import Count, EdgeCount, HeadCount, Summary, UsedSettings


def write_diagnoses(
    folder: Path, diagnoses: Diagnoses, cohort: Cohort, processed: Processed, used: UsedSettings
) -> Summary:
    """Write the tables about people, which every analysis has, and return their summary."""
    y, outcome, groups = cohort.design.y, cohort.design.outcome, cohort.question.groups
    tables = {"performance": diagnoses.performance} if len(diagnoses.performance) else {}
    if outcome.table:
        people = pd.DataFrame({"participant_id": cohort.ids, "observed": cohort.observed})
        source = np.where(diagnoses.held_out, "cross-validation", "final-model")
        tables[outcome.table] = people.assign(
            **outcome.columns(diagnoses.prediction), source=source
        )
    if diagnoses.confusion is not None:
        tables["confusion"] = diagnoses.confusion
    left_out = pd.DataFrame(
        map(asdict, cohort.exclusions), columns=["participant_id", "run", "reason"]
    )
    left_out["analysed"] = left_out["participant_id"].isin(cohort.ids)
    write_tables(folder, tables | {"exclusions": left_out}, cohort, used)
    sizes = {name: int(np.sum(y == k)) for k, name in enumerate(outcome.group_names()) if groups}
    return Summary(
        design=cohort.question,
        people=HeadCount(
            analysed=len(y),
            labelled=int(np.isfinite(y).sum()),
            cases=int(np.sum(y == 1)) if len(sizes) == 2 else None,
            controls=int(np.sum(y == 0)) if len(sizes) == 2 else None,
            groups=sizes,
            families=len(set(cohort.design.labelled().family_codes()))
            if cohort.question.family_column
            else None,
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
    folder: Path, result: GroupResult, measured: EdgeSet, cohort: Cohort, summary: Summary
) -> Summary:
    """Write the tables about where networks differ, and return `summary` with their figures."""
    recipe, edges, tests, atlas = summary.recipe, result.edges, result.tests, measured.atlas
    assert atlas is not None
    hubs, fdr, design = hub_table(edges), recipe.edge_fdr, cohort.design.labelled()
    tables = {
        "edges": _listed_edges(edges, atlas, fdr),
        "hubs": _named(hubs, atlas, atlas.modules).sort_values(
            ["degree", "selected_degree"], ascending=False
        ),
        "modules": tests.modules,
        "regions": _named(tests.regions, atlas, tests.node_modules)[
            ["node", "label", "anatomy", "module", *tests.regions.columns[1:]]
        ],
        "correlations": _listed_correlations(tests.correlations, atlas, fdr),
        "subnetworks": tests.subnetworks,
        "scree": scree_table(edges, recipe.ensemble.n_bootstrap, fdr),
    }
    if result.pairwise is not None:
        tables["pairwise"] = _with_anatomy(result.pairwise, atlas)
    if (values := edge_values(result, measured, cohort, recipe)) is not None:
        tables["edge_values"] = values
    write_tables(folder, tables, cohort, summary.settings)
    write_brainnet(folder, atlas, edges, hubs["degree"])
    write_dense_brainnet(folder, atlas, tests, fdr)
    traits = cohort.traits
    if not design.outcome.mirrored:
        traits = traits.assign(**{"missing nodes": missing_nodes(measured.of_kind("correlation"))})

    def count(values: pd.Series, level: float = fdr) -> Count:
        return Count(int(values.notna().sum()), int((values <= level).sum()))

    return replace(
        summary,
        overall_p_value=tests.overall_p_value,
        replication=tests.replication,
        edges=EdgeCount(
            **asdict(count(edges["q_value"])),
            selected=edges["selected"].sum(),
            confirmed=edges["confirmed"].sum(),
        ),
        modules=count(tests.modules["q_value"]),
        dense_modules=count(tests.modules["dense_q_value"]),
        regions=count(tests.regions["q_value"]),
        correlations=count(tests.correlations["q_value"]),
        subnetworks=count(tests.subnetworks["p_value"], LEVEL),
        network_p_value=tests.network_p_value,
        derived_modules=atlas.modules is None,
        connectivity=_blend(result.model.models),
        differences=imbalances(traits[np.isfinite(cohort.design.y)], design),
        motion=motion_effect(edges, design.motion),
    )


def _blend(models: Sequence[Model]) -> list[dict[str, Any]]:
    """Return each part's kind, share and penalty, as means over the pairs of groups."""
    shares = np.mean([model.shares for model in models], axis=0)
    penalties = np.mean([[part.ensemble.penalty for part in m.parts] for m in models], axis=0)
    return [
        {"kind": part.kind, "share": round(share, 3), "lambda": float(f"{penalty:.4g}")}
        for part, share, penalty in zip(models[0].parts, shares, penalties, strict=True)
    ]


def write_tables(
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
    table = table.sort_values(["confirmed", "theta", "p_value"], ascending=[False, False, True])
    return _with_anatomy(table, atlas)


def _listed_correlations(table: pd.DataFrame, atlas: Atlas, fdr: float) -> pd.DataFrame:
    shown = table[(table["q_value"] <= fdr) | table["subnetwork"].notna()]
    return _with_anatomy(shown.sort_values("p_value", kind="stable"), atlas)


def _with_anatomy(edges: pd.DataFrame, atlas: Atlas) -> pd.DataFrame:
    """Add the names of both ends. They come last, so that the other columns keep their places."""
    names = np.array(atlas.names)
    return edges.assign(**{f"anatomy_{end}": names[edges[f"node_{end}"] - 1] for end in "ab"})


def _named(nodes: pd.DataFrame, atlas: Atlas, modules: Sequence[str] | None) -> pd.DataFrame:
    table = nodes.copy()
    table.insert(1, "label", atlas.labels)
    table.insert(2, "module", modules)
    return table.assign(anatomy=atlas.names)
