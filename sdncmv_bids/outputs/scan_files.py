"""The participant level's files: series, coverage, networks, and what the report draws on."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.errors import DataError
from sdncmv_bids.files.tables import read_table
from sdncmv_bids.files.text import read_json, read_text
from sdncmv_bids.files.writing import remove, write_bytes, write_matrix, write_table
from sdncmv_bids.inputs.bids.names import functional_files, join_entities
from sdncmv_bids.inputs.formats.series_tables import read_series
from sdncmv_bids.inputs.readers.protocol import CleanRun
from sdncmv_bids.networks.estimator import CLIME
from sdncmv_bids.outputs.scan_records import FORMAT_VERSION, SOFTWARE, Record

_ENDING = "stat-mean_timeseries.tsv"
_CARPET_COLUMNS = 600


def write_run(folder: Path, run: CleanRun, atlas: str, about: Mapping[str, Any]) -> list[Path]:
    """Write one run's files with `about` in their sidecars, and return them, the series first."""
    entities = join_entities({"space": run.run.source.get("space"), "atlas": atlas})
    series = folder / f"{run.run.name}_{entities}_{_ENDING}"
    coverage, quality = coverage_file(series), quality_file(series)
    how = run.denoising
    sidecar = {
        "Description": "Denoised mean series: a column for each node, a row for each kept volume.",
        "SamplingFrequency": "TR",
        "RepetitionTime": run.repetition_time,
        "DroppedVolumes": np.setdiff1d(np.arange(run.length), run.volumes),
        "ConfoundRegressors": how.names if how else (),
        "PassBand": how and how.band,
        "DegreesOfFreedom": how and round(how.degrees_of_freedom, 2),
        "MeanFramewiseDisplacement": run.mean_displacement,
    }
    write_matrix(series, run.labels, run.values, {**sidecar, **about}, digits=8)
    columns = {
        "Node": {"Description": "The node's name."},
        "coverage": {
            "Description": "The share of its voxels that are in the mask, finite and vary."
        },
    }
    table = pd.DataFrame({"Node": run.labels, "coverage": run.coverage})
    if how:
        table["voxels"] = how.voxels
        columns["voxels"] = {"Description": "How many such voxels, or greyordinates, it has."}
    write_table(coverage, table, {**columns, **about})
    write_bytes(quality, _quality_arrays(run))
    return [series, series.with_suffix(".json"), coverage, coverage.with_suffix(".json"), quality]


def write_network(
    stem: Path, network: CLIME, labels: Sequence[str], about: Mapping[str, Any]
) -> list[Path]:
    """Write the network with `about` in its sidecar, and return both files, the matrix first."""
    path = stem.with_name(f"{stem.name}_stat-partialcorrelation_relmat.tsv")
    sidecar = {
        **_matrix_sidecar("Partial correlation"),
        "Lambda": network.lambda_,
        "Dens": round(network.dens_, 6),
        "Ridge": round(network.ridge_, 8),
        **about,
    }
    write_matrix(path, labels, network.partial_correlation_, sidecar, label_rows="Node")
    return [path, path.with_suffix(".json")]


def write_correlations(
    stem: Path, correlations: Floats, labels: Sequence[str], about: Mapping[str, Any]
) -> list[Path]:
    """Write what stands for the series of a scan without any, and return both files."""
    path = stem.with_name(f"{stem.name}_stat-pearsoncorrelation_relmat.tsv")
    sidecar = {**_matrix_sidecar("Pearson correlation"), **about}
    write_matrix(path, labels, correlations, sidecar, digits=8, label_rows="Node")
    return [path, path.with_suffix(".json")]


def _matrix_sidecar(measure: str) -> dict[str, Any]:
    return {
        "Description": f"{measure}s, from -1 to 1. They are not Fisher z.",
        "Node": {"Description": "The row's node. The other columns are the nodes, in that order."},
        "RelationshipMeasure": measure,
        "Weighted": True,
        "Directed": False,
        "ValidDiagonal": False,
        "StorageFormat": "Full",
    }


def withdraw(record: Record, output_dir: Path) -> None:
    """Remove a scan's record before its files are replaced, so that no mix of old and new is used."""
    remove(record.path)
    remove(report_file(output_dir, record.participant))


