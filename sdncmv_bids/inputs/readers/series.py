"""A table of series that is already denoised."""

import numpy as np

from sdncmv_bids.inputs.atlases.column_matching import in_atlas_order
from sdncmv_bids.inputs.atlases.parcellations import Parcellation
from sdncmv_bids.inputs.bids.runs import Run
from sdncmv_bids.inputs.formats.confounds import Confounds
from sdncmv_bids.inputs.formats.nifti import stated_repetition_time
from sdncmv_bids.inputs.formats.series_tables import read_series, usable_volumes
from sdncmv_bids.inputs.readers.protocol import CleanRun
from sdncmv_bids.networks.covariance import usable_nodes
from sdncmv_bids.series import denoising
from sdncmv_bids.settings import SeriesSettings


def read_series_run(run: Run, nodes: Parcellation | None, settings: SeriesSettings) -> CleanRun:
    labels, series = read_series(run.source.path)
    if nodes:
        series = in_atlas_order(labels, series, nodes, run.source.path)
    series, volumes, length = usable_volumes(run, series)
    seconds = stated_repetition_time(run.sidecars)
    denoising.check_length(len(series), length, seconds, settings.min_time)
    present = usable_nodes(series)
    return CleanRun(
        run,
        nodes.atlas.labels if nodes else tuple(labels),
        series=np.where(present, series, np.nan),
        volumes=volumes,
        length=length,
        coverage=present * 1.0,
        repetition_time=seconds,
        displacement=Confounds(run.confounds).displacement() if run.confounds else None,
    )
