"""giga_connectome keeps a copy of the atlas for each person, which shows the regions they lack."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sdncmv_bids.errors import DataError
from sdncmv_bids.inputs.atlases.label_images import read_labels
from sdncmv_bids.inputs.atlases.naming import entities
from sdncmv_bids.inputs.atlases.nodes import Parcellation


def personal_labels(
    labels: Sequence[str], series: Path, root: Path, nodes: Parcellation | None
) -> list[str]:
    """Return the nodes that columns 0, 1, 2... stand for, by the person's own copy of the atlas.

    Other labels, and those of a person who has no such copy, are returned as they are.
    """
    counted = list(labels) == list(map(str, range(len(labels))))
    if not counted or (image := _personal_image(series, root)) is None:
        return list(labels)
    volume = read_labels(image)[0]
    values = np.unique(volume[volume > 0]).tolist()
    if len(values) != len(labels):
        return list(labels)
    if nodes is None or not nodes.values:
        # Each region gets the number that its column has for a person who lacks none.
        in_a_row = values[-1] < 2 * len(values)
        return [str(value - 1) for value in values] if in_a_row and not nodes else list(labels)
    label_of = dict(zip(nodes.values, nodes.atlas.labels, strict=True))
    if unknown := [value for value in values if value not in label_of]:
        if len(labels) == len(label_of) and sorted(label_of) == list(range(len(labels))):
            return list(labels)  # The table counts from 0, as the columns do.
        raise DataError(
            f"{image} has a region {unknown[0]}, which atlas {nodes.atlas.name} lacks. Give --atlas "
            "the whole atlas that the series were made with."
        )
    return [label_of[value] for value in values]


def _personal_image(series: Path, root: Path) -> Path | None:
    own = entities(series)
    label, person = own.get("seg") or own.get("atlas"), f"sub-{own.get('sub')}"
    images = [
        path
        for path in (root / "atlases" / person).rglob(f"{person}_*-{label}_*dseg.nii.gz")
        if path.exists() and all(own.get(k, v) == v for k, v in entities(path).items())
    ]
    return images[0] if len(images) == 1 else None