def remove_unlisted(record: Record, output_dir: Path) -> None:
    """Remove what an earlier run made of this scan, and this one did not."""
    listed = {record.path, *map(record.file, record.outputs)}
    for file in functional_files(output_dir, record.participant):
        same_scan = file.get("ses") == record.session and file.get("task") == record.task
        if same_scan and file.get("atlas") == record.atlas and file.path not in listed:
            remove(file.path)


def read_network(path: Path) -> tuple[list[str], Floats]:
    """Return the nodes and the matrix of a stored network, or of stored correlations."""
    if quick := _as_written(path, named_rows=True):
        labels, rows, matrix = quick
    else:
        table = read_table(path)
        labels, rows, matrix = table.columns[1:], table.cells(0), table.matrix(first=1)
    if rows != labels or np.any(np.abs(matrix) > 1):
        raise DataError(
            f"{path} is not a whole matrix of correlations: it has {len(rows)} rows "
            f"and {len(labels)} nodes. Run the participant level again."
        )
    return labels, matrix


def read_network_labels(path: Path) -> list[str]:
    """Return the nodes of a stored network, from its header alone."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            return next(csv.reader(file, delimiter="\t"), [])[1:]
    except (OSError, csv.Error) as error:
        raise DataError(
            f"Cannot read {path} ({error}). Run the participant level again."
        ) from error


def read_clean_series(path: Path) -> tuple[Floats, Integers]:
    """Return kept volumes x nodes, and those volumes' places in the scan."""
    quick = _as_written(path, named_rows=False)
    series = quick[2] if quick else read_series(path)[1]
    dropped = read_json(path.with_suffix(".json")).get("DroppedVolumes", [])
    return series, np.setdiff1d(np.arange(len(series) + len(dropped)), dropped)[: len(series)]


def read_coverage(series: Path) -> Floats:
    return read_table(coverage_file(series)).numbers(1)


def read_quality(series: Path) -> dict[str, Floats]:
    """Return `displacement` and `raw`, where the run had them."""
    with np.load(quality_file(series), allow_pickle=False) as archive:
        return dict(archive)


def coverage_file(series: Path) -> Path:
    return series.with_name(series.name.replace(_ENDING, "stat-coverage_bold.tsv"))


def quality_file(series: Path) -> Path:
    return series.with_name(series.name.replace(_ENDING, "qc.npz"))


def report_file(output_dir: Path, participant: str) -> Path:
    return output_dir / f"{participant}.html"


def provenance(sources: Iterable[object], settings: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "Sources": list(sources),
        "Settings": settings,
        "Software": SOFTWARE,
        "FormatVersion": FORMAT_VERSION,
    }


def _as_written(path: Path, named_rows: bool) -> tuple[list[str], list[str], Floats] | None:
    """Return a table's columns, rows and numbers quickly, or None if it needs a careful reader."""
    header, *lines = read_text(path).rstrip("\n").split("\n")
    columns, rows = header.split("\t")[named_rows:], []
    if named_rows and lines:
        rows, _, lines = map(list, zip(*(line.partition("\t") for line in lines), strict=True))
    if '"' in header or {line.count("\t") + 1 for line in lines} != {len(columns)}:
        return None
    # As one long column, pandas parses the cells in under half the time of NumPy's loadtxt.
    cells = io.BytesIO("\n".join(lines).replace("\t", "\n").encode())
    try:
        column = pd.read_csv(
            cells, sep="\t", header=None, dtype=float, na_values="n/a", keep_default_na=False
        )
    except ValueError:
        return None
    if column.shape != (len(lines) * len(columns), 1):
        return None
    values = column[0].to_numpy(copy=True).reshape(len(lines), -1)
    return None if np.isinf(values).any() else (columns, rows, values)


def _quality_arrays(run: CleanRun) -> bytes:
    arrays: dict[str, Any] = {}
    if run.displacement is not None:
        arrays["displacement"] = run.displacement
    if run.denoising:  # Only as much as a carpet plot can show.
        raw = run.denoising.raw[:: 1 + run.length // _CARPET_COLUMNS]
        arrays["raw"] = ((raw - raw.mean(axis=0)) / raw.std(axis=0).clip(1e-12)).astype(np.float16)
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()
