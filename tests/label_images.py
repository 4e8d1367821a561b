"""Small label images, on the grid of the generated runs."""

import nibabel as nib
import numpy as np

from tests.builders import AFFINE, SHAPE


def slabs(values):
    """Returns a volume of equal slabs from left to right, one for each value."""
    size = np.prod(SHAPE)
    return np.array(values, np.int16)[np.arange(size) * len(values) // size].reshape(SHAPE)


def write_labels(path, values):
    path.parent.mkdir(parents=True, exist_ok=True)
    nib.Nifti1Image(slabs(values), AFFINE).to_filename(path)
    return path
