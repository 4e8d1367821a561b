"""A run of which only the matrix of correlations, Fisher's z or covariances is left."""

import logging
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.errors import DataError, NoInputError
from sdncmv_bids.inputs.atlases.column_matching import in_atlas_order
from sdncmv_bids.inputs.atlases.parcellations import Parcellation
from sdncmv_bids.inputs.bids.kinds import is_named_pearson
from sdncmv_bids.inputs.bids.runs import Run
from sdncmv_bids.inputs.formats import sidecars
from sdncmv_bids.inputs.formats.confounds import Confounds, without_hash
from sdncmv_bids.inputs.formats.matrices import read_relmat
from sdncmv_bids.inputs.formats.matrix_checks import measured_part
from sdncmv_bids.inputs.formats.matrix_measures import find_measure
from sdncmv_bids.inputs.formats.nifti import MAX_VOLUMES
from sdncmv_bids.inputs.formats.number_grids import read_grid
from sdncmv_bids.inputs.formats.series_tables import outlier_volumes
from sdncmv_bids.inputs.readers.protocol import CleanRun
from sdncmv_bids.inputs.readers.series import own_labels
from sdncmv_bids.series.denoising import check_length
from sdncmv_bids.settings import SeriesSettings

logger = logging.getLogger(__name__)

_ENOUGH_TO_JUDGE = 100


def read_matrix_run(run: Run, nodes: Parcellation | None, settings: SeriesSettings) -> CleanRun:
    labels, matrix = read_matrix(run, nodes)
    matrix = matrix_in_atlas_order(labels, matrix, nodes, run.source.path) if nodes else matrix
    volumes, length = _volumes(run)
    seconds = sidecars.stated_spacing(run.sidecars, run.source)
    if length:
        check_length(len(volumes), length, seconds, settings.min_time)
    elif settings.min_time:
        logger.warning(
            "No sidecar gives the matrices' NumberOfVolumes, so --min-time cannot be applied, and "
            "the groups' amounts of data cannot be compared."
        )
    return CleanRun(
        run=run,
        labels=nodes.atlas.labels if nodes else tuple(labels),
        values=matrix,
        volumes=volumes,
        length=length,
        coverage=np.isfinite(matrix.diagonal()) * 1.0,
        repetition_time=seconds,
        displacement=Confounds(run.confounds).displacement() if run.confounds else None,
        stated_displacement=sidecars.stated_displacement(run.sidecars),
    )


def read_matrix(run: Run, nodes: Parcellation | None) -> tuple[list[str], Floats]:
    """Return the nodes that the file's columns stand for, and their correlations."""
    measure: Any = run.measure or ("r" if is_named_pearson(run.source) else None)
    labels, matrix = read_relmat(run.source.path, measure)
    return own_labels([without_hash(label) for label in labels], run, nodes), matrix


def matrix_in_atlas_order(
    labels: Sequence[str], matrix: Floats, nodes: Parcellation, path: Path
) -> Floats:
    return in_atlas_order(labels, in_atlas_order(labels, matrix, nodes, path).T, nodes, path)


def shared_measure(runs: Sequence[Run]) -> str | None:
    """Return what the matrices whose names do not say hold, judged together: weak z looks like r."""
    unnamed = [run.source.path for run in runs if not is_named_pearson(run.source)]
    matrices = []
    for path in unnamed[:: 1 + len(unnamed) // _ENOUGH_TO_JUDGE]:
        with suppress(DataError, NoInputError):  # The scan's own job reports a damaged file.
            measured_part(values := read_grid(path).values, path)
            matrices.append((path, values))
    if not matrices:
        return None
    measure, reason = find_measure(matrices)
    logger.info(
        "The matrices are read as %s, because %s. --measure overrules this.", measure, reason
    )
    return measure


def _volumes(run: Run) -> tuple[Integers, int]:
    """Return the places of the volumes behind the matrix and the run's length, or none and 0."""
    fixed = re.fullmatch(r"(\d+)volumes", run.source.get("desc") or "")
    if run.outliers and not fixed:
        dropped = outlier_volumes(run.outliers)
        return np.flatnonzero(~dropped), len(dropped)
    count = int(fixed[1]) if fixed else sidecars.stated_volumes(run.sidecars) or 0
    if count > MAX_VOLUMES * 10:
        raise DataError(
            f"{run.source.path} is said to rest on {count:,} volumes. Check its sidecar."
        )
    return np.arange(count), count
