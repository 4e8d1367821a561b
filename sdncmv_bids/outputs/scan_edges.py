"""One person's stored networks and series, as rows of edges."""

from collections.abc import Sequence

import numpy as np

from sdncmv_bids.arrays import Floats
from sdncmv_bids.atlas import Atlas
from sdncmv_bids.errors import DataError
from sdncmv_bids.networks.edge_kinds import correlation_measures
from sdncmv_bids.networks.edges import fisher_z, to_edges
from sdncmv_bids.networks.temporal import join_runs
from sdncmv_bids.outputs.scan_files import read_clean_series, read_network
from sdncmv_bids.outputs.scan_records import Record


def read_measures(scans: Sequence[Record], atlas: Atlas, kinds: Sequence[str]) -> dict[str, Floats]:
    """A person is one row, however many sessions they have."""
    place = {label: k for k, label in enumerate(atlas.labels)}
    networks, series = [], []
    for scan in scans:
        labels, matrix = read_network(scan.file(str(scan.network)))
        places = [place[label] for label in labels]
        full = np.full((len(atlas), len(atlas)), np.nan)
        full[np.ix_(places, places)] = matrix
        networks.append(fisher_z(to_edges(full)))
        for name in scan.series:
            values, volumes = read_clean_series(scan.file(name))
            if values.shape[1] != len(places):
                raise DataError(f"{scan.file(name)} is damaged. Run the participant level again.")
            widened = np.full((len(values), len(atlas)), np.nan)
            widened[:, places] = values
            series.append((widened, volumes))
    count = np.isfinite(networks).sum(axis=0)
    measures = {"clime": np.nansum(networks, axis=0) / np.where(count, count, np.nan)}
    joined = join_runs(series, scans[0].settings["whiten"])
    others = [kind for kind in kinds if kind != "clime"]
    return measures | correlation_measures(joined, others, scans[0].settings["covariance"])
