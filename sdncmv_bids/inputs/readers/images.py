"""A preprocessed volume or surface run, averaged within the nodes and denoised."""

import logging
from dataclasses import replace
from functools import partial

import numpy as np

from sdncmv_bids.arrays import Booleans, Floats
from sdncmv_bids.errors import DataError, QualityError
from sdncmv_bids.inputs.atlases.extraction import extract, open_run
from sdncmv_bids.inputs.atlases.parcellations import Parcellation
from sdncmv_bids.inputs.bids.runs import Run
from sdncmv_bids.inputs.bids.templates import template_mask
from sdncmv_bids.inputs.formats.confounds import Confounds, read_regressors
from sdncmv_bids.inputs.formats.nifti import BoldImage, read_volume
from sdncmv_bids.inputs.readers.protocol import CleanRun, Denoising
from sdncmv_bids.series import denoising
from sdncmv_bids.series.breathing import without_breathing
from sdncmv_bids.series.regions import resample
from sdncmv_bids.settings import SeriesSettings

logger = logging.getLogger(__name__)


def read_image_run(run: Run, nodes: Parcellation | None, settings: SeriesSettings) -> CleanRun:
    assert nodes is not None
    image = open_run(run.source.path)
    seconds = run.repetition_time or image.repetition_time(run.sidecars)
    dummy_scans, displacement, columns = _nuisance(run, image.volumes, seconds, settings)
    kept = denoising.kept_volumes(displacement, dummy_scans, settings.fd_threshold)
    denoising.check_length(len(kept), image.volumes, seconds, settings.min_time)
    band = denoising.pass_band(settings, seconds)
    freedom = denoising.degrees_of_freedom(len(kept), len(columns), band, seconds)

    mask = _brain_mask(run, image) if isinstance(image, BoldImage) else None
    raw, coverage, voxels = extract(nodes, image, mask, settings.radius, settings.smoothing_fwhm)
    raw[:, (coverage < settings.min_coverage) | (coverage == 0)] = np.nan
    regressors = np.column_stack([np.empty((image.volumes, 0)), *columns.values()])
    displacement[:dummy_scans] = np.nan
    return CleanRun(
        run=run,
        labels=nodes.atlas.labels,
        values=denoising.denoise(raw, regressors, kept, band, seconds),
        volumes=kept,
        length=image.volumes,
        coverage=coverage,
        repetition_time=seconds,
        displacement=displacement,
        denoising=Denoising(raw, voxels, tuple(columns), regressors, band, freedom),
    )


def _nuisance(
    run: Run, volumes: int, seconds: float, settings: SeriesSettings
) -> tuple[int, Floats, dict[str, Floats]]:
    """Return the dummy volumes, each volume's displacement, and the regressors by name."""
    if settings.confounds_dir and not run.regressors:
        raise DataError(
            f"--confounds-dir {settings.confounds_dir} has no table for {run.name}. Add one, named "
            f"{run.name}_desc-confounds_timeseries.tsv for instance."
        )
    confounds = Confounds(run.confounds) if run.confounds else None
    more = [Confounds(path) for path in run.regressors]
    for table in filter(None, [confounds, *more]):
        _check_rows(table, run, volumes)
    dummy_scans = settings.dummy_scans
    if dummy_scans is None:
        dummy_scans = confounds.non_steady_volumes() if confounds else 0
    added = read_regressors(more, settings.confounds, dummy_scans, confounds)
    settings = replace(settings, confounds=tuple(n for n in settings.confounds if n not in added))
    if confounds is None:
        if settings.denoise != "none" or settings.confounds or settings.fd_threshold:
            raise QualityError(f"There is no confounds file for {run.source.path.name}.")
        return dummy_scans, np.full(volumes, np.nan), added
    if band := settings.motion_filter:
        confounds.filter_motion(partial(without_breathing, band, seconds), dummy_scans)
    names, regressors = confounds.regressors(settings, dummy_scans)
    columns = dict(zip(names, regressors.T, strict=True))
    return dummy_scans, confounds.displacement(dummy_scans), columns | added


def _check_rows(table: Confounds, run: Run, volumes: int) -> None:
    if table.rows != volumes:
        remedy = "Copy both again from the same fMRIPrep run."
        if table.path != run.confounds:
            remedy = "Give it a header, and a row for each volume, dummy volumes included."
        raise DataError(
            f"{table.path} has {table.rows} rows, but {run.source.path.name} has {volumes} "
            f"volumes. {remedy}"
        )


def _brain_mask(run: Run, image: BoldImage) -> Booleans:
    path = run.mask or template_mask(run.source.get("space"))
    if run.mask is None:
        instead = "TemplateFlow's is used" if path else "every voxel that varies counts"
        logger.warning("%s has no brain mask, so %s.", run.name, instead)
    if path is None:
        return np.ones(image.grid.size, bool)
    volume, grid = read_volume(path)
    return resample((volume > 0).astype(np.uint8), grid, image.grid) > 0
