"""Gather what the group graph computed into the tables and the summary, and write them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import chain, compress, islice
from typing import Any

import numpy as np
import pandas as pd

from sdncmv_bids.atlas import Atlas
from sdncmv_bids.design.study import People
from sdncmv_bids.diagnosis.differential import hub_table, scree_table
from sdncmv_bids.evaluation.cross_validation import (
    LEAVE_ONE_SITE_OUT,
    OURS,
    WITHIN_SITE,
    combine_folds,
    folds_by_site,
    permutation_p_value,
)
from sdncmv_bids.evaluation.metrics import Fold, Prediction, main_metric, performance
from sdncmv_bids.files.writing import plain
from sdncmv_bids.inference.added_value import added_value_p
from sdncmv_bids.inference.confounding import association, motion_summary
from sdncmv_bids.outputs.brainnet import write_brainnet
from sdncmv_bids.outputs.group_tables import clear_results, write_result, write_summary
from sdncmv_bids.outputs.model_file import SavedModel, save_model
from sdncmv_bids.outputs.scan_records import SOFTWARE, series_digests
from sdncmv_bids.reports.findings import with_findings
from sdncmv_bids.reports.methods import write_group_citation
from sdncmv_bids.workflows.group.plan import Plan
from sdncmv_bids.workflows.group.steps import Applied, Final, Tests

_FEWEST_TO_SCORE = 4


def write_trained(plan: Plan, final: Final, tests: Tests, *validations: Any) -> None:
    """`validations`: our folds, the comparisons', the sites left out, then batches of shuffles."""
    people, atlas, analysis = plan.cohort.people, plan.processed.atlas, plan.settings.analysis
    rest = iter(validations)
    ours, others, by_site = (
        list(islice(rest, len(splits))) for splits in (plan.splits, plan.splits, plan.site_splits)
    )
    folds = {OURS: ours} | {name: [fold[name] for fold in others] for name in others[0]}
    labelled = np.isfinite(people.y)
    held_out = combine_folds(ours, int(labelled.sum()), people.binary, final.model.majority_vote)
    hubs = hub_table(final.edges)
    tables = {
        **_person_table(plan, _for_everyone(held_out, final.unlabelled, labelled), labelled),
        "performance": _performance_table(plan, held_out, folds, by_site, list(chain(*rest))),
        "edges": _listed_edges(final.edges, atlas, analysis.edge_fdr),
        "hubs": _listed_hubs(hubs, atlas),
        "modules": tests.modules,
        "scree": scree_table(final.edges, plan.settings.ensemble.n_bootstrap, analysis.edge_fdr),
    }
    clear_results(plan.folder)
    save_model(plan.folder / "model.npz", _to_save(plan, final))
    write_brainnet(plan.folder, atlas, final.edges, hubs["degree"])
    facts = _training_facts(plan, final, tests) | _beyond_covariates(people.labelled(), ours)
    _write(plan, tables, plan.group_settings(), facts)


def write_applied(plan: Plan, applied: Applied) -> None:
    people = plan.cohort.people
    tables = _person_table(plan, applied.everyone.prediction, np.zeros(len(people), bool))
    # A score on the people who trained the model would flatter it.
    rows = np.flatnonzero(np.isfinite(people.y) & ~applied.in_training)
    about = {"scored": len(rows), "in_training": applied.in_training.sum()}
    facts: dict[str, Any] = {"applied": about | {"outcome": applied.outcome}}
    if len(rows) >= _FEWEST_TO_SCORE and len(np.unique(people.y[rows])) > 1:
        folds = [applied.everyone.take(rows)]
        scores = performance(people.y, folds, people.binary, cross_validated=False)
        tables["performance"] = pd.DataFrame([{"model": OURS, **scores}])
        facts |= _beyond_covariates(people, folds, cross_validated=False)
    clear_results(plan.folder)
    _write(plan, tables, applied.group_settings, facts)


