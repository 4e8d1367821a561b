"""Which folder holds the input."""

import logging
import os
from pathlib import Path

from sdncmv_bids.errors import NoInputError, SdncmvError, UsageError, listing
from sdncmv_bids.files.text import read_json
from sdncmv_bids.inputs.bids.names import list_folder
from sdncmv_bids.settings import Settings

logger = logging.getLogger(__name__)


def find_source(settings: Settings) -> Path:
    """Return the folder whose `sub-*` folders hold preprocessed images or region series."""
    require_folder(settings.bids_dir, "BIDS_DIR")
    if given := settings.selection.fmriprep_dir:
        require_folder(given, "--fmriprep-dir")
        named, candidates = [], [_holder(given) or given]
    else:
        inside = list_folder(settings.bids_dir / "derivatives")
        named = [path for path in inside if path.name.lower().startswith("fmriprep")]
        candidates = [held for path in named if (held := _holder(path))]
    if len(candidates) > 1:
        raise UsageError(
            f"{settings.bids_dir} has several fMRIPrep folders: {listing(candidates)}. Choose one "
            "with --fmriprep-dir."
        )
    source = candidates[0] if candidates else _holder(settings.bids_dir)
    source = source or _holder(settings.bids_dir / "derivatives" / "halfpipe")
    if source is None or not _has_people(source):
        folder = source or settings.bids_dir
        _refuse_nested(folder, folder / "derivatives", *named)
        raise NoInputError(
            f"{folder} has no sub-* folders and no derivatives/fmriprep. It holds: "
            f"{listing(path.name for path in list_folder(folder))}. Give a BIDS dataset with "
            "fMRIPrep derivatives, an fMRIPrep folder, or a dataset of region time series."
        )
    if not settings.execution.skip_bids_validator:
        _check_description(source)
    return source


def require_folder(path: Path, role: str) -> None:
    if not path.is_dir():
        raise NoInputError(f"{role} {path} is not a folder. Check the path.")


def _holder(folder: Path) -> Path | None:
    """Return the folder, or the subfolder that fMRIPrep wrote into before version 21."""
    return next((path for path in (folder, folder / "fmriprep") if _has_people(path)), None)


def _has_people(folder: Path) -> bool:
    try:
        with os.scandir(folder) as entries:
            return any(
                _is_person(Path(entry)) for entry in entries if entry.name.startswith("sub-")
            )
    except OSError:
        return False


def _is_person(folder: Path) -> bool:
    return "_" not in folder.name and folder.is_dir() and not _own_dataset(folder)


def _own_dataset(folder: Path) -> Path | None:
    """Return the dataset in a folder that is named for one person, if it holds one."""
    person = folder.name.split("_")[0]
    inside = list_folder(folder)
    if any(path.name == "func" or path.name.startswith("ses-") for path in inside):
        return None
    return next((path for path in (folder, *inside) if os.path.isdir(path / person)), None)  # noqa: PTH112


def _refuse_nested(*folders: Path) -> None:
    entries = (
        path for each in folders for path in list_folder(each) if path.name.startswith("sub-")
    )
    if nested := list(filter(None, map(_own_dataset, entries))):
        raise NoInputError(
            f"Each person has a dataset of their own here: {listing(nested, 3)}. Run the participant "
            "level on each of them, with the same OUTPUT_DIR, and then the group level once."
        )


def _check_description(source: Path) -> None:
    """Warn of a fault in the description, from which nothing is read."""
    description = source / "dataset_description.json"
    try:
        if "Name" not in read_json(description):
            logger.warning("%s has no Name, which BIDS asks for.", description)
    except SdncmvError as error:
        logger.warning("The input is not valid BIDS. %s", error)
