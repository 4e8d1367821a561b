"""Which column of a table of series is which node of the atlas."""

import logging
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sdncmv_bids.arrays import Floats
from sdncmv_bids.errors import DataError, listing
from sdncmv_bids.files.tables import as_number, key
from sdncmv_bids.inputs.atlases.node_tables import is_background, numbered_labels
from sdncmv_bids.inputs.atlases.nodes import Parcellation

logger = logging.getLogger(__name__)

_SHIFTED = (
    "Which nodes are missing cannot be known, and every later column may have moved. Give each node "
    "a column, with n/a where it is missing, or name the columns, or leave these runs out."
)


def in_atlas_order(
    labels: Sequence[str], series: Floats, nodes: Parcellation, path: Path
) -> Floats:
    """Return volumes x nodes, with NaN for the nodes that have no column.

    Columns are matched by name, then by the atlas's index, and by place only where there is one
    for each node and nothing speaks against it.
    """
    if _pads_unused_numbers(labels, series, nodes):
        return series[:, np.subtract(nodes.values, 1)]
    places = _counted_places(labels, nodes, path) or _named_places(labels, nodes)
    if places is None:
        _check_places(labels, nodes, path)
        return series
    ordered = np.full((len(series), len(nodes.atlas)), np.nan)
    ordered[:, places] = series
    return ordered


def merge_labels(by_file: Mapping[Path, Sequence[str]]) -> list[str]:
    """Return the nodes of the fullest file, then any that only others have."""
    fullest = max(by_file, key=lambda path: len(by_file[path]))
    _check_counts_agree(by_file, fullest)
    merged = dict.fromkeys(by_file[fullest])
    for path, labels in by_file.items():
        if sum(label in merged for label in labels) <= len(labels) / 2:
            raise DataError(
                f"The nodes of {path} ({listing(labels, 3)}) are not those of {fullest} "
                f"({listing(merged, 3)}). Give all series the same column names."
            )
        merged |= dict.fromkeys(labels)
    return list(merged)


def is_count(labels: Sequence[str]) -> bool:
    """Tell whether the labels only count from 0 or 1, as 0, 1, 2 or V1, V2, V3 do."""
    if len({re.sub(r"\d+", "", label, count=1) for label in labels}) != 1:
        return False
    numbers = _numbers(labels)
    return numbers in (list(range(len(labels))), list(range(1, len(labels) + 1)))


def _check_counts_agree(by_file: Mapping[Path, Sequence[str]], fullest: Path) -> None:
    """Refuse counts of different lengths. A gap in any table shows that its numbers are names."""
    distinct, width = set(map(tuple, by_file.values())), len(by_file[fullest])
    counts = {labels for labels in distinct if is_count(labels)}
    has_gaps = any(set(labels) < set(by_file[fullest]) for labels in distinct - counts)
    short = [path for path, own in by_file.items() if len(own) < width and tuple(own) in counts]
    if short and tuple(by_file[fullest]) in counts and not has_gaps:
        raise DataError(
            f"The columns of {fullest} only count its {width} nodes, and there are fewer in "
            f"{listing((f'{path.name} ({len(by_file[path])})' for path in short), 8)}. {_SHIFTED}"
        )


def _pads_unused_numbers(labels: Sequence[str], series: Floats, nodes: Parcellation) -> bool:
    """Tell whether, as in HALFpipe's tables, each number that the atlas skips has an empty column."""
    values = nodes.values
    if not (values and min(values) > 0 and len(values) < max(values) == len(labels)):
        return False
    return is_count(labels) and not np.isfinite(np.delete(series, np.subtract(values, 1), 1)).any()


def _counted_places(labels: Sequence[str], nodes: Parcellation, path: Path) -> list[int] | None:
    """Refuse columns that only count and are too few, unless it is the background that they lack."""
    names = nodes.atlas.labels
    if len(labels) >= len(names) or not is_count(labels):
        return None
    regions = [place for place, name in enumerate(names) if not is_background(name)]
    bare = as_number(labels[0]) is not None or list(labels) == numbered_labels(len(labels))
    if not bare and set(map(key, labels)) <= set(map(key, names)):
        return None
    if len(regions) == len(labels):
        return regions
    raise DataError(
        f"The {len(labels)} columns of {path} only count the nodes ({listing(labels, 3)}), and "
        f"atlas {nodes.atlas.name} has {len(names)}. {_SHIFTED}"
    )


def _named_places(labels: Sequence[str], nodes: Parcellation) -> list[int] | None:
    return (
        _places(labels, nodes.atlas.labels, str)
        or _places(labels, nodes.aliases, str)
        or _places(labels, nodes.atlas.labels, key)
        or _places(labels, list(map(str, nodes.values)), _index)
    )


def _index(label: str) -> float | None:
    """Read a number, with or without the # that C-PAC or the Mean_ that AFNI puts before it."""
    return as_number(re.sub(r"^#?\s*((NZ)?Mean_)?", "", label))


def _places(
    labels: Sequence[str], names: Sequence[str], reading: Callable[[str], Any]
) -> list[int] | None:
    """Return each label's place among `names`, if reading both so gives each a place of its own."""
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
    """Return the numbers in labels that number the nodes, as roi1, roi2 and so on do, or none."""
    digits = ["".join(filter(str.isdecimal, label)) for label in labels]
    numbers = [int(each) for each in digits if each]
    return numbers if len(set(numbers)) == len(labels) and max(numbers) <= len(labels) else []
