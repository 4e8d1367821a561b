"""The one place that finds each person's runs and pairs their files."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sdncmv_bids.errors import Exclusion, NoInputError, UsageError, listing
from sdncmv_bids.inputs.bids.filters import select_files, select_people
from sdncmv_bids.inputs.bids.names import (
    BidsFile,
    functional_files,
    inherited_sidecars,
    parse_name,
    same_value,
    split_extension,
    unpadded,
)
from sdncmv_bids.settings import Selection

logger = logging.getLogger(__name__)

PREFERRED_SPACES = ("MNI152NLin2009cAsym", "MNI152NLin6Asym")
_IMAGES = (".nii.gz", ".nii")


@dataclass(frozen=True)
class Run:
    """A preprocessed image or a table of region series, with the files that go with it."""

    source: BidsFile
    sidecars: tuple[Path, ...] = ()
    mask: Path | None = None
    confounds: Path | None = None  # for series, XCP-D's table of motion
    outliers: Path | None = None
    repetition_time: float | None = None  # where the caller states it

    @property
    def name(self) -> str:
        return self.source.run_name or split_extension(self.source.path)[0]

    @property
    def is_image(self) -> bool:
        return self.source.extension in _IMAGES

    def sources(self) -> list[Path]:
        return [
            path for path in (self.source.path, self.mask, self.confounds, self.outliers) if path
        ]

    def files(self) -> list[Path]:
        beside = self.confounds and self.confounds.with_suffix(".json")
        paths = (self.source.path, *self.sidecars, self.mask, self.confounds, beside, self.outliers)
        return [path for path in paths if path and (path.exists() or path.is_symlink())]


@dataclass(frozen=True)
class Scan:
    """One person's runs of one session and task, which are joined into one network."""

    participant: str
    session: str | None
    task: str | None
    runs: tuple[Run, ...]


def find_scans(
    root: Path, selection: Selection, raw: Path | None = None
) -> tuple[list[Scan], list[Exclusion]]:
    """The scans to process, and the people who have none. `raw` may hold more sidecars."""
    files = {
        person: list(functional_files(root, person)) for person in select_people(root, selection)
    }
    everything = [file for own in files.values() for file in own]
    chosen = select_files(_candidates(everything, selection, root), selection, root)
    chosen = _of_one_atlas(chosen, selection.atlas, root) if _is_series(chosen[0]) else chosen
    runs = defaultdict(list)
    for file in _one_for_each_run(chosen):
        person = f"sub-{file.get('sub')}"
        runs[person, file.get("ses"), file.get("task")].append(
            _pair(file, files[person], root, raw)
        )
    scans = [Scan(*identity, tuple(own)) for identity, own in runs.items()]
    sought = f"No run of task {scans[0].task} in a usable space matches the options"
    without = sorted(set(files) - {scan.participant for scan in scans})
    return scans, [Exclusion(person, f"{sought}.") for person in without]


def loose_run(path: Path, **files: Any) -> Run:
    """Return the run of a file that may lie outside any dataset, with the sidecar beside it."""
    stem, extension = split_extension(path)
    source = parse_name(path)
    if source is None or source.get("sub") is None:
        source = BidsFile(path, {}, "", extension)
    sidecar = path.with_name(f"{stem}.json")
    return Run(source, (sidecar,) if sidecar.exists() else (), **files)


def atlas_of(file: BidsFile) -> str | None:
    return file.get("atlas") or file.get("seg")


def _is_series(file: BidsFile) -> bool:
    named = (file.suffix, file.extension) == ("timeseries", ".tsv") and bool(atlas_of(file))
    return named and file.get("stat") in (None, "mean")


def _is_preprocessed(file: BidsFile) -> bool:
    is_bold = file.suffix == "bold" and file.extension in _IMAGES
    return is_bold and file.get("desc") == "preproc" and file.get("part") in (None, "mag")


def _candidates(files: Sequence[BidsFile], selection: Selection, root: Path) -> list[BidsFile]:
    images, series = list(filter(_is_preprocessed, files)), list(filter(_is_series, files))
    if selection.space:
        usable = [file for file in images or series if file.get("space") == selection.space]
    else:
        usable = [file for file in images if str(file.get("space")).startswith("MNI152")] or series
    if usable:
        return usable
    wanted = selection.space or " or ".join(PREFERRED_SPACES)
    if images or series:
        spaces = sorted({file.get("space") or "native" for file in images or series})
        there = f"Its runs are in these spaces: {listing(spaces)}. Check --space, or run fMRIPrep "
        there += f"with --output-spaces {selection.space or PREFERRED_SPACES[0]}."
    elif any(file.suffix == "boldref" for file in files):
        there = "It has references and transforms only, as --level minimal leaves. Run fMRIPrep "
        there += "again with --level full."
    else:
        names = listing((file.path.name for file in files), 3)
        there = f"Its functional files are: {names}. Run fMRIPrep first, or give --fmriprep-dir."
    raise NoInputError(
        f"{root} has no *_desc-preproc_bold.nii.gz in {wanted}, and no region series "
        f"(*_atlas-*_timeseries.tsv). {there}"
    )


