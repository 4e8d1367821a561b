"""Atlases that TemplateFlow has, found by name in its folder. Nothing is downloaded."""

import logging
import shlex
from collections import defaultdict
from pathlib import Path

from sdncmv_bids.atlas import POWER_NAME
from sdncmv_bids.errors import NoInputError, UsageError, listing
from sdncmv_bids.inputs.atlases.naming import atlas_name, atlas_request, entities
from sdncmv_bids.inputs.bids.templates import is_fetched, template_files

logger = logging.getLogger(__name__)

_FLAGS = {
    "cohort": "--cohort",
    "res": "--resolution",
    "atlas": "--atlas",
    "seg": "--segmentation",
    "scale": "--scale",
    "desc": "--desc",
}


def standard_atlas(option: str, space: str, cohort: str | None) -> Path:
    """Return the image of the atlas that `option` names, in this space."""
    images = _atlas_images(space, cohort)
    meant = atlas_request(option).among(images)
    if not meant:
        alike = [label for label in images if label[:4].lower() == option[:4].lower()]
        raise NoInputError(
            f"--atlas {option} is neither {POWER_NAME}, nor a file, nor one of TemplateFlow's "
            f"atlases in {space} ({listing(alike or images, 24)}). Check the name or the path."
        )
    if len(meant) > 1:
        raise UsageError(f"--atlas {option} could be {listing(meant, 24)}. Give one of these.")
    path = min(images[meant[0]], key=_preference)
    if not is_fetched(path):
        raise NoInputError(
            f"TemplateFlow has {meant[0]}, but {path} has not been downloaded, and an analysis never "
            f"downloads. Fetch it once, with the same TEMPLATEFLOW_HOME: {_fetch_command(path)}"
        )
    logger.info("The atlas is %s.", path)
    return path


def _atlas_images(space: str, cohort: str | None) -> dict[str, list[Path]]:
    images = defaultdict(list)
    for path in template_files(space):
        found = entities(path)
        if (
            path.name.endswith(("_dseg.nii.gz", "_probseg.nii.gz"))
            and "atlas" in found
            and found.keys() <= {"tpl", *_FLAGS}
            and found.get("cohort") in (None, cohort and cohort.lstrip("0"))
        ):
            images[atlas_name(str(path))].append(path)
    return dict(images)


def _preference(path: Path) -> tuple[object, ...]:
    """Rank labels before maps, then what is on disk, then 2 mm."""
    resolution = entities(path).get("res", "").lstrip("0")
    return "_probseg" in path.name, not is_fetched(path), resolution != "2", resolution


def _fetch_command(path: Path) -> str:
    found = entities(path)
    words = ["templateflow", "get", found["tpl"]]
    for entity, flag in _FLAGS.items():
        if value := found.get(entity):
            words += [flag, value.lstrip("0") if entity == "res" else value]
    return shlex.join([*words, "--suffix", path.name.split(".")[0].rpartition("_")[2]])
