"""Series that are already denoised, in a table or a .ptseries.nii file."""

import logging
from pathlib import Path

import numpy as np

from sdncmv_bids.arrays import Floats
from sdncmv_bids.inputs.atlases.column_matching import in_atlas_order
from sdncmv_bids.inputs.atlases.parcellations import Parcellation
from sdncmv_bids.inputs.atlases.personal import personal_labels
from sdncmv_bids.inputs.bids.runs import Run
from sdncmv_bids.inputs.formats import cifti, sidecars
from sdncmv_bids.inputs.formats.confounds import Confounds
from sdncmv_bids.inputs.formats.series_tables import read_series, usable_volumes
from sdncmv_bids.inputs.readers.protocol import CleanRun
from sdncmv_bids.networks.covariance import usable_nodes
from sdncmv_bids.series.denoising import check_length
from sdncmv_bids.settings import SeriesSettings

logger = logging.getLogger(__name__)


def read_series_run(run: Run, nodes: Parcellation | None, settings: SeriesSettings) -> CleanRun:
    labels, series = read_columns(run, nodes)
    # Coverage is carried as a first row, so that one matching puts both in the atlas's order.
    rows = np.vstack([sidecars.stated_coverage(run.sidecars, len(labels)), series])
    rows = in_atlas_order(labels, rows, nodes, run.source.path) if nodes else rows
    series, volumes, length = usable_volumes(run, rows[1:])
    seconds = sidecars.stated_spacing(run.sidecars, run.source)
    if seconds is None and run.source.extension == ".ptseries.nii":
        seconds = cifti.stated_step(run.source.path)
    check_length(len(series), length, seconds, settings.min_time)
    present = usable_nodes(series)
    return CleanRun(
        run=run,
        labels=nodes.atlas.labels if nodes else tuple(labels),
        values=np.where(present, series, np.nan),
        volumes=volumes,
        length=length,
        coverage=np.where(present, rows[0], 0),
        repetition_time=seconds,
        displacement=Confounds(run.confounds).displacement() if run.confounds else None,
        stated_displacement=sidecars.stated_displacement(run.sidecars),
    )


def read_columns(run: Run, nodes: Parcellation | None) -> tuple[list[str], Floats]:
    """Return the nodes that the file's columns stand for, and volumes x columns."""
    read = cifti.read_parcel_series if run.source.extension == ".ptseries.nii" else read_series
    labels, series = read(run.source.path)
    return own_labels(labels, run, nodes), series


def own_labels(labels: list[str], run: Run, nodes: Parcellation | None) -> list[str]:
    """Return the labels, mended by the person's own copy of the atlas where there is one."""
    path, person = run.source.path, f"sub-{run.source.get('sub')}"
    root: Path | None = next((each.parent for each in path.parents if each.name == person), None)
    return personal_labels(labels, path, root, nodes) if root else labels
