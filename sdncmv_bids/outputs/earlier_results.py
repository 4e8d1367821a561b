"""Participant results that a platform has staged elsewhere, brought into the output folder."""

import logging
from collections.abc import Iterator
from pathlib import Path

from sdncmv_bids.errors import DataError, NoInputError, UsageError
from sdncmv_bids.files.text import read_bytes, read_json
from sdncmv_bids.files.writing import write_bytes
from sdncmv_bids.inputs.bids.names import functional_files, list_folder, participants_in
from sdncmv_bids.outputs.dataset_files import check_output_folders
from sdncmv_bids.outputs.scan_records import SOFTWARE
from sdncmv_bids.settings import Settings

logger = logging.getLogger(__name__)


def adopt_participant_results(settings: Settings) -> None:
    """Copy the folders of --participant-results into OUTPUT_DIR, unless nothing is to be written."""
    if settings.execution.dry_run:
        logger.warning("A dry run copies nothing, so it does not see --participant-results.")
        return
    inputs = settings.bids_dir, settings.selection.fmriprep_dir
    check_output_folders(settings, *filter(None, inputs))
    for source in settings.execution.participant_results:
        _copy_results(source, settings.output_dir)


def _copy_results(source: Path, output_dir: Path) -> None:
    """Copy what the participant level wrote in `source`. Neither folder's files are changed."""
    description = source / "dataset_description.json"
    if not (
        participants_in(source)
        and description.exists()
        and SOFTWARE["Name"] in str(read_json(description))
    ):
        raise NoInputError(
            f"{source} holds no participant results of sdncmv-bids. Give the OUTPUT_DIR of a "
            "participant level."
        )
    if source.resolve() in output_dir.resolve().parents:
        raise UsageError(
            f"OUTPUT_DIR {output_dir} lies in {source}, which is never written to. Choose another."
        )
    pairs = [(path, output_dir / path.relative_to(source)) for path in _results(source)]
    for path, target in pairs:
        if target.exists() and read_bytes(target) != read_bytes(path):
            raise DataError(
                f"{path} and {target} are different results under one name. Leave one folder out, "
                "or choose an empty OUTPUT_DIR."
            )
    # Each job describes the dataset with its own paths, so the first description stands.
    pairs += [(path, output_dir / path.relative_to(source)) for path in _descriptions(source)]
    for path, target in pairs:
        if not target.exists():
            write_bytes(target, read_bytes(path))


def _results(source: Path) -> Iterator[Path]:
    """Yield the atlas's files and each person's, with a record after the files that it lists."""
    yield from (path for path in source.glob("atlas-*") if path.is_file())
    for person in participants_in(source):
        files = functional_files(source, person)
        yield from (file.path for file in sorted(files, key=lambda file: file.suffix == "record"))


def _descriptions(source: Path) -> list[Path]:
    names = "dataset_description.json", ".bidsignore", "logs/CITATION.md"
    reports = [path for path in list_folder(source) if path.match("sub-*.html")]
    return [path for path in (*(source / name for name in names), *reports) if path.exists()]
