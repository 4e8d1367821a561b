"""A preprocessed image, averaged within the nodes and denoised."""

import logging

import numpy as np

from sdncmv_bids.arrays import Booleans, Floats
from sdncmv_bids.errors import DataError, QualityError
from sdncmv_bids.inputs.atlases.extraction import extract
from sdncmv_bids.inputs.atlases.parcellations import Parcellation
from sdncmv_bids.inputs.bids.runs import Run
from sdncmv_bids.inputs.bids.templates import template_mask
from sdncmv_bids.inputs.formats.confounds import Confounds
from sdncmv_bids.inputs.formats.nifti import BoldImage, read_volume
from sdncmv_bids.inputs.readers.protocol import CleanRun
from sdncmv_bids.series import denoising
from sdncmv_bids.series.regions import resample
from sdncmv_bids.settings import SeriesSettings

logger = logging.getLogger(__name__)


def read_image_run(run: Run, nodes: Parcellation | None, settings: SeriesSettings) -> CleanRun:
    assert nodes is not None
    image = BoldImage(run.source.path)
    seconds = run.repetition_time or image.repetition_time(run.sidecars)
    dummy_scans, displacement, names, regressors = _nuisance(run, image, settings)
    kept = denoising.kept_volumes(displacement, dummy_scans, settings.fd_threshold)
    denoising.check_length(len(kept), image.volumes, seconds, settings.min_time)
    band = denoising.pass_band(settings, seconds)
    freedom = denoising.degrees_of_freedom(len(kept), len(names), band, seconds)

    mask = _brain_mask(run, image)
    raw, coverage, _ = extract(nodes, image, mask, settings.radius, settings.smoothing_fwhm)
    raw[:, (coverage < settings.min_coverage) | (coverage == 0)] = np.nan
    displacement[:dummy_scans] = np.nan
    return CleanRun(
        run,
        nodes.atlas.labels,
        series=denoising.denoise(raw, regressors, kept, band, seconds),
        volumes=kept,
        length=image.volumes,
        coverage=coverage,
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
    """Return the dummy volumes, each volume's displacement, and the regressors' names and values."""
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
