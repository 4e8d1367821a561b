"""Why a folder has no run that can be used, and what to do about it."""

from collections.abc import Sequence
from pathlib import Path

from sdncmv_bids.errors import listing
from sdncmv_bids.inputs.bids.kinds import kind_of
from sdncmv_bids.inputs.bids.names import BidsFile, list_folder
from sdncmv_bids.inputs.bids.versions import PREFERRED_SPACES


def explain_absence(
    files: Sequence[BidsFile], space: str | None, on_surface: bool, root: Path
) -> str:
    """Return the message for a folder whose `files` hold no run for this space and atlas."""
    sought = "*_bold.dtseries.nii" if on_surface else "*_desc-preproc_bold.nii.gz"
    where = space or ("fsLR" if on_surface else " or ".join(PREFERRED_SPACES))
    return (
        f"{root} has no {sought} in {where}, and no region series (*_atlas-*_timeseries.tsv) or "
        f"matrices. {_cause(files, space, on_surface, root)}"
    )


def _cause(files: Sequence[BidsFile], space: str | None, on_surface: bool, root: Path) -> str:
    kinds = {kind_of(file) for file in files} - {None}
    target = space if space and not space.startswith("fs") else PREFERRED_SPACES[0]
    again = f"run fMRIPrep with --output-spaces {target}."
    if on_surface and kinds == {"volumes"}:
        return "Its runs are volumes. Give a NIfTI atlas, or run fMRIPrep with --cifti-output."
    if kinds:
        spaces = sorted({_spelled_space(file) for file in files if kind_of(file)})
        remedy = "Check --space"
        if "surfaces" in kinds and not on_surface:
            remedy = "For those on surfaces, give --atlas a .dlabel.nii file"
        return f"Its runs are in these spaces: {listing(spaces)}. {remedy}, or {again}"
    if any(file.suffix == "bold" and file.extension == ".func.gii" for file in files):
        return f"Its runs are GIFTI surfaces, which are not read. Add --cifti-output, or {again}"
    return _without_runs(files, root)


def _without_runs(files: Sequence[BidsFile], root: Path) -> str:
    there = f"Its functional files are: {listing((file.path.name for file in files), 3)}."
    if any(file.suffix == "bold" and file.get("desc") for file in files):
        return f"{there} Its images are processed in another way. Give fMRIPrep's own folder."
    if any(file.suffix == "boldref" for file in files):
        return (
            "It has references and transforms only, as --level minimal leaves. Run fMRIPrep again "
            "with --level full."
        )
    if others := [path for path in list_folder(root / "derivatives") if any(path.glob("sub-*"))]:
        return f"{there} Run fMRIPrep first, or give --fmriprep-dir one of {listing(others)}."
    return f"{there} Run fMRIPrep first, give --fmriprep-dir, or see sdncmv-import for loose files."


def _spelled_space(file: BidsFile) -> str:
    cohort = file.get("cohort")
    return (file.get("space") or "native") + (f":cohort-{cohort}" if cohort else "")
