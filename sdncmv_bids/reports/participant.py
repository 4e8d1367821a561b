"""One person's report, from the files that the participant level wrote."""

from pathlib import Path
from typing import Any

import numpy as np

from sdncmv_bids.atlas import Atlas
from sdncmv_bids.files.text import read_json
from sdncmv_bids.outputs import scan_files
from sdncmv_bids.outputs.dataset_files import read_atlas
from sdncmv_bids.outputs.scan_records import Record, records_of
from sdncmv_bids.reports.drawing import render
from sdncmv_bids.reports.pages import write_page
from sdncmv_bids.reports.participant_methods import participant_methods
from sdncmv_bids.reports.scan_figures import carpet_figure, coverage_figure, network_figure


def write_participant_report(output_dir: Path, participant: str) -> None:
    records = records_of(output_dir, participant)
    methods = list(dict.fromkeys(participant_methods(each) for each in records if each.network))
    write_page(
        scan_files.report_file(output_dir, participant),
        "participant.html",
        methods,
        participant=participant,
        scans=[_scan(record, output_dir) for record in records],
    )


def _scan(record: Record, output_dir: Path) -> dict[str, Any]:
    if record.network is None or not record.file(record.network).exists():
        return {"record": record, "runs": [], "network": None}
    labels, matrix = scan_files.read_network(record.file(record.network))
    atlas = read_atlas(output_dir, record.atlas, labels)
    return {
        "record": record,
        "runs": [_run(record.file(name), record, atlas) for name in record.series],
        "network": read_json(record.file(record.network).with_suffix(".json")),
        "missing": [
            label for label, value in zip(labels, matrix.diagonal(), strict=True) if np.isnan(value)
        ],
        "has_modules": atlas.modules is not None,
        "figure": render("network", lambda: network_figure(matrix, atlas)),
    }


def _run(path: Path, record: Record, atlas: Atlas) -> dict[str, Any]:
    sidecar = read_json(path.with_suffix(".json"))
    series, volumes = scan_files.read_clean_series(path)
    length, threshold = (
        len(series) + len(sidecar["DroppedVolumes"]),
        record.settings.get("fd_threshold", 0),
    )
    figures = {
        "carpet": lambda: carpet_figure(
            series, volumes, length, scan_files.read_quality(path), threshold
        )
    }
    if (centres := atlas.coordinates) is not None:
        missing = np.isnan(series).all(axis=0)
        figures["coverage"] = lambda: coverage_figure(
            centres, scan_files.read_coverage(path), missing, record.space
        )
    return {
        "name": path.name.split("_space-")[0].split("_atlas-")[0],
        "kept": len(series),
        "length": length,
        "sidecar": sidecar,
        "figures": {name: render(name, draw) for name, draw in figures.items()},
    }
