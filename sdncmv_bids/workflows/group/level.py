"""The group level from end to end: read, analyse, write, and publish the folder whole."""

import shutil
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from sdncmv_bids.analysis.analyse import analyse, apply_model
from sdncmv_bids.analysis.sessions import compare_sessions
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.inputs.phenotypes.cohort import check_size
from sdncmv_bids.networks.edge_set import EdgeSet
from sdncmv_bids.notes import collect_notes, held_back
from sdncmv_bids.outputs.group_folder import REPORT, RESULTS, copy_if_current, publish, stamp
from sdncmv_bids.outputs.group_quality import write_quality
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
from sdncmv_bids.workflows.group.repeated_scans import repeated_scans


def run_group_level(settings: Settings, progress: Progress) -> tuple[Path, Summary]:
    """Return the folder of results and their summary. Whatever is current is not done again."""
    plugin, plan = choose_plugin(settings.execution), plan_analysis(settings)
    key = plan.fingerprint()
    report_key = f"{key}-{REPORT_VERSION}"
    with working_folder(settings, plugin, f"group-{plan.folder.name}") as work:
        graphs, draft = Graphs(plan, key, work, plugin, progress), work / "draft"
        shutil.rmtree(draft, ignore_errors=True)
        if not (current := copy_if_current(plan.folder, RESULTS, key, draft)):
            write_summary(draft, _write_results(graphs, draft))
            stamp(draft, RESULTS, key)
        wanted = not settings.execution.no_report
        if wanted and not (current and copy_if_current(plan.folder, REPORT, report_key, draft)):
            from sdncmv_bids.reports.group import write_group_report

            write_group_report(plan.processed.atlas, draft, graphs.draw(draft))
            stamp(draft, REPORT, report_key)
            current = False
        if not current:
            publish(draft, plan.folder)
        summary = read_summary(draft)
    write_group_citation(settings.output_dir, summary)
    return plan.folder, summary


def _write_results(graphs: Graphs, draft: Path) -> Summary:
    plan = graphs.plan
    scans, sketches = graphs.read_edges()
    with held_back(), collect_notes() as notes:
        repeated = repeated_scans(plan.cohort, plan.rows(), sketches, plan.processed.atlas)
    cohort = plan.cohort.without(repeated)
    check_size(cohort, folds=None if plan.saved else plan.recipe.cv_folds)
    scans = scans.take(np.isin([own[0].participant for own in plan.rows()], cohort.ids))
    plan = replace(plan, cohort=cohort, notes=[*notes, *plan.notes])
    study = (
        compare_sessions(scans, cohort.design)
        if cohort.question.sessions
        else (scans, cohort.design)
    )
    if plan.saved:
        summary = _apply(plan, plan.saved, *study, draft)
    else:
        summary = _train(plan, graphs, *study, draft)
    return with_findings(write_quality(draft, scans, cohort, plan.processed, summary), plan.notes)


def _train(plan: Plan, graphs: Graphs, edges: EdgeSet, design: StudyDesign, draft: Path) -> Summary:
    cohort, processed = plan.cohort, plan.processed
    load_ensemble_kernels()
    result = analyse(edges, design, plan.recipe, graphs.run_steps)
    used = UsedSettings(dict(processed.settings), plan.group_settings())
    if design.outcome.table:  # A change alone predicts nothing about anyone.
        trained = compress(cohort.ids, np.isfinite(cohort.design.y))
        digests = series_digests(scan for person in trained for scan in processed.scans[person])
        saved = SavedModel(result.model, cohort.question, processed.atlas.labels, used, digests)
        save_model(draft / "model.npz", saved)
    summary = write_diagnoses(draft, result.diagnoses, cohort, processed, used)
    return write_differences(draft, result, edges, cohort, summary)


def _apply(
    plan: Plan, saved: SavedModel, edges: EdgeSet, design: StudyDesign, draft: Path
) -> Summary:
    cohort = plan.cohort
    # Another session of someone who trained the model is no fresh test either.
    own = (series_digests(records_of(plan.settings.output_dir, person)) for person in cohort.ids)
    new = np.array([saved.trained_on.isdisjoint(digests) for digests in own])
    diagnoses = apply_model(saved.model, edges, design, new)
    used = replace(saved.settings, participant=dict(plan.processed.settings))
    applied = Applied(
        int(np.sum(new & np.isfinite(design.y))), int(np.sum(~new)), saved.question.column
    )
    return replace(write_diagnoses(draft, diagnoses, cohort, plan.processed, used), applied=applied)
