"""From the settings to the participant level's jobs."""

import logging
from dataclasses import replace
from functools import partial
from typing import Any

from sdncmv_bids.atlas import Atlas
from sdncmv_bids.errors import Exclusion, UsageError, listing
from sdncmv_bids.inputs.atlases.parcellations import (
    Parcellation,
)
from sdncmv_bids.inputs.bids.finding import find_scans
from sdncmv_bids.inputs.bids.kinds import atlas_of, is_named_pearson
from sdncmv_bids.inputs.bids.names import functional_files, join_entities
from sdncmv_bids.inputs.bids.pairing import regressor_pairing
from sdncmv_bids.inputs.bids.runs import Run, Scan
from sdncmv_bids.inputs.bids.source_folder import find_source, require_folder
from sdncmv_bids.inputs.bids.versions import PIPELINE_ENTITIES
from sdncmv_bids.inputs.readers.matrices import shared_measure
from sdncmv_bids.interfaces.scans import Job
from sdncmv_bids.outputs.dataset_files import check_output_folders
from sdncmv_bids.outputs.scan_files import report_file
from sdncmv_bids.outputs.scan_records import Record, earlier_record, record_path
from sdncmv_bids.outputs.scan_settings import stored_settings
from sdncmv_bids.settings import PRESETS, SeriesSettings, Settings, build
from sdncmv_bids.workflows.participant.nodes import choose_nodes, first_labels
from sdncmv_bids.workflows.participant.staleness import fingerprint, finished_record, inputs_digest

logger = logging.getLogger(__name__)

_FOR_ANY_INPUT = ("min_time", "max_volumes")


# For each person who has work left, their unfinished scans. None at all: only the report.
Work = dict[str, list[Job]]


def plan_jobs(settings: Settings) -> tuple[list[Job], list[Exclusion]]:
    """Return a job for each scan, and the people who have none. Nothing is written."""
    source = find_source(settings)
    check_output_folders(settings, settings.bids_dir, source)
    scans, without_runs = find_scans(source, settings.selection, raw=settings.bids_dir)
    scans = _completed(scans, settings)
    runs = [run for scan in scans for run in scan.runs]
    nodes = choose_nodes(runs, source, settings)
    atlas = nodes.atlas.name if nodes else str(atlas_of(runs[0].source))
    applied = _applied_settings(runs[0], nodes, atlas, settings)
    fingerprint_of, jobs = fingerprint(applied, nodes), []
    for scan in scans:
        path = record_path(settings.output_dir, scan.participant, scan.session, scan.task, atlas)
        inputs = inputs_digest(scan)
        record = Record(path, atlas, applied, inputs, fingerprint_of(inputs))
        jobs.append(Job(scan, record, nodes, source, settings))
    _warn_of_orphans(jobs, without_runs, settings)
    return jobs, without_runs


def sort_jobs(jobs: list[Job]) -> tuple[list[Record], Work]:
    """Return the records of those that are done, and the work that is left."""
    finished: list[Record] = []
    work: Work = {}
    for job in jobs:
        person, settings = job.scan.participant, job.settings
        if (record := finished_record(job)) is None:
            work.setdefault(person, []).append(job)
            continue
        finished.append(record)
        if not (settings.execution.no_report or report_file(settings.output_dir, person).exists()):
            work.setdefault(person, [])
    return finished, work


def atlas_to_describe(jobs: list[Job]) -> Atlas | None:
    if jobs[0].parcellation:
        return jobs[0].parcellation.atlas
    labels = first_labels([job.scan.runs[0] for job in jobs])
    return Atlas(jobs[0].record.atlas, tuple(labels)) if labels else None


def _completed(scans: list[Scan], settings: Settings) -> list[Scan]:
    """Return the scans with what only the whole study tells: more regressors, or their measure."""
    runs = [run for scan in scans for run in scan.runs]
    _check_options(runs[0], settings)
    if runs[0].kind == "matrices" and not settings.selection.measure:
        complete = partial(_with_measure, shared_measure(runs))
        return [replace(scan, runs=tuple(map(complete, scan.runs))) for scan in scans]
    if runs[0].is_image and (folder := settings.series.confounds_dir):
        require_folder(folder, "--confounds-dir")
        paired = regressor_pairing(folder, [scan.participant for scan in scans])
        return [replace(scan, runs=tuple(map(paired, scan.runs))) for scan in scans]
    return scans


def _with_measure(measure: str | None, run: Run) -> Run:
    return run if is_named_pearson(run.source) else replace(run, measure=measure)


def _check_options(run: Run, settings: Settings) -> None:
    series, network = settings.series, settings.network
    for_any = {name: getattr(series, name) for name in _FOR_ANY_INPUT}
    if not run.is_image and series != build(
        SeriesSettings, PRESETS[settings.execution.preset] | for_any
    ):
        logger.warning("Series are not denoised again, so the options for images have no effect.")
    needing_series = {
        "--whiten": network.whiten,
        f"--covariance {network.covariance}": network.covariance != "sample",
        "--max-volumes": series.max_volumes,
    }
    if run.kind == "matrices" and (asked := [flag for flag, on in needing_series.items() if on]):
        raise UsageError(
            f"The input holds only matrices, such as {run.source.path}. Give series, or drop what "
            f"needs them: {listing(asked)}."
        )


def _applied_settings(
    run: Run, nodes: Parcellation | None, atlas: str, settings: Settings
) -> dict[str, Any]:
    """Return what must be alike in all the scans of one analysis."""
    series, network = stored_settings(settings.series), stored_settings(settings.network)
    if run.is_image and nodes:
        about = {"atlas_digest": nodes.digest(), "spheres": nodes.kind == "spheres"}
        about |= {"atlas_kind": nodes.kind} if nodes.kind in ("maps", "surface") else {}
        return {"input": "images", "atlas": atlas, **about, **series, **network}
    about = {"series_desc": run.source.get("desc") or "none"}
    if version := join_entities({k: run.source.get(k) for k in PIPELINE_ENTITIES if k != "desc"}):
        about["series_version"] = version
    series = {name: value for name, value in series.items() if name in _FOR_ANY_INPUT}
    return {"input": run.kind, "atlas": atlas, **about, **series, **network}


def _warn_of_orphans(jobs: list[Job], without_runs: list[Exclusion], settings: Settings) -> None:
    """Name the results whose input has gone. They may be the only copy, so they stay."""
    planned, sessions = {job.record.path for job in jobs}, settings.selection.session_id
    people = {job.scan.participant for job in jobs} | {each.participant_id for each in without_runs}
    analysed = {(job.record.atlas, job.record.task) for job in jobs}
    unplanned = [
        earlier_record(file.path)
        for person in sorted(people)
        for file in functional_files(settings.output_dir, person)
        if file.suffix == "record" and file.path not in planned
    ]
    orphans = [
        record.name
        for record in filter(None, unplanned)
        if record.network
        and (record.atlas, record.task) in analysed
        and (not sessions or record.session in sessions)
    ]
    if orphans:
        logger.warning(
            "%s has earlier results for %s, which no input matches now. The group level still uses "
            "them: delete their files to leave them out.",
            settings.output_dir,
            listing(orphans),
        )