def _write(
    plan: Plan,
    tables: dict[str, pd.DataFrame],
    group_settings: Mapping[str, Any],
    facts: Mapping[str, Any],
) -> None:
    cohort, processed = plan.cohort, plan.processed
    settings = {"participant": processed.settings, "group": group_settings}
    sources = [f"bids::{person}" for person in cohort.ids] + (
        [cohort.table.name] if cohort.table else []
    )
    exclusions = pd.DataFrame(
        map(asdict, cohort.exclusions), columns=["participant_id", "run", "reason"]
    )
    exclusions["analysed"] = exclusions["participant_id"].isin(cohort.ids)
    about = {"Settings": settings, "Software": SOFTWARE, "Sources": sources}
    for name, table in (tables | {"exclusions": exclusions}).items():
        write_result(plan.folder, name, table, about)
    y, scores = cohort.people.y, tables.get("performance", pd.DataFrame(columns=["model"]))
    summary = {
        "design": asdict(cohort.design),
        "people": {
            "analysed": len(y),
            "labelled": np.isfinite(y).sum(),
            "cases": np.sum(y == 1) if cohort.people.binary else None,
            "controls": np.sum(y == 0) if cohort.people.binary else None,
            "excluded": exclusions.loc[~exclusions["analysed"], "participant_id"].nunique(),
        },
        "performance": scores.set_index("model").round(6).to_dict("index"),
        **facts,
        "nodes": len(processed.atlas),
        "spaces": sorted({s.space for own in processed.scans.values() for s in own if s.space}),
        "settings": settings,
        "software": SOFTWARE,
    }
    summary = with_findings(plain(summary), plan.notes)
    write_group_citation(plan.settings.output_dir, summary)
    write_summary(plan.folder, summary)


def _to_save(plan: Plan, final: Final) -> SavedModel:
    cohort, processed = plan.cohort, plan.processed
    trained = compress(cohort.ids, np.isfinite(cohort.people.y))
    digests = series_digests(scan for person in trained for scan in processed.scans[person])
    return SavedModel(
        final.model,
        cohort.design,
        processed.atlas.labels,
        processed.settings,
        plan.group_settings(),
        tuple(digests),
    )


def _for_everyone(
    held_out: Prediction, others: Prediction | None, labelled: np.ndarray
) -> Prediction:
    columns = np.empty((len(held_out), len(labelled)))
    columns[:, labelled] = held_out
    if others:
        columns[:, ~labelled] = others
    return Prediction(*columns)


def _person_table(
    plan: Plan, prediction: Prediction, held_out: np.ndarray
) -> dict[str, pd.DataFrame]:
    cohort, groups = plan.cohort, plan.cohort.design.groups
    table = pd.DataFrame({"participant_id": cohort.ids, "observed": cohort.observed})
    table["predicted"] = list(map(groups.name, prediction.decision)) if groups else prediction.value
    if groups:
        table["probability"], table["vote_fraction"] = prediction.value, prediction.votes
    table["source"] = np.where(held_out, "cross-validation", "final-model")
    return {"diagnoses" if groups else "predictions": table}


def _performance_table(
    plan: Plan,
    held_out: Prediction,
    models: Mapping[str, Sequence[Fold]],
    by_site: Sequence[Fold],
    shuffled: Sequence[float],
) -> pd.DataFrame:
    people = plan.cohort.people.labelled()
    rows: list[dict[str, Any]] = [
        {"model": name, **performance(people.y, own, people.binary)} for name, own in models.items()
    ]
    sites = {WITHIN_SITE: folds_by_site(people, held_out), LEAVE_ONE_SITE_OUT: by_site}
    rows += [
        {"model": name, **performance(people.y, own, people.binary, by_size=True)}
        for name, own in sites.items()
        if own and people.sites is not None
    ]
    if shuffled:
        rows[0]["p_value"] = permutation_p_value(rows[0][main_metric(people.binary)], shuffled)
    return pd.DataFrame(rows)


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


def _beyond_covariates(
    people: People, folds: Sequence[Fold], cross_validated: bool = True
) -> dict[str, float]:
    if people.covariates is None:
        return {}
    return {"added_value_p": added_value_p(people, folds, cross_validated)}


def _training_facts(plan: Plan, final: Final, tests: Tests) -> dict[str, Any]:
    people, edges, model = plan.cohort.people.labelled(), final.edges, final.model
    traits = plan.cohort.traits[np.isfinite(plan.cohort.people.y)].copy()
    traits["missing nodes"] = tests.missing_nodes
    found = {name: association(traits[name], people.y, people.binary) for name in traits}
    return {
        "edges": {
            "tested": edges["p_value"].notna().sum(),
            "selected": edges["selected"].sum(),
            "significant": (edges["q_value"] <= plan.settings.analysis.edge_fdr).sum(),
            "confirmed": edges["confirmed"].sum(),
        },
        "modules": {
            "tested": len(tests.modules),
            "significant": (tests.modules["q_value"] <= plan.settings.analysis.edge_fdr).sum(),
        },
        "network_p_value": tests.network_p_value,
        "connectivity": [
            {
                "kind": part.kind,
                "share": round(share, 3),
                "lambda": float(f"{part.ensemble.penalty:.4g}"),
            }
            for part, share in zip(model.parts, model.shares, strict=True)
        ],
        "differences": {name: result for name, result in found.items() if result},
        "motion": motion_summary(edges["motion_correlation"].to_numpy(), people.motion)
        if "motion_correlation" in edges and people.motion is not None
        else None,
    }
