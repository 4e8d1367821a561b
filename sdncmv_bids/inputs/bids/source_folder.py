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
    """The folder whose `sub-*` folders hold preprocessed images or region series."""
    require_folder(settings.bids_dir, "BIDS_DIR")
    if given := settings.selection.fmriprep_dir:
        require_folder(given, "--fmriprep-dir")
        candidates = [_holder(given) or given]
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
    if source is None or not _has_people(source):
        folder = source or settings.bids_dir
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
    """Before version 21, fMRIPrep wrote into a subfolder of its own name."""
    return next((path for path in (folder, folder / "fmriprep") if _has_people(path)), None)


def _has_people(folder: Path) -> bool:
    try:
        with os.scandir(folder) as entries:
            return any(entry.name.startswith("sub-") and entry.is_dir() for entry in entries)
    except OSError:
        return False


def _check_description(source: Path) -> None:
    """Nothing is read from it, so a fault here is worth a warning and no more."""
    description = source / "dataset_description.json"
    try:
        if "Name" not in read_json(description):
            logger.warning("%s has no Name, which BIDS asks for.", description)
    except SdncmvError as error:
        logger.warning("The input is not valid BIDS. %s", error)
