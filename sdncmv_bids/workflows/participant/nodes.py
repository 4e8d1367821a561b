"""The nodes that a study's networks get, and whether they suit its runs."""

import logging
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from sdncmv_bids.errors import DataError, SdncmvError, UsageError
from sdncmv_bids.inputs.atlases.column_matching import is_count, merge_labels
from sdncmv_bids.inputs.atlases.parcellations import (
    Parcellation,
    atlas_for_series,
    is_power,
    load_parcellation,
    shipped_atlas,
)
from sdncmv_bids.inputs.bids.kinds import atlas_of
from sdncmv_bids.inputs.bids.runs import Run
from sdncmv_bids.inputs.bids.templates import template_description
from sdncmv_bids.inputs.bids.versions import PREFERRED_SPACES
from sdncmv_bids.inputs.formats.series_tables import read_header
from sdncmv_bids.inputs.readers.matrices import read_matrix
from sdncmv_bids.inputs.readers.series import own_labels, read_columns
from sdncmv_bids.series.regions import overlapping_pairs
from sdncmv_bids.settings import Settings

logger = logging.getLogger(__name__)


def choose_nodes(runs: Sequence[Run], source: Path, settings: Settings) -> Parcellation | None:
    """Return the atlas of these runs, or None if only their own columns name the nodes."""
    option, first = settings.selection.atlas, runs[0].source
    if runs[0].is_image:
        return _for_images(runs, option, settings.series.radius)
    if option and Path(option).suffix:
        return atlas_for_series(option, len(first_labels(runs)))
    nodes = shipped_atlas(source, str(atlas_of(first)), first.get("space"), first.get("cohort"))
    if nodes is None:
        _warn_of_shifted_columns(runs)
    return nodes


def first_labels(runs: Sequence[Run]) -> list[str]:
    """Return the columns of the first table of series or matrix that can be read."""
    for run in runs:
        with suppress(SdncmvError):  # The scan's own job reports a damaged file.
            return (read_matrix if run.kind == "matrices" else read_columns)(run, None)[0]
    return []


def _warn_of_shifted_columns(runs: Sequence[Run]) -> None:
    """Name the inputs that the group level will refuse to compare, though each has a network."""
    headers = [(run, read_header(run.source.path)) for run in runs]
    if len({len(header) for _, header in headers if header and is_count(header)}) > 1:
        try:
            merge_labels(
                {run.source.path: own_labels(own, run, None) for run, own in headers if own}
            )
        except DataError as error:
            logger.warning("The group level will refuse these people together. %s", error)


def _for_images(runs: Sequence[Run], option: str | None, radius: float) -> Parcellation:
    spaces = Counter((run.source.get("space"), run.source.get("cohort")) for run in runs)
    nodes = load_parcellation(option, *spaces.most_common(1)[0][0])
    for space, cohort in spaces:
        nodes.check_space(space, cohort)
        if is_power(option) and space not in PREFERRED_SPACES:
            _check_space_for_power(str(space))
    centres = nodes.atlas.coordinates if nodes.kind == "spheres" else None
    if centres is not None and (pairs := overlapping_pairs(centres, radius)):
        logger.warning(
            "At a radius of %g mm, %d pairs of spheres overlap. Shared voxels look like connections.",
            radius,
            pairs,
        )
    return nodes


def _check_space_for_power(space: str) -> None:
    known_as = template_description(space).get("Name", "not a TemplateFlow template")
    if not space.startswith("MNI152"):
        raise UsageError(
            f"Power's centres are in adult MNI152 space, and {space} is {known_as}. Use "
            f"--space {PREFERRED_SPACES[0]}, or give an --atlas made for {space}."
        )
    logger.warning("Power's centres are used as they are in %s (%s).", space, known_as)
