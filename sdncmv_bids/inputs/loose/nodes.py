"""The nodes of an imported dataset, and the place among them of each file's columns."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.atlas import Atlas
from sdncmv_bids.errors import DataError, UsageError, listing
from sdncmv_bids.files.writing import as_text
from sdncmv_bids.inputs.atlases.column_matching import in_atlas_order
from sdncmv_bids.inputs.atlases.parcellations import (
    Parcellation,
    check_labels,
    check_node_count,
    merge_labels,
    numbered_labels,
)
from sdncmv_bids.inputs.loose.orientation import Outline

logger = logging.getLogger(__name__)

ATLAS_NAME = "Imported"


class Nodes:
    """An atlas's nodes, or else those that the files have along this `axis`."""

    def __init__(
        self,
        outlines: Sequence[Outline],
        axis: int,
        given: Parcellation | None,
        pattern: str | None,
    ) -> None:
        self._given = given
        kept = {each.source: _kept(each, axis, pattern) for each in outlines}
        named = {each.source: bool(each.names[axis]) for each in outlines}
        self.atlas = given.atlas if given else Atlas(ATLAS_NAME, _own_labels(kept, named))
        check_node_count(len(self.atlas), Path(outlines[0].source))
        self._columns = {
            source: self._match(kept[source], named[source], source) for source in kept
        }
        if lacking := [source for source, own in self._columns.items() if own.min() < 0]:
            logger.warning(
                "Some nodes are not in %s, and count as missing there.", listing(lacking, 3)
            )
        _warn_of_two_atlases(outlines[0].format, self.atlas.labels)

    def arranged(self, values: Floats, source: str) -> Floats:
        """Return a scan's columns in the order of the nodes, with NaN for a node that it lacks."""
        columns = self._columns[source]
        return np.where(columns >= 0, values[:, columns], np.nan)

    def locate(self, coordinates: Floats | None, source: str) -> None:
        """Take the nodes' places from a file that has them all, unless they are known."""
        if coordinates is not None and self.atlas.coordinates is None:
            places = self.arranged(coordinates.T, source).T
            if (np.abs(places) < 200).all():
                self.atlas = replace(self.atlas, coordinates=places)

    def _match(self, columns: Mapping[str, int], named: bool, source: str) -> Integers:
        """Return each node's column, or -1."""
        numbers = np.array(list(columns.values()))
        if not named and len(columns) != len(self.atlas):
            raise DataError(
                f"{source} has {len(columns)} nodes without names, and atlas {self.atlas.name} has "
                f"{len(self.atlas)}, so they cannot be matched. Check --atlas and --layout."
            )
        if not named:
            return numbers
        if self._given is None:
            return np.array([columns.get(label, -1) for label in self.atlas.labels])
        ordered = in_atlas_order(list(columns), numbers[None] * 1.0, self._given, Path(source))
        return np.nan_to_num(ordered[0], nan=-1).astype(int)


def _kept(outline: Outline, axis: int, pattern: str | None) -> dict[str, int]:
    """Return the column of each node that --nodes keeps, by its name."""
    labels = list(map(as_text, outline.names[axis])) or numbered_labels(outline.shape[axis])
    check_labels(labels, Path(outline.source))
    kept = {label: k for k, label in enumerate(labels) if fnmatchcase(label, pattern or "*")}
    if not kept:
        raise UsageError(
            f"--nodes {pattern} matches no node of {outline.source}, which has {listing(labels, 5)}."
        )
    check_node_count(len(kept), Path(outline.source))
    return kept


def _own_labels(
    kept: Mapping[str, Mapping[str, int]], named: Mapping[str, bool]
) -> tuple[str, ...]:
    fullest = max(kept, key=lambda source: len(kept[source]))
    for source in kept:
        if named[source] != named[fullest]:
            raise DataError(
                f"Only one of {source} and {fullest} names its nodes. Give all files the same header."
            )
        if not named[source] and len(kept[source]) != len(kept[fullest]):
            raise DataError(
                f"{source} has {len(kept[source])} nodes and {fullest} has {len(kept[fullest])}. "
                "Without names, nothing says which are missing. Check --layout, or give each "
                "missing node a place with NaN in it."
            )
    labels = merge_labels({Path(source): list(columns) for source, columns in kept.items()})
    return tuple(sorted(labels, key=int) if all(map(str.isdecimal, labels)) else labels)


def _warn_of_two_atlases(format_name: str, labels: Sequence[str]) -> None:
    """Warn of CONN's default, which has two sets of regions that overlap."""
    atlases = sorted({label.split(".")[0] for label in labels if "." in label})
    if format_name == "CONN" and len(atlases) > 1:
        logger.warning(
            "The regions come from %s. If they overlap, shared voxels look like connections: keep "
            "one set with --nodes '%s.*'.",
            *(listing(atlases), atlases[0]),
        )
