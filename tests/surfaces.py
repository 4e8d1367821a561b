"""Small CIFTI files, written by nibabel."""

import nibabel as nib
import numpy as np
from nibabel.cifti2 import BrainModelAxis, Cifti2Image, LabelAxis, ParcelsAxis, SeriesAxis

AFFINE = nib.affines.from_matvec(np.diag([-2.0, 2, 2]), [4, -6, -2])
GRID = (5, 4, 3)
VOXELS = np.argwhere(np.ones(GRID))[7:27]
NAMES = {0: "???", 3: "L_a", 4: "L_b", 8: "R_a", 9: "R_b", 20: "thalamus", 21: "unused"}


def cortex(side, vertices, mesh=40):
    return BrainModelAxis.from_surface(np.array(vertices), mesh, f"cortex_{side}")


def thalamus(voxels=VOXELS, affine=AFFINE):
    return BrainModelAxis("thalamus_left", voxel=voxels, affine=affine, volume_shape=GRID)


def brain(mesh=40):
    return cortex("left", range(40), mesh) + cortex("right", range(40), mesh) + thalamus()


def keys():
    """Returns a key for each point of `brain`. The first four of each cortex have no label."""
    return np.repeat([0, 3, 4, 0, 9, 8, 20], [4, 16, 20, 4, 10, 26, 20])


def save(path, values, axes, intent):
    image = Cifti2Image(values, axes)
    image.nifti_header.set_intent(intent)
    path.parent.mkdir(parents=True, exist_ok=True)
    image.to_filename(path)
    return path


def write_dlabel(path, places=None, values=None, names=NAMES):
    """Its voxel sizes are 0, as in the files that Workbench writes."""
    table = {key: (name, (1, 1, 1, 1)) for key, name in names.items()}
    values = np.float32(keys() if values is None else values)[None]
    save(path, values, (LabelAxis(["parcels"], [table]), places or brain()), 3007)
    with path.open("r+b") as file:
        header = nib.Nifti2Header(file.read(540))
        header["pixdim"][4:] = 0
        file.seek(0)
        file.write(header.binaryblock)
    return path


def write_dtseries(path, values, places=None, step=2.0):
    return save(path, values, (SeriesAxis(0, step, len(values)), places or brain()), 3002)


def write_ptseries(path, values, names, step=2.0):
    parcels = [(name, cortex("left", [k])) for k, name in enumerate(names)]
    axes = SeriesAxis(0, step, len(values)), ParcelsAxis.from_brain_models(parcels)
    return save(path, values, axes, 3004)


def noise(volumes=12, points=100, seed=0):
    return np.random.default_rng(seed).normal(size=(volumes, points)).astype(np.float32)
