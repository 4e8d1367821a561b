"""The folder of one analysis: which files are ours, whether they are current, and their renewal."""

import shutil
from contextlib import suppress
from pathlib import Path

from sdncmv_bids.errors import SdncmvError
from sdncmv_bids.files.digests import are_intact, content_digest
from sdncmv_bids.files.folders import held, replace_folder
from sdncmv_bids.files.text import read_json
from sdncmv_bids.files.writing import write_json
from sdncmv_bids.outputs.group_tables import COLUMNS

_FIGURES = (
    *("modules", "regions", "brain", "circle", "values", "hubs", "scree"),
    *("roc", "calibration", "scores", "confusion", "models", "quality", "motion", "distance"),
)
# Each part has a stamp of its own, so that a report can be added or renewed without training.
RESULTS, REPORT = ".fingerprint.json", ".report.json"
_FILES = {
    RESULTS: (
        *(f"{name}.{extension}" for name in COLUMNS for extension in ("tsv", "json")),
        *("summary.json", "model.npz", "differential*.edge", "selected.edge", "differential.node"),
        *("subnetwork.edge", "regions.node"),
    ),
    REPORT: ("report.html", *(f"figures/{name}.*" for name in _FIGURES)),
}


def stamp(folder: Path, part: str, fingerprint: str) -> None:
    paths = (path for pattern in _FILES[part] for path in sorted(folder.glob(pattern)))
    outputs = {str(path.relative_to(folder)): content_digest(path) for path in paths}
    write_json(folder / part, {"fingerprint": fingerprint, "outputs": outputs})


def copy_if_current(folder: Path, part: str, fingerprint: str, draft: Path) -> bool:
    """Copy one part of `folder` into `draft`, if it is whole and has this fingerprint."""
    with held(folder), suppress(SdncmvError):
        stamped = read_json(folder / part)
        if stamped.get("fingerprint") == fingerprint and are_intact(folder, stamped["outputs"]):
            for name in (part, *stamped["outputs"]):
                (draft / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(folder / name, draft / name)
            return True
    return False


def publish(draft: Path, folder: Path) -> None:
    """Leave nothing of an earlier analysis in `folder`, and all that the user put there."""
    ours = [*_FILES, *_FILES[RESULTS], *_FILES[REPORT]]
    replace_folder(folder, draft, lambda path: any(("/" / path).match(f"/{each}") for each in ours))
