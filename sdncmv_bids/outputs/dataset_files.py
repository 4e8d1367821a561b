"""The files at the top of the output dataset."""

import fcntl
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.parse import unquote, urlparse

from sdncmv_bids.atlas import Atlas
from sdncmv_bids.errors import UsageError
from sdncmv_bids.files.digests import digest
from sdncmv_bids.files.tables import read_table
from sdncmv_bids.files.text import read_json
from sdncmv_bids.files.writing import write_json, write_table, write_text
from sdncmv_bids.inputs.atlases.parcellations import atlas_table, is_power, read_atlas_table
from sdncmv_bids.inputs.bids.names import participants_in
from sdncmv_bids.outputs.scan_records import FORMAT_VERSION, SOFTWARE
from sdncmv_bids.settings import Settings

# BIDS has no rule for these yet. The validator wants folders named without a slash.
_NOT_YET_BIDS = (
    "*_timeseries.*",
    "*_relmat.*",
    "*_stat-coverage_bold.*",
    "*_record.json",
    "*_qc.npz",
    "atlas-*",
    "*.html",
    "group",
    "logs",
)
_ATLAS_COLUMNS = {
    "index": "The node's number, from 1.",
    "name": "The node's name.",
    "x": "Its centre, in millimetres to the right.",
    "y": "Its centre, in millimetres to the front.",
    "z": "Its centre, in millimetres upwards.",
    "module": "The module it belongs to.",
    "anatomy": "Where it lies, in words. An atlas that does not say has the node's name here.",
}


def check_output_folders(settings: Settings, *inputs: Path) -> None:
    """Refuse to write into an input, or into another tool's dataset."""
    output_dir = settings.output_dir
    _check_outside("OUTPUT_DIR", output_dir, inputs)
    if work_dir := settings.execution.work_dir:
        _check_outside("--work-dir", work_dir, inputs)
    description = output_dir / "dataset_description.json"
    if os.path.isfile(description) and SOFTWARE["Name"] not in str(read_json(description)):  # noqa: PTH113
        raise UsageError(
            f"OUTPUT_DIR {output_dir} already holds a dataset that sdncmv-bids did not write. "
            "Choose a folder of its own."
        )


def _check_outside(role: str, target: Path, inputs: Sequence[Path]) -> None:
    resolved = target.resolve()
    for folder in map(Path.resolve, inputs):
        if resolved.is_relative_to(folder) and folder / "derivatives" not in resolved.parents:
            raise UsageError(
                f"{role} {target} lies in the input {folder}, which is never written to. Choose "
                "another folder, or one under its derivatives/."
            )


def write_description(output_dir: Path, source: Path) -> str:
    """Describe the output, and return the name under which its `Sources` know this input."""
    path = output_dir / "dataset_description.json"
    with _one_at_a_time(output_dir):
        stored = read_json(path).get("DatasetLinks") if path.is_file() else None
        links = (
            {k: v for k, v in stored.items() if isinstance(v, str)}
            if isinstance(stored, dict)
            else {}
        )
        name = _link_name(links, source, output_dir)
        _describe(output_dir, links | {name: source.as_uri()})
    return name


def _link_name(links: Mapping[str, str], source: Path, output_dir: Path) -> str:
    """Return the input's name. A further input gets its own, and one that has moved keeps its."""
    if known := [name for name, uri in links.items() if uri == source.as_uri()]:
        return known[0]
    first = unquote(urlparse(links.get("preprocessed", "")).path)
    if not links or (
        not os.path.exists(first)  # noqa: PTH110
        and set(participants_in(output_dir)) <= set(participants_in(source))
    ):
        return "preprocessed"
    return f"preprocessed-{digest(source)[:6]}"


@contextmanager
def _one_at_a_time(folder: Path) -> Iterator[None]:
    """Make jobs take turns, where the file system can lock a folder."""
    with ExitStack() as stack:
        with suppress(OSError):  # Writing will say what is wrong with the folder.
            folder.mkdir(parents=True, exist_ok=True)
            stack.callback(os.close, handle := os.open(folder, os.O_RDONLY))
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield


def _describe(output_dir: Path, links: Mapping[str, str]) -> None:
    content = {
        "Name": "SDNCMV networks and differential network analysis",
        "BIDSVersion": "1.11.0",
        "DatasetType": "derivative",
        "GeneratedBy": [SOFTWARE],
        "DatasetLinks": links,
        "SourceDatasets": [{"URL": uri} for uri in links.values()],
        "HowToAcknowledge": "Use the methods text in logs/CITATION.md.",
    }
    write_json(output_dir / "dataset_description.json", content)
    write_text(output_dir / ".bidsignore", "\n".join(_NOT_YET_BIDS) + "\n")


def write_atlas(output_dir: Path, atlas: Atlas) -> None:
    table = atlas_table(atlas)
    columns = {name: {"Description": _ATLAS_COLUMNS[name]} for name in table}
    about = {"Software": SOFTWARE, "FormatVersion": FORMAT_VERSION}
    write_table(output_dir / f"atlas-{atlas.name}_dseg.tsv", table, columns | about)
    description: dict[str, object] = {
        "Name": atlas.name,
        "Description": f"{len(atlas)} nodes, supplied with the input.",
        "License": "n/a",
    }
    if is_power(atlas.name):
        description |= {
            "Description": "The 264 functional areas of Power et al. (2011), in 14 modules. Each is "
            "named after the nearest region of the AAL atlas (Tzourio-Mazoyer et al. 2002).",
            "ReferencesAndLinks": [
                "https://doi.org/10.1016/j.neuron.2011.09.006",
                "https://doi.org/10.1006/nimg.2001.0978",
            ],
        }
    write_json(output_dir / f"atlas-{atlas.name}_description.json", description)


def read_atlas(output_dir: Path, name: str, labels: list[str]) -> Atlas:
    """Return the nodes with these labels, with places and modules where the output describes them all."""
    path = output_dir / f"atlas-{name}_dseg.tsv"
    described = read_atlas_table(read_table(path), name) if path.exists() else None
    if described is None or described.labels != tuple(labels):
        return Atlas(name, tuple(labels))
    return described
