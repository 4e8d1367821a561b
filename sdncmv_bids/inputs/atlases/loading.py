"""From `--atlas` to its nodes: Power's, a file's of any kind, or those of a TemplateFlow atlas."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sdncmv_bids.atlas import POWER_NAME, power_atlas
from sdncmv_bids.errors import DataError, NoInputError
from sdncmv_bids.files.tables import read_table
from sdncmv_bids.inputs.atlases.label_images import from_label_image
from sdncmv_bids.inputs.atlases.map_images import from_maps, holds_maps
from sdncmv_bids.inputs.atlases.naming import atlas_name, is_power
from sdncmv_bids.inputs.atlases.node_tables import centres_of, check_placed, has_axes, listed_nodes
from sdncmv_bids.inputs.atlases.nodes import Parcellation
from sdncmv_bids.inputs.atlases.standard import standard_atlas
from sdncmv_bids.inputs.atlases.surface_labels import from_dense_labels

_USUAL_SPACE = "MNI152NLin2009cAsym"
_KINDS = (
    "a table with the columns x, y and z, a NIfTI image of labels or maps, or a .dlabel.nii file"
)


def load_parcellation(
    option: str | None, space: str | None = None, cohort: str | None = None
) -> Parcellation:
    """Return what `--atlas` names. An atlas of TemplateFlow is sought in `space` and `cohort`."""
    if option is None or is_power(option):
        return power_nodes(POWER_NAME)
    path = Path(option)
    if not path.is_file() and not path.is_symlink():
        if path.suffix or path.name != option:
            raise NoInputError(
                f"--atlas {option} is neither {POWER_NAME} nor a file. Give {_KINDS}."
            )
        path = standard_atlas(option, space or _USUAL_SPACE, cohort)
    return _from_file(path, atlas_name(str(path) if path.suffix else path.name))


def power_nodes(name: str) -> Parcellation:
    atlas = replace(power_atlas(), name=name)
    return Parcellation(atlas, values=tuple(range(1, len(atlas) + 1)))


def _from_file(path: Path, name: str) -> Parcellation:
    if path.name.endswith(".dlabel.nii"):
        return from_dense_labels(path, name)
    if path.name.endswith(
        (".gii", ".annot", ".mgz", "scalar.nii", "tseries.nii", ".dlabel.nii.gz")
    ):
        raise DataError(f"{path} is in a format that is not read as an atlas. Give {_KINDS}.")
    if path.name.endswith((".nii", ".nii.gz")):
        return from_maps(path, name) if holds_maps(path) else from_label_image(path, name)
    table = read_table(path, has_axes)
    check_placed(table, np.flatnonzero(np.isnan(centres_of(table)).any(axis=1)).tolist())
    return listed_nodes(table, name)
