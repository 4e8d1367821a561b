"""Loose files as a BIDS derivative, named as XCP-D names its own. It is written whole or not at all."""

import filecmp
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pandas as pd

from sdncmv_bids import __version__
from sdncmv_bids.errors import UsageError, listing
from sdncmv_bids.files.writing import (
    cannot_write,
    write_json,
    write_matrix,
    write_table,
    write_text,
)
from sdncmv_bids.inputs.atlases.parcellations import atlas_table
from sdncmv_bids.inputs.bids.names import join_entities, list_folder
from sdncmv_bids.inputs.loose.study import LooseStudy, ReadScan

_PROGRAM = "sdncmv-import"
_DESCRIPTION = "dataset_description.json"
_DIGITS = 10  # More than any tool's series are precise to.


def check_vacant(output_dir: Path) -> None:
    """Refuse a folder that holds anything but an earlier import, which may prove to be the same."""
    if output_dir.is_file():
        raise UsageError(f"OUTPUT_DIR {output_dir} is a file. Choose a new or empty folder.")
    with suppress(OSError):
        if _PROGRAM.encode() in (output_dir / _DESCRIPTION).read_bytes():
            return
    if _contents(output_dir):
        raise _occupied(output_dir)


def write_dataset(study: LooseStudy, progress: Callable[[int, int], None]) -> None:
    """Write the study to its OUTPUT_DIR. Nothing that is there is ever changed."""
    output_dir = study.request.output_dir
    try:
        with _staging(output_dir) as staged:
            for done, scan in enumerate(study, 1):
                _write_scan(staged, scan, study)
                progress(done, len(study))
            _write_top_files(staged, study)
            _publish(staged, output_dir)
    except OSError as error:
        raise cannot_write(output_dir, error) from error


def _write_scan(root: Path, read: ReadScan, study: LooseStudy) -> None:
    identity, request, atlas = read.scan.identity, study.request, study.nodes.atlas
    folders = {"sub": identity.participant, "ses": identity.session or None}
    entities = folders | {"task": request.task_id, "run": identity.run or None, "seg": atlas.name}
    folder = root.joinpath(*join_entities(folders).split("_"), "func")
    sidecar: dict[str, object] = {"Sources": [read.scan.path.absolute().as_uri()]}
    if request.repetition_time:
        sidecar["RepetitionTime"] = request.repetition_time
    if study.holds_series:
        ending, label_rows = "stat-mean_timeseries", None
        sidecar["SamplingFrequency"] = "TR"
    else:
        ending, label_rows = "stat-pearsoncorrelation_relmat", "Node"
        sidecar |= {"NumberOfVolumes": request.volumes} if request.volumes else {}
    path = folder / f"{join_entities(entities)}_{ending}.tsv"
    write_matrix(path, atlas.labels, read.values, sidecar, _DIGITS, label_rows)


def _write_top_files(root: Path, study: LooseStudy) -> None:
    name = f"atlas-{study.nodes.atlas.name}"
    write_table(root / "atlases" / name / f"{name}_dseg.tsv", atlas_table(study.nodes.atlas), {})
    if study.people:
        write_table(root / "participants.tsv", study.people.frame(), study.people.sidecar())
    else:
        ids = pd.DataFrame({"participant_id": [f"sub-{each}" for each in study.participants]})
        write_table(root / "participants.tsv", ids, {})
    write_text(root / ".bidsignore", "*_timeseries.*\n*_relmat.*\natlases\n")
    understood = " ".join(f"{topic}: {text}." for topic, text in study.understood().items())
    description = {
        "Name": f"Imported {'region series' if study.holds_series else 'correlations'}",
        "BIDSVersion": "1.11.0",
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": _PROGRAM, "Version": __version__, "Description": understood}],
    }
    write_json(root / _DESCRIPTION, description)


@contextmanager
def _staging(output_dir: Path) -> Iterator[Path]:
    """Yield a hidden folder inside `output_dir`, which may be all that a container can write to."""
    created = [folder for folder in (output_dir, *output_dir.parents) if not folder.exists()]
    try:
        output_dir.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=f".{_PROGRAM}-", dir=output_dir) as folder:
            yield Path(folder)
    finally:
        for each in created:
            with suppress(OSError):  # It is not empty once the dataset is in it.
                each.rmdir()


def _publish(staged: Path, output_dir: Path) -> None:
    """Move the files into place, the description last, and take them back if that is cut short."""
    if _contents(output_dir):
        if not _is_same(staged, output_dir):
            raise _occupied(output_dir)
        return
    with ExitStack() as undo:
        for entry in sorted(list_folder(staged), key=lambda path: path.name == _DESCRIPTION):
            if not (target := output_dir / entry.name).exists():
                undo.callback(_take_back, target)
                entry.rename(target)
        undo.pop_all()


def _take_back(path: Path) -> None:
    with suppress(OSError):
        (shutil.rmtree if path.is_dir() else Path.unlink)(path)


def _is_same(staged: Path, output_dir: Path) -> bool:
    names = [str(path.relative_to(staged)) for path in staged.rglob("*.*") if path.is_file()]
    return len(filecmp.cmpfiles(staged, output_dir, names, shallow=False)[0]) == len(names)


def _contents(folder: Path) -> list[str]:
    return [path.name for path in list_folder(folder) if not path.name.startswith(".")]


def _occupied(output_dir: Path) -> UsageError:
    return UsageError(
        f"OUTPUT_DIR {output_dir} already holds other files ({listing(_contents(output_dir), 3)}), "
        "and nothing is overwritten. Choose a new or empty folder."
    )