def _of_one_atlas(files: list[BidsFile], wanted: str | None, root: Path) -> list[BidsFile]:
    # Early giga_connectome gives an atlas's size in desc, and later its denoising strategy.
    atlases = sorted({str(atlas_of(file)) for file in files})
    if wanted and not Path(wanted).suffix:
        files = [file for file in files if str(atlas_of(file)).lower() == wanted.lower()]
        if not files:
            raise NoInputError(
                f"{root} has no atlas {wanted}, but {listing(atlases)}. Check --atlas."
            )
    elif len(atlases) > 1:
        raise UsageError(f"{root} has series of {listing(atlases)}. Choose one with --atlas.")
    if len(variants := sorted({str(file.get("desc")) for file in files})) > 1:
        raise UsageError(
            f"{root} has several versions of its series: desc {listing(variants)}. Choose one with "
            f'a --bids-filter-file such as {{"bold": {{"desc": "{variants[0]}"}}}}.'
        )
    return [file for file in files if not _is_concatenation(file, files)]


def _is_concatenation(file: BidsFile, files: Sequence[BidsFile]) -> bool:
    """XCP-D can write the joined runs beside the single ones, without run and dir."""
    return file.get("run") is None and any(
        other.path.parent == file.path.parent
        and other.run_name != file.run_name
        and re.sub(r"_(run|dir)-[^_]+", "", other.run_name) == file.run_name
        for other in files
    )


def _one_for_each_run(files: Iterable[BidsFile]) -> list[BidsFile]:
    versions = defaultdict(list)
    for file in files:
        versions[re.sub(r"_echo-\d+|_part-mag", "", file.run_name)].append(file)
    best = []
    for _, own in sorted(versions.items()):
        best.append(min(own, key=_preference))
        level = logging.INFO if len(own) > 1 else logging.DEBUG
        logger.log(level, "Using %s, of %d for that run.", best[-1].path.name, len(own))
    return best


def _preference(file: BidsFile) -> tuple[object, ...]:
    """Combined echoes; then the space; then 2 mm, the native resolution, and the others."""
    space, resolution = file.get("space") or "", unpadded(file.get("res") or "native")
    known = PREFERRED_SPACES.index(space) if space in PREFERRED_SPACES else len(PREFERRED_SPACES)
    return (
        file.get("echo") is not None,
        known,
        space,
        (resolution != "2", resolution != "native", resolution),
        not file.path.exists(),
        file.path.name,
    )


def _pair(source: BidsFile, files: Sequence[BidsFile], root: Path, raw: Path | None) -> Run:
    sidecars = inherited_sidecars(source, root)
    if _is_series(source):
        tables = [file for file in files if file.extension == ".tsv"]
        motion, outliers = (
            _own(source, [file for file in tables if file.suffix == suffix], files)
            for suffix in ("motion", "outliers")
        )
        return Run(source, tuple(sidecars), confounds=motion, outliers=outliers)
    if raw and raw != root:
        sidecars = inherited_sidecars(source, raw, source.path.parent.relative_to(root)) + sidecars
    masks = [
        file
        for file in files
        if (file.suffix, file.get("desc")) == ("mask", "brain")
        and file.extension in _IMAGES
        and all(same_value(k, file.get(k), source.get(k)) for k in ("space", "cohort", "res"))
    ]
    confounds = [f for f in files if f.get("desc") == "confounds" and f.extension == ".tsv"]
    # Where two fMRIPrep versions wrote to one folder, "timeseries" is the later name.
    confounds.sort(key=lambda file: file.suffix != "timeseries")
    return Run(source, tuple(sidecars), _own(source, masks, files), _own(source, confounds, files))


def _own(
    source: BidsFile, candidates: Sequence[BidsFile], files: Sequence[BidsFile]
) -> Path | None:
    """The candidate of this very run. Another spelling serves only if no other run owns it."""
    if exact := [file for file in candidates if file.run_name == source.run_name]:
        return exact[0].path
    rivals = {
        file.run_name
        for file in files
        if (_is_preprocessed(file) or _is_series(file)) and file.get("space") == source.get("space")
    }
    loose = [
        file.path
        for file in candidates
        if file.loose_run_name == source.loose_run_name and file.run_name not in rivals
    ]
    return loose[0] if len(loose) == 1 else None
