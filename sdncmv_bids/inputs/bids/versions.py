"""One file for each run. Files are joined only when they hold different minutes of scanning."""

import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from sdncmv_bids.errors import UsageError, listing
from sdncmv_bids.inputs.atlases.naming import AtlasRequest
from sdncmv_bids.inputs.bids.kinds import is_named_pearson
from sdncmv_bids.inputs.bids.names import ACQUISITION, BidsFile, join_entities, same_value, unpadded

logger = logging.getLogger(__name__)

PREFERRED_SPACES = ("MNI152NLin2009cAsym", "MNI152NLin6Asym")

# These name a way of denoising, which must be the same for everyone.
PIPELINE_ENTITIES = ("desc", "feature", "setting", "hash")
# Between versions that differ in these, one is as good as another or clearly better.
_CHOSEN_HERE = {"rec", "echo", "part", "space", "res", "den", "atlas", "seg", "stat", "meas", "measure"}  # fmt: skip


def one_for_each_run(files: Sequence[BidsFile], atlas: AtlasRequest, root: Path) -> list[BidsFile]:
    """Return the best version of each run. Versions that only the user can rank are an error."""
    # XCP-D can add matrices of a fixed number of volumes to those of the whole run.
    files = [f for f in files if not re.fullmatch(r"\d+volumes", f.get("desc") or "")] or files
    _check_one_version(files, PIPELINE_ENTITIES, root)
    versions = defaultdict(list)
    for file in _without_joined_runs(files):
        versions[_acquisition(file)].append(file)
    return [_best(own, atlas, root) for _, own in sorted(versions.items())]


def _acquisition(file: BidsFile, *without: str) -> str:
    kept = ACQUISITION.difference(without)
    return join_entities({name: value for name, value in file.entities.items() if name in kept})


def _without_joined_runs(files: Sequence[BidsFile]) -> list[BidsFile]:
    """Pass over the joined runs that XCP-D writes beside the single ones, without run or dir."""
    wholes = {
        whole
        for file in files
        for whole in (_acquisition(file, "run"), _acquisition(file, "run", "dir"))
        if whole != _acquisition(file) and file.suffix != "bold"
    }
    return [file for file in files if _acquisition(file) not in wholes]


def _best(files: Sequence[BidsFile], atlas: AtlasRequest, root: Path) -> BidsFile:
    best = min(files, key=lambda file: _preference(file, atlas))
    rivals = [file for file in files if file.get("space") == best.get("space")]
    cohorts = sorted({str(file.get("cohort")) for file in rivals})
    if len(cohorts) > 1 and not (atlas.cohort and _is_atlas_cohort(best, atlas)):
        raise UsageError(
            f"{root} has {best.run_name} in the cohorts {listing(cohorts)} of {best.get('space')}. "
            f"Choose one, as in --space {best.get('space')}:cohort-{cohorts[0]}."
        )
    others = {name for file in rivals for name in file.entities} - _CHOSEN_HERE - {"cohort"}
    _check_one_version(rivals, sorted(others), root)
    level = logging.INFO if len(files) > 1 else logging.DEBUG
    logger.log(level, "Using %s, of %d for that run.", best.path.name, len(files))
    return best


def _check_one_version(files: Sequence[BidsFile], entities: Sequence[str], root: Path) -> None:
    for entity in entities:
        if len(values := {file.get(entity) for file in files}) > 1:
            raise UsageError(
                f"{root} has several versions of its runs: {entity} "
                f"{listing(sorted(map(str, values)))}. Choose one with a --bids-filter-file such as "
                f'{{"bold": {{"{entity}": "{min(filter(None, values))}"}}}}.'
            )


def _is_atlas_cohort(file: BidsFile, atlas: AtlasRequest) -> bool:
    return same_value("cohort", file.get("cohort"), atlas.cohort)


def _preference(file: BidsFile, atlas: AtlasRequest) -> tuple[object, ...]:
    """Rank by combined echoes, the space, the reconstruction, the resolution and the format."""
    space, resolution = file.get("space") or "", unpadded(file.get("res") or "native")
    spaces = (atlas.space or ("fsLR" if atlas.on_surface else None), *PREFERRED_SPACES, space)
    return (
        file.get("echo") is not None,
        (spaces.index(space), space, not _is_atlas_cohort(file, atlas)),
        file.get("rec") or "",
        (resolution != "2", resolution != "native", resolution),
        (file.get("den") == "170k") != (atlas.density in ("59k", "170k")),
        (not is_named_pearson(file), "partial" in file.path.name.lower()),
        not file.path.exists(),
        file.extension != ".tsv",
        file.path.name,
    )
