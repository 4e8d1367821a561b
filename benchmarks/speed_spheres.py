"""Sphere means of a 2 mm run, against nilearn and against bare decompression, on one core."""

import multiprocessing
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import nibabel as nib
import numpy as np
from harness import peak_megabytes, print_row, seconds
from isal import igzip
from nibabel.openers import Opener

from sdncmv_bids.arrays import Floats
from sdncmv_bids.atlas import power_atlas
from sdncmv_bids.inputs.formats.nifti import BoldImage
from sdncmv_bids.series.averaging import region_means
from sdncmv_bids.series.regions import spheres

SHAPE = (97, 115, 97)


def write_run(path: Path, volumes: int) -> None:
    """Single-precision noise in an ellipsoid the size of a head, and zeros around it."""
    image = nib.Nifti1Image(
        np.zeros((1, 1, 1, 1), np.float32), nib.affines.from_matvec(2 * np.eye(3), [-96, -132, -78])
    )
    image.header.set_data_shape((*SHAPE, volumes))
    head = (np.linalg.norm(np.indices(SHAPE).T / SHAPE - 0.5, axis=-1) < 0.5).astype(np.float32)
    rng = np.random.default_rng(0)
    with Opener(path, "wb") as file:
        image.header.write_to(file)
        for _ in range(volumes):
            file.write((head * (1000 + 20 * rng.standard_normal(head.shape, np.float32))).tobytes())


def ours(path: Path) -> Floats:
    image = BoldImage(path)
    regions = spheres(image.grid, power_atlas().coordinates, 5)
    return region_means(image.stream, regions, image.grid, np.ones(image.grid.size, bool))[0]


def decompress(path: Path) -> None:
    buffer = bytearray(2**22)
    with igzip.open(path) as file:
        while file.readinto(buffer):
            pass


def nilearn(path: Path) -> Floats:
    from nilearn.maskers import NiftiSpheresMasker

    return NiftiSpheresMasker(power_atlas().coordinates, 5, standardize=None).fit_transform(path)


def measure(work: Callable[[Path], object], path: Path, repeats: int) -> tuple[float, float]:
    power_atlas()
    return seconds(lambda: work(path), repeats), peak_megabytes()


def main() -> None:
    print_row(["Volumes", "Way", "Seconds", "Peak MB"], header=True)
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
    ):
        path = Path(folder, "run.nii.gz")
        for volumes, ways in ((140, (ours, decompress, nilearn)), (700, (ours, decompress))):
            write_run(path, volumes)
            for way in ways:
                time, peak = pool.submit(measure, way, path, 1 if way is nilearn else 3).result()
                print_row([volumes, way.__name__, f"{time:.2f}", f"{peak:.0f}"])


if __name__ == "__main__":
    main()
