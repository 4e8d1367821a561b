"""The participant graph's first node: from a scan's files to each run's clean series."""

import logging
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from sdncmv_bids.arrays import Booleans, Floats
from sdncmv_bids.atlas import Atlas
from sdncmv_bids.errors import DataError, NoInputError, QualityError, SdncmvError
from sdncmv_bids.inputs.atlases.column_matching import in_atlas_order
from sdncmv_bids.inputs.atlases.parcellations import Parcellation, merge_labels
from sdncmv_bids.inputs.bids.runs import Run, Scan
from sdncmv_bids.inputs.bids.templates import template_mask
from sdncmv_bids.inputs.formats.confounds import Confounds
from sdncmv_bids.inputs.formats.nifti import BoldImage, read_volume, stated_repetition_time
from sdncmv_bids.inputs.formats.series_tables import read_series, usable_volumes
from sdncmv_bids.networks.covariance import usable_nodes
from sdncmv_bids.notes import collect_notes
from sdncmv_bids.outputs.scan_files import CleanRun
from sdncmv_bids.outputs.scan_records import Record
from sdncmv_bids.series import denoising
from sdncmv_bids.series.averaging import region_means
from sdncmv_bids.series.regions import resample
from sdncmv_bids.settings import SeriesSettings, Settings

logger = logging.getLogger(__name__)

_FEWEST_NODES = 3


@dataclass(frozen=True)
class Job:
    """One scan to process. Without a `parcellation`, its own series name the nodes."""

    scan: Scan
    record: Record  # as far as it is known beforehand
    parcellation: Parcellation | None
    source: Path
    settings: Settings


@dataclass
class Cleaned:
    atlas: Atlas | None
    runs: list[CleanRun] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    failed: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def leave_out(self, name: str, error: Exception) -> None:
        self.left_out[name] = str(error)
        self.failed += [] if isinstance(error, QualityError) else [name]


def clean_runs(job: Job) -> Cleaned:
    """Each run's denoised series. One bad run never stops another."""
    cleaned = Cleaned(job.parcellation.atlas if job.parcellation else _own_atlas(job))
    with collect_notes() as cleaned.notes:
        for run in job.scan.runs:
            try:
                result = _from_image(run, job) if run.is_image else _from_table(run, job, cleaned)
                _check_nodes(result.series, run)
                cleaned.runs.append(result)
            except (QualityError, DataError, NoInputError) as error:
                cleaned.leave_out(run.name, error)
    return cleaned


def _check_nodes(series: Floats, run: Run) -> None:
    if (present := int(usable_nodes(series).sum())) < _FEWEST_NODES:
        remedy = "Check that the series vary and have no gaps."
        if run.is_image:
            remedy = (
                "A node needs the share --min-coverage of its voxels to lie in the mask and to "
                "vary. Check the mask and the space, or lower that share."
            )
        raise QualityError(f"Only {present} nodes have a usable signal. {remedy}")


def _from_image(run: Run, job: Job) -> CleanRun:
    assert job.parcellation is not None
    settings, image = job.settings.series, BoldImage(run.source.path)
    seconds = image.repetition_time(run.sidecars)
    dummy_scans, displacement, names, regressors = _nuisance(run, image, settings)
    kept = denoising.kept_volumes(displacement, dummy_scans, settings.fd_threshold)
    denoising.check_length(len(kept), image.volumes, seconds, settings.min_time)
    band = denoising.pass_band(settings, seconds)
    freedom = denoising.degrees_of_freedom(len(kept), len(names), band, seconds)

    regions = job.parcellation.regions(image.grid, settings.radius)
    mask = _brain_mask(run, image)
    raw, coverage = region_means(image.stream, regions, image.grid, mask, settings.smoothing_fwhm)
    raw[:, (coverage < settings.min_coverage) | (coverage == 0)] = np.nan
    displacement[:dummy_scans] = np.nan
    return CleanRun(
        name=run.name,
        space=run.source.get("space"),
        series=denoising.denoise(raw, regressors, kept, band, seconds),
        volumes=kept,
        length=image.volumes,
        coverage=coverage,
        sources=_sources(run, job.source),
        repetition_time=seconds,
        displacement=displacement,
        raw=raw,
        regressors=tuple(names),
        band=band,
        degrees_of_freedom=round(freedom, 2),
    )


def _nuisance(
    run: Run, image: BoldImage, settings: SeriesSettings
) -> tuple[int, Floats, list[str], Floats]:
    """The dummy volumes, each volume's displacement, and the regressors' names and values."""
    if run.confounds is None:
        if settings.denoise != "none" or settings.confounds or settings.fd_threshold:
            raise QualityError(f"There is no confounds file for {run.source.path.name}.")
        unknown = np.full(image.volumes, np.nan)
        return settings.dummy_scans or 0, unknown, [], np.empty((image.volumes, 0))
    confounds = Confounds(run.confounds)
    if len(confounds) != image.volumes:
        raise DataError(
            f"{run.confounds} has {len(confounds)} rows, but {image.path.name} has {image.volumes} "
            "volumes. Copy both again from the same fMRIPrep run."
        )
    given = settings.dummy_scans
    dummy_scans = confounds.non_steady_volumes() if given is None else given
    names, regressors = confounds.regressors(settings, dummy_scans)
    return dummy_scans, confounds.displacement(dummy_scans), names, regressors


def _brain_mask(run: Run, image: BoldImage) -> Booleans:
    path = run.mask or template_mask(run.source.get("space"))
    if run.mask is None:
        instead = "TemplateFlow's is used" if path else "every voxel that varies counts"
        logger.warning("%s has no brain mask, so %s.", run.name, instead)
    if path is None:
        return np.ones(image.grid.size, bool)
    volume, grid = read_volume(path)
    return resample((volume > 0).astype(np.uint8), grid, image.grid) > 0


def _own_atlas(job: Job) -> Atlas | None:
    """The nodes that any of these runs has. None leaves it to the first run that can be read."""
    if len(job.scan.runs) > 1:
        with suppress(SdncmvError):
            paths = [run.source.path for run in job.scan.runs]
            return Atlas(
                job.record.atlas,
                tuple(merge_labels({path: read_series(path)[0] for path in paths})),
            )
    return None


def _from_table(run: Run, job: Job, cleaned: Cleaned) -> CleanRun:
    labels, series = read_series(run.source.path)
    cleaned.atlas = cleaned.atlas or Atlas(job.record.atlas, tuple(labels))
    nodes = job.parcellation or Parcellation(cleaned.atlas)
    series = in_atlas_order(labels, series, nodes, run.source.path)
    series, volumes, length = usable_volumes(run, series)
    seconds = stated_repetition_time(run.sidecars)
    denoising.check_length(len(series), length, seconds, job.settings.series.min_time)
    present = usable_nodes(series)
    return CleanRun(
        name=run.name,
        space=run.source.get("space"),
        series=np.where(present, series, np.nan),
        volumes=volumes,
        length=length,
        coverage=present * 1.0,
        sources=_sources(run, job.source),
        repetition_time=seconds,
        displacement=Confounds(run.confounds).displacement() if run.confounds else None,
    )


def _sources(run: Run, root: Path) -> tuple[str, ...]:
    paths = (run.source.path, run.mask, run.confounds, run.outliers)
    return tuple(f"bids:preprocessed:{path.relative_to(root)}" for path in paths if path)
