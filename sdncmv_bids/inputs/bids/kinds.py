"""The formats that a run can come in, told apart by the file's name."""

from typing import Literal

from sdncmv_bids.inputs.bids.names import BidsFile

# `inputs/readers/scan.py` has the reader of each.
Kind = Literal["volumes", "surfaces", "series", "matrices"]

NIFTI = (".nii.gz", ".nii")


def kind_of(file: BidsFile) -> Kind | None:
    """Return the kind of run that the file holds, or None if it holds none."""
    if file.suffix == "bold" and file.get("part") in (None, "mag"):
        if file.extension in NIFTI and file.get("desc") == "preproc":
            return "volumes"
        if file.extension == ".dtseries.nii" and file.get("desc") in (None, "preproc"):
            return "surfaces"
    if not atlas_of(file):
        return None
    if file.suffix == "timeseries" and file.extension in (".tsv", ".ptseries.nii"):
        return "series" if file.get("stat") in (None, "mean") else None
    return "matrices" if file.suffix in ("relmat", "conmat") and file.extension == ".tsv" else None


def atlas_of(file: BidsFile) -> str | None:
    return file.get("atlas") or file.get("seg")


def is_named_pearson(file: BidsFile) -> bool:
    return "pearson" in file.path.name.lower()
