"""The group level from end to end: read, analyse, write, and publish the folder whole."""

import shutil
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from sdncmv_bids.analysis.analyse import analyse, apply_model
from sdncmv_bids.networks.edge_set import EdgeSet
from sdncmv_bids.outputs.group_folder import REPORT, RESULTS, copy_if_current, publish, stamp
from sdncmv_bids.outputs.group_results import write_diagnoses, write_differences
from sdncmv_bids.outputs.model_file import SavedModel, save_model
from sdncmv_bids.outputs.scan_records import records_of, series_digests
from sdncmv_bids.outputs.summary import Applied, Summary, UsedSettings, read_summary, write_summary
from sdncmv_bids.reports.findings import with_findings
from sdncmv_bids.reports.methods import write_group_citation
from sdncmv_bids.settings import Settings
from sdncmv_bids.workflows.engine.plugins import choose_plugin
from sdncmv_bids.workflows.engine.running import Progress, working_folder
from sdncmv_bids.workflows.engine.warm_up import load_ensemble_kernels
from sdncmv_bids.workflows.group.graph import Graphs
from sdncmv_bids.workflows.group.plan import REPORT_VERSION, Plan, plan_analysis


def run_group_level(settings: Settings, progress: Progress) -> tuple[Path, Summary]:
    """Return the folder of results and their summary. Whatever is current is not done again."""
    plugin, plan = choose_plugin(settings.execution), plan_analysis(settings)
    key = plan.fingerprint()
    with working_folder(settings, plugin, f"group-{plan.folder.name}") as work:
        graphs, draft, report_key = (
            Graphs(plan, key, work, plugin, progress),
            work / "draft",
            f"{key}-{REPORT_VERSION}",
        )
        shutil.rmtree(draft, ignore_errors=True)
        current = copy_if_current(plan.folder, RESULTS, key, draft)
        if not current:
            edges = graphs.read_edges()
            summary = (
                _apply(plan, plan.saved, edges, draft)
                if plan.saved
                else _train(graphs, edges, draft)
            )
            write_summary(draft, with_findings(summary, plan.notes))
            stamp(draft, RESULTS, key)
        if not (
            settings.execution.no_report or copy_if_current(plan.folder, REPORT, report_key, draft)
        ):
            from sdncmv_bids.reports.group import write_group_report

            write_group_report(plan.processed.atlas, draft, graphs.draw(draft))
            stamp(draft, REPORT, report_key)
            current = False
        if not current:
            publish(draft, plan.folder)
        summary = read_summary(draft)
    write_group_citation(settings.output_dir, summary)
    return plan.folder, summary


def _train(graphs: Graphs, edges: EdgeSet, draft: Path) -> Summary:
    plan = graphs.plan
    cohort, processed = plan.cohort, plan.processed
    load_ensemble_kernels()
    result = analyse(edges, cohort.design, plan.recipe, graphs.run_steps)
    trained = compress(cohort.ids, np.isfinite(cohort.design.y))
    digests = series_digests(scan for person in trained for scan in processed.scans[person])
    used = UsedSettings(dict(processed.settings), plan.group_settings())
    saved = SavedModel(result.model, cohort.question, processed.atlas.labels, used, digests)
    save_model(draft / "model.npz", saved)
    summary = write_diagnoses(draft, result.diagnoses, cohort, processed, used)
    return write_differences(draft, result, cohort, processed.atlas, summary)


def _apply(plan: Plan, saved: SavedModel, edges: EdgeSet, draft: Path) -> Summary:
    cohort = plan.cohort
    # Another session of someone who trained the model is no fresh test either.
    own = (series_digests(records_of(plan.settings.output_dir, person)) for person in cohort.ids)
    new = np.array([saved.trained_on.isdisjoint(digests) for digests in own])
    diagnoses = apply_model(saved.model, edges, cohort.design, new)
    used = replace(saved.settings, participant=dict(plan.processed.settings))
    scored = int(np.sum(new & np.isfinite(cohort.design.y)))
    applied = Applied(scored, int(np.sum(~new)), saved.question.column)
    return replace(write_diagnoses(draft, diagnoses, cohort, plan.processed, used), applied=applied)
