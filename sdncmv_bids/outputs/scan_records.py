"""The record of one scan: what the participant level made of it, and with which settings.

A record is written after the files it lists, so a scan that has one is complete.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bids.layout.writing import build_path

from sdncmv_bids import __version__
from sdncmv_bids.errors import DataError, Exclusion, SdncmvError
from sdncmv_bids.files.text import read_json
from sdncmv_bids.files.writing import write_json
from sdncmv_bids.inputs.bids.names import functional_files

FORMAT_VERSION = 2
SOFTWARE = {"Name": "sdncmv-bids", "Version": __version__}

_PATH = (
    "sub-{subject}[/ses-{session}]/func/"
    "sub-{subject}[_ses-{session}][_task-{task}]_atlas-{atlas}_record.json"
)


@dataclass(frozen=True)
class Record:
    """File names are kept without their `sub-<label>_`."""

    path: Path
    atlas: str
    settings: Mapping[str, Any]
    inputs: str  # a digest of the input files
    fingerprint: str  # of those, the settings and the algorithms
    space: str | None = None
    nodes: int = 0
    network: str | None = None
    series: tuple[str, ...] = ()
    outputs: Mapping[str, str | None] = field(default_factory=dict)  # with their digests
    mean_displacement: float | None = None
    left_out: Mapping[str, str] = field(default_factory=dict)  # the reason, by run
    failed: tuple[str, ...] = ()  # those left out for bad data, as against for quality
    warnings: tuple[str, ...] = ()
    volumes: int | None = None  # kept, over all runs
    degrees_of_freedom: float | None = None  # left by denoising here, over all runs
    correlations: str | None = None  # the file that stands for the series of a scan without any
    version: int = FORMAT_VERSION

    @property
    def participant(self) -> str:
        return self.path.name.split("_")[0]

    @property
    def name(self) -> str:
        return self.path.name.split("_atlas-")[0]

    @property
    def session(self) -> str | None:
        folder = self.path.parent.parent.name
        return folder.removeprefix("ses-") if folder.startswith("ses-") else None

    @property
    def task(self) -> str | None:
        return self.name.partition("_task-")[2] or None

    def file(self, name: str) -> Path:
        return self.path.with_name(f"{self.participant}_{name}")

    def exclusions(self) -> list[Exclusion]:
        return [Exclusion(self.participant, why, run) for run, why in self.left_out.items()]


_FIRST_KEYS = {
    "Atlas": "atlas",
    "Settings": "settings",
    "InputDigest": "inputs",
    "Fingerprint": "fingerprint",
    "Space": "space",
    "Nodes": "nodes",
    "Network": "network",
    "Series": "series",
    "Outputs": "outputs",
    "MeanFramewiseDisplacement": "mean_displacement",
    "ExcludedRuns": "left_out",
    "FailedRuns": "failed",
    "Warnings": "warnings",
}
_KEYS = _FIRST_KEYS | {
    "Volumes": "volumes",
    "DegreesOfFreedom": "degrees_of_freedom",
    "Correlations": "correlations",
}


def record_path(
    output_dir: Path, participant: str, session: str | None, task: str | None, atlas: str
) -> Path:
    entities = {"subject": participant.removeprefix("sub-"), "session": session, "task": task}
    given = {name: value for name, value in entities.items() if value}
    return output_dir / build_path(given | {"atlas": atlas}, [_PATH])


def write_record(record: Record) -> None:
    content = {name: getattr(record, attribute) for name, attribute in _KEYS.items()}
    write_json(record.path, {"FormatVersion": FORMAT_VERSION, "Software": SOFTWARE, **content})


def read_record(path: Path) -> Record:
    content = read_json(path)
    version = content.get("FormatVersion")
    keys = _FIRST_KEYS if version == 1 else _KEYS
    if version not in (1, FORMAT_VERSION) or keys.keys() - content.keys():
        raise DataError(
            f"{path} is incomplete, or has format version {version} where this release reads up to "
            f"{FORMAT_VERSION}. Upgrade sdncmv-bids, or run the participant level again."
        )
    values: dict[str, Any] = {
        attribute: tuple(content[name]) if isinstance(content[name], list) else content[name]
        for name, attribute in keys.items()
    }
    record = Record(path, version=version, **values)
    return _with_amounts(record) if version == 1 and record.series else record


def _with_amounts(record: Record) -> Record:
    """Return a record of version 1 with the amounts of data that only its series tell."""
    paths = [record.file(name) for name in record.series]
    try:
        volumes = sum(len(path.read_bytes().splitlines()) - 1 for path in paths)
        freedom = [
            read_json(path.with_suffix(".json")).get("DegreesOfFreedom") or 0 for path in paths
        ]
    except (OSError, SdncmvError):  # Whoever needs the files says that they are missing.
        return record
    return replace(record, volumes=volumes, degrees_of_freedom=sum(freedom) or None)


def earlier_record(path: Path) -> Record | None:
    """Return the stored record, or None if there is none to build on."""
    try:
        return read_record(path)
    except SdncmvError:
        return None


def series_digests(records: Iterable[Record]) -> set[str]:
    """Return the digests of the stored series, or of the correlations that stand for them."""
    stored = ((each, name) for each in records for name in (*each.series, each.correlations))
    return {str(record.outputs[name]) for record, name in stored if name}


def records_of(output_dir: Path, participant: str) -> list[Record]:
    files = functional_files(output_dir, participant)
    found = (earlier_record(file.path) for file in files if file.suffix == "record")
    return [record for record in found if record]
