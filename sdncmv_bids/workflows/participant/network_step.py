"""The participant graph's second node: from a scan's series to its network and its files."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sdncmv_bids.atlas import Atlas
from sdncmv_bids.errors import DataError
from sdncmv_bids.files.digests import content_digest
from sdncmv_bids.networks.edges import to_edges
from sdncmv_bids.networks.estimator import CLIME
from sdncmv_bids.networks.temporal import join_runs
from sdncmv_bids.notes import collect_notes
from sdncmv_bids.outputs.scan_files import (
    CleanRun,
    remove_unlisted,
    withdraw,
    write_network,
    write_run,
)
from sdncmv_bids.outputs.scan_records import Record, earlier_record, write_record
from sdncmv_bids.workflows.participant.series_step import Cleaned, Job

logger = logging.getLogger(__name__)


def publish_network(job: Job, cleaned: Cleaned) -> Record:
    """Estimate the network, and replace whatever the output held for this scan."""
    with collect_notes() as notes:
        network = _estimate(job, cleaned)
    motion = [run.mean_displacement for run in cleaned.runs if run.mean_displacement is not None]
    record = replace(
        job.record,
        space=cleaned.runs[0].space if cleaned.runs else None,
        mean_displacement=round(float(np.mean(motion)), 8) if motion else None,
        left_out=cleaned.left_out,
        failed=tuple(cleaned.failed),
        warnings=(*cleaned.notes, *notes),
    )
    if not network and record.failed and _is_worth_keeping(job):
        return record
    withdraw(record, job.settings.output_dir)
    if network and cleaned.atlas:
        record = _write_outputs(record, cleaned.runs, network, cleaned.atlas)
    remove_unlisted(record, job.settings.output_dir)
    write_record(record)
    return record


def _is_worth_keeping(job: Job) -> bool:
    """An earlier network outlives a mistaken option, and images that DataLad has dropped."""
    earlier = earlier_record(job.record.path)
    dropped = not all(run.source.path.exists() for run in job.scan.runs)
    return bool(earlier and earlier.network and (dropped or earlier.inputs == job.record.inputs))


def _estimate(job: Job, cleaned: Cleaned) -> CLIME | None:
    if not cleaned.runs:
        return None
    chosen = job.settings.network
    ridge = "auto" if chosen.clime_ridge is None else chosen.clime_ridge
    try:
        series = join_runs([(run.series, run.volumes) for run in cleaned.runs], chosen.whiten)
        network = CLIME(chosen.dens_level, chosen.clime_lambda, ridge, chosen.covariance)
        network.fit(series)
    except DataError as error:
        cleaned.leave_out(job.record.name, error)
        return None
    if not np.nan_to_num(to_edges(network.partial_correlation_)).any():
        logger.warning(
            "At least one network has no edge at all, and so can show no difference. Lower "
            "--clime-lambda, or raise --dens-level."
        )
    return network


def _write_outputs(
    record: Record, runs: Sequence[CleanRun], network: CLIME, atlas: Atlas
) -> Record:
    def short(path: Path) -> str:
        return path.name.removeprefix(f"{record.participant}_")

    by_run = [write_run(record, run, atlas) for run in runs]
    series = [files[0] for files in by_run]
    matrix = write_network(record, network, atlas, series)
    return replace(
        record,
        nodes=len(atlas),
        network=short(matrix[0]),
        series=tuple(map(short, series)),
        outputs={short(p): content_digest(p) for files in (*by_run, matrix) for p in files},
    )
