"""Loose files as one study: a first pass settles what they hold, and a second hands it over."""

import logging
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sdncmv_bids.arrays import Floats
from sdncmv_bids.errors import DataError, UsageError, listing
from sdncmv_bids.inputs.atlases.parcellations import Parcellation, atlas_for_series
from sdncmv_bids.inputs.formats.matrices import as_correlations, node_names
from sdncmv_bids.inputs.formats.matrix_measures import find_measure
from sdncmv_bids.inputs.formats.nifti import MAX_VOLUMES
from sdncmv_bids.inputs.loose.nodes import Nodes
from sdncmv_bids.inputs.loose.orientation import Outline, find_layout
from sdncmv_bids.inputs.loose.people import PeopleTable
from sdncmv_bids.inputs.loose.request import Request
from sdncmv_bids.inputs.loose.scans import LooseScan, LooseScans, is_matrix
from sdncmv_bids.inputs.phenotypes.cohort import MAX_PEOPLE
from sdncmv_bids.networks.covariance import usable_nodes
from sdncmv_bids.series.denoising import MIN_VOLUMES

logger = logging.getLogger(__name__)

_MEASURE_NAMES = {"r": "Pearson's r", "z": "Fisher's z", "covariance": "covariance"}


class ReadScan(NamedTuple):
    scan: LooseScan
    values: Floats  # volumes x nodes, or nodes x nodes


class LooseStudy:
    """What the files of a request hold. Whatever is ambiguous is refused when it is made."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.people = PeopleTable(request.participants_file) if request.participants_file else None
        given = atlas_for_series(request.atlas, 0) if request.atlas else None
        self._scans = LooseScans(request, self.people)
        self.participants = sorted({each.participant for each in self._scans.paths})
        if len(self.participants) > MAX_PEOPLE:
            raise DataError(
                f"FILES has {len(self.participants):,} people. The limit is {MAX_PEOPLE:,}."
            )
        first = next(iter(self._scans))
        self.holds_series = _holds_series(first, request)
        self._outlines = [self._outline(scan) for scan in self._scans]
        self._axis, self._how = self._series_axis(given) if self.holds_series else (1, "")
        if request.atlas:  # Series may still have a column for a parcel that the image has lost.
            given = atlas_for_series(
                request.atlas, max(o.shape[self._axis] for o in self._outlines)
            )
        self.nodes = Nodes(self._outlines, self._axis, given, request.nodes)
        self.nodes.locate(first.array.coordinates, first.source)
        if not self.holds_series:
            matrices = ((scan.source, self._matrix(scan)) for scan in self._scans)
            self._measure, self._how = (
                (request.measure, "--measure says so")
                if request.measure
                else find_measure(matrices)
            )

    def __len__(self) -> int:
        return len(self._outlines)

    def __iter__(self) -> Iterator[ReadScan]:
        for scan in self._scans:
            if self.holds_series:
                yield ReadScan(scan, self._series(scan))
            else:
                yield ReadScan(
                    scan, as_correlations(self._matrix(scan), scan.source, self._measure)
                )

    def understood(self) -> dict[str, str]:
        """Return what the files were taken to hold, for the user to check."""
        scans = f", with {len(self)} scans" if len(self) > len(self.participants) else ""
        labels = self.nodes.atlas.labels
        lines = {
            "Format": listing(sorted({each.format for each in self._outlines})),
            "People": f"{len(self.participants)}{scans} ({listing((f'sub-{p}' for p in self.participants), 3)})",
            "Nodes": f"{len(labels)} ({listing(labels, 3)})",
        }
        if not self.holds_series:
            content = f"matrices of {_MEASURE_NAMES[self._measure]}, as {self._how}"
            return lines | {"Volumes": str(self.request.volumes or "unknown"), "Content": content}
        volumes = sorted({each.shape[1 - self._axis] for each in self._outlines})
        span = f"{volumes[0]} to {volumes[-1]}" if len(volumes) > 1 else str(volumes[0])
        return lines | {"Volumes": span, "Orientation": self._how}

    def _outline(self, scan: LooseScan) -> Outline:
        array = scan.array
        names = array.row_names, array.column_names
        if not self.holds_series:
            _check_square(scan)
            names = (), tuple(node_names(*names, scan.source))
        elif is_matrix(array.values) and not self.request.layout:
            raise UsageError(
                f"{scan.source} looks like a matrix, and not like series. Check FILES, and give "
                "--content correlations if all its files are matrices."
            )
        return Outline(scan.source, array.format, array.values.shape, array.layout, names)

    def _series_axis(self, given: Parcellation | None) -> tuple[int, str]:
        """Return the axis of the nodes, and the orientation in words."""
        count = len(given.atlas) if given else None
        layout, reason = find_layout(self._outlines, self.request.layout, count)
        axis = int(layout == "volumes-by-nodes")
        for each in self._outlines:
            if not 3 <= (volumes := each.shape[1 - axis]) <= MAX_VOLUMES:
                raise DataError(
                    f"{each.source} has {volumes:,} volumes, read as {layout}. The limit is 3 to "
                    f"{MAX_VOLUMES:,}. Check that the file is whole, and check --layout."
                )
        if short := [each.source for each in self._outlines if each.shape[1 - axis] < MIN_VOLUMES]:
            logger.warning(
                "These have fewer than the %d volumes that a network needs: %s.",
                *(MIN_VOLUMES, listing(short, 3)),
            )
        return axis, f"{layout.replace('-', ' ')}, {reason}"

    def _series(self, scan: LooseScan) -> Floats:
        values = np.asarray(scan.array.values, float)
        series = self.nodes.arranged(values if self._axis else values.T, scan.source)
        if np.isinf(series).any():
            volume, node = np.argwhere(np.isinf(series))[0]
            raise DataError(
                f"{scan.source} is infinite in volume {volume + 1} of node "
                f"{self.nodes.atlas.labels[node]}. Mend it, or write NaN for the whole node."
            )
        blank = ~np.nan_to_num(series).any(axis=1)
        if blank.all() or usable_nodes(series[~blank]).sum() < 3:
            logger.warning("%s has fewer than 3 nodes that vary and have no gaps.", scan.source)
        elif blank.any():
            logger.warning(
                "Volumes that are 0 or NaN in every node count as censored, or as padding."
            )
        series[blank] = np.nan
        return series

    def _matrix(self, scan: LooseScan) -> Floats:
        by_column = self.nodes.arranged(np.asarray(scan.array.values, float), scan.source)
        return self.nodes.arranged(by_column.T, scan.source).T


def _holds_series(first: LooseScan, request: Request) -> bool:
    if request.content:
        holds_series = request.content == "series"
    else:
        holds_series = not (request.measure or is_matrix(first.array.values))
    idle = {"--measure": request.measure, "--volumes": request.volumes}
    for flag, value in (idle if holds_series else {"--layout": request.layout}).items():
        if value:
            logger.info("%s is not used for %s.", flag, "series" if holds_series else "matrices")
    return holds_series


def _check_square(scan: LooseScan) -> None:
    rows, columns = scan.array.values.shape
    if rows != columns:
        raise DataError(
            f"{scan.source} has {rows} rows and {columns} columns, and a matrix of correlations is "
            "square. Check that it was copied whole, or give --content series."
        )
