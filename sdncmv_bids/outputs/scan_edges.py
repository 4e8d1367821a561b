"""One person's stored networks, and series or correlations, as rows of edges."""

from collections.abc import Sequence

import numpy as np

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.atlas import Atlas
from sdncmv_bids.errors import DataError
from sdncmv_bids.networks.edge_kinds import correlation_measures, matrix_measures
from sdncmv_bids.networks.edges import fisher_z, to_edges
from sdncmv_bids.networks.temporal import join_correlations, join_runs
from sdncmv_bids.outputs.scan_files import read_clean_series, read_network, read_network_labels
from sdncmv_bids.outputs.scan_records import Record


def read_measures(scans: Sequence[Record], atlas: Atlas, kinds: Sequence[str]) -> dict[str, Floats]:
    """Return one row of each kind of edge, however many sessions the person has."""
    networks = [fisher_z(_edges(scan, str(scan.network), atlas)) for scan in scans]
    count = np.isfinite(networks).sum(axis=0)
    measures = {"clime": np.nansum(networks, axis=0) / np.where(count, count, np.nan)}
    others = [kind for kind in kinds if kind != "clime"]
    if scans[0].correlations:
        edges = [_edges(scan, str(scan.correlations), atlas) for scan in scans]
        joined, volumes = join_correlations(edges, [scan.volumes for scan in scans])
        return measures | matrix_measures(joined, volumes, others)
    runs = [run for scan in scans for run in read_runs(scan, atlas)]
    series = join_runs(runs, scans[0].settings["whiten"])
    return measures | correlation_measures(series, others, scans[0].settings["covariance"])


def read_runs(scan: Record, atlas: Atlas) -> list[tuple[Floats, Integers]]:
    """Return each run's series in the atlas's order and its volumes' places; none for a matrix."""
    places, runs = _places(read_network_labels(scan.file(str(scan.network))), atlas), []
    for name in scan.series:
        values, volumes = read_clean_series(scan.file(name))
        if values.shape[1] != len(places):
            raise DataError(f"{scan.file(name)} is damaged. Run the participant level again.")
        widened = np.full((len(values), len(atlas)), np.nan)
        widened[:, places] = values
        runs.append((widened, volumes))
    return runs


def _edges(scan: Record, name: str, atlas: Atlas) -> Floats:
    labels, matrix = read_network(scan.file(name))
    places, full = _places(labels, atlas), np.full((len(atlas), len(atlas)), np.nan)
    full[np.ix_(places, places)] = matrix
    return to_edges(full)


def _places(labels: Sequence[str], atlas: Atlas) -> list[int]:
    place = {label: k for k, label in enumerate(atlas.labels)}
    return [place[label] for label in labels]
