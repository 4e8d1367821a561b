"""From the settings to the participant level's jobs."""

import logging
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sdncmv_bids.atlas import Atlas
from sdncmv_bids.errors import Exclusion, SdncmvError, UsageError, listing
from sdncmv_bids.files.digests import (
    files_digest,
)
from sdncmv_bids.files.writing import plain
from sdncmv_bids.inputs.atlases.parcellations import (
    Parcellation,
    is_power,
    load_parcellation,
    shipped_atlas,
)
from sdncmv_bids.inputs.bids.names import functional_files
from sdncmv_bids.inputs.bids.runs import PREFERRED_SPACES, Scan, atlas_of, find_scans
from sdncmv_bids.inputs.bids.source_folder import find_source
from sdncmv_bids.inputs.bids.templates import template_description, template_mask
from sdncmv_bids.inputs.formats.series_tables import read_series
from sdncmv_bids.interfaces.scans import Job
from sdncmv_bids.outputs.dataset_files import check_output_folders
from sdncmv_bids.outputs.scan_files import report_file
from sdncmv_bids.outputs.scan_records import Record, earlier_record, record_path
from sdncmv_bids.series.regions import overlapping_pairs
from sdncmv_bids.settings import PRESETS, SeriesSettings, Settings, build
from sdncmv_bids.workflows.participant.staleness import fingerprint, finished_record

logger = logging.getLogger(__name__)


# For each person who has work left, their unfinished scans. None at all: only the report.
Work = dict[str, list[Job]]


def plan_jobs(settings: Settings) -> tuple[list[Job], list[Exclusion]]:
    """Return a job for each scan, and the people who have none. Nothing is written."""
    source = find_source(settings)
    check_output_folders(settings, settings.bids_dir, source)
    scans, without_runs = find_scans(source, settings.selection, raw=settings.bids_dir)
    from_images = scans[0].runs[0].is_image
    parcellation = (_for_images if from_images else _for_series)(scans, source, settings)
    atlas = parcellation.atlas.name if parcellation else str(atlas_of(scans[0].runs[0].source))
    applied: dict[str, Any] = {"input": "images" if from_images else "series", "atlas": atlas}
    as_given = {
        "series_desc": scans[0].runs[0].source.get("desc") or "none",
        "min_time": settings.series.min_time,
    }
    applied |= _image_settings(settings, parcellation) if from_images else as_given
    applied = plain(applied | asdict(settings.network))
    fingerprint_of = fingerprint(applied, parcellation)
    jobs = []
    for scan in scans:
        stand_ins = [
            template_mask(r.source.get("space")) for r in scan.runs if r.is_image and not r.mask
        ]
        inputs = files_digest(
            [*(p for run in scan.runs for p in run.files()), *filter(None, stand_ins)]
        )
        path = record_path(settings.output_dir, scan.participant, scan.session, scan.task, atlas)
        record = Record(path, atlas, applied, inputs, fingerprint_of(inputs))
        jobs.append(Job(scan, record, parcellation, source, settings))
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
    for job in jobs:
        if job.parcellation:
            return job.parcellation.atlas
        with suppress(SdncmvError):  # The job itself reports a table that cannot be read.
            return Atlas(job.record.atlas, tuple(read_series(job.scan.runs[0].source.path)[0]))
    return None


def _warn_of_orphans(jobs: list[Job], without_runs: list[Exclusion], settings: Settings) -> None:
    """Name the results whose input has gone. They may be the only copy, so they stay."""
    planned, sessions = {job.record.path for job in jobs}, settings.selection.session_id
    people = {job.scan.participant for job in jobs} | {each.participant_id for each in without_runs}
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
        and (record.atlas, record.task) == (jobs[0].record.atlas, jobs[0].record.task)
        and (not sessions or record.session in sessions)
    ]
    if orphans:
        logger.warning(
            "%s has earlier results for %s, which no input matches now. The group level still uses "
            "them: delete their files to leave them out.",
            settings.output_dir,
            listing(orphans),
        )


def _image_settings(settings: Settings, parcellation: Parcellation | None) -> dict[str, Any]:
    assert parcellation is not None
    nodes = {"atlas_digest": parcellation.digest(), "spheres": parcellation.kind == "spheres"}
    return nodes | asdict(settings.series)


def _for_images(scans: list[Scan], _: Path, settings: Settings) -> Parcellation:
    parcellation = load_parcellation(settings.selection.atlas)
    for space in sorted({str(run.source.get("space")) for scan in scans for run in scan.runs}):
        if space not in PREFERRED_SPACES and is_power(settings.selection.atlas):
            known_as = template_description(space).get("Name", "not a TemplateFlow template")
            if not space.startswith("MNI152"):
                raise UsageError(
                    f"Power's centres are in adult MNI152 space, and {space} is {known_as}. Use "
                    f"--space {PREFERRED_SPACES[0]}, or give an --atlas made for {space}."
                )
            logger.warning("Power's centres are used as they are in %s (%s).", space, known_as)
    centres, radius = parcellation.atlas.coordinates, settings.series.radius
    if (
        not parcellation.image
        and centres is not None
        and (pairs := overlapping_pairs(centres, radius))
    ):
        logger.warning(
            "At a radius of %g mm, %d pairs of spheres overlap. Shared voxels look like connections.",
            radius,
            pairs,
        )
    return parcellation


def _for_series(scans: list[Scan], source: Path, settings: Settings) -> Parcellation | None:
    preset = PRESETS[settings.execution.preset] | {"min_time": settings.series.min_time}
    if settings.series != build(SeriesSettings, preset):
        logger.warning("Series are not denoised again, so the options for images have no effect.")
    if settings.selection.atlas and Path(settings.selection.atlas).suffix:
        return load_parcellation(settings.selection.atlas)
    return shipped_atlas(source, str(atlas_of(scans[0].runs[0].source)))
