"""Which column of a table of series is which node of the atlas."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sdncmv_bids.arrays import Floats
from sdncmv_bids.errors import DataError, listing
from sdncmv_bids.files.tables import as_number, key
from sdncmv_bids.inputs.atlases.parcellations import Parcellation

logger = logging.getLogger(__name__)


def in_atlas_order(
    labels: Sequence[str], series: Floats, nodes: Parcellation, path: Path
) -> Floats:
    """Match by name, then by the atlas's index, and by place only where nothing speaks against it."""
    names = nodes.atlas.labels
    places = (
        _places(labels, names, str)
        or _places(labels, names, key)
        or _places(labels, list(map(str, nodes.values)), as_number)
    )
    if places is None:
        _check_places(labels, nodes, path)
        return series
    ordered = np.full((len(series), len(names)), np.nan)
    ordered[:, places] = series
    return ordered


def _places(
    labels: Sequence[str], names: Sequence[str], reading: Callable[[str], Any]
) -> list[int] | None:
    """Each label's place among `names`, if reading both so gives each a place of its own."""
    place_of = {reading(name): place for place, name in enumerate(names)}
    places = [place_of[each] for each in map(reading, labels) if each in place_of]
    return places if len(place_of) == len(names) and len(set(places)) == len(labels) else None


def _check_places(labels: Sequence[str], nodes: Parcellation, path: Path) -> None:
    atlas, known = nodes.atlas, set(map(key, nodes.atlas.labels))
    strangers = [label for label in labels if key(label) not in known]
    numbers = _numbers(labels), _numbers(atlas.labels)
    shuffled = any(own != sorted(own) for own in numbers)
    if shuffled or not len(strangers) == len(labels) == len(atlas):
        raise DataError(
            f"{path} has {len(labels)} columns, and atlas {atlas.name} has {len(atlas)} nodes, "
            f"which do not include {listing(strangers or labels, 3)}. Give the columns the nodes' "
            f"names: {listing(atlas.labels, 3)}."
        )
    if not (numbers[0] and (numbers[1] or nodes.values)):
        logger.warning(
            "The series' columns (%s) do not have the names of atlas %s (%s), so they are taken to "
            "be in its order.",
            *(listing(labels, 3), atlas.name, listing(atlas.labels, 3)),
        )


def _numbers(labels: Sequence[str]) -> list[int]:
    """The numbers in labels that count the nodes, as roi1, roi2 and so on do. Otherwise none."""
    digits = ["".join(filter(str.isdecimal, label)) for label in labels]
    numbers = [int(each) for each in digits if each]
    return numbers if len(set(numbers)) == len(labels) and max(numbers) <= len(labels) else []
