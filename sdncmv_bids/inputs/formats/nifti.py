"""NIfTI images: checked headers, and volumes streamed one at a time."""

import logging
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from isal import igzip, isal_zlib

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.errors import DataError
from sdncmv_bids.files.tables import as_number
from sdncmv_bids.files.text import read_json, require_file
from sdncmv_bids.series.regions import Grid

logger = logging.getLogger(__name__)

MAX_VOXELS = 20_000_000
MAX_VOLUMES = 10_000
PLAUSIBLE_TR = (0.05, 20.0)
_SECONDS_PER_UNIT = {"msec": 1e-3, "usec": 1e-6}
_DAMAGE: tuple[Any, ...] = (OSError, EOFError, zlib.error, isal_zlib.error)


class BoldImage:
    """A 4D image of which only the header has been read."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._image, self.grid = _open(path)
        shape = self._image.shape
        if len(shape) != 4 or shape[3] < 2:
            raise DataError(
                f"{path} has {len(shape)} dimensions, {shape}, and a run has 4, with time last. "
                "Check that it is the preprocessed BOLD series."
            )
        self.volumes = int(shape[3])

    def stream(self, voxels: Integers) -> Iterator[Floats]:
        """Yield the values of these voxel numbers in each volume, in floating point."""
        stored = self._image.dataobj
        volume = np.empty(self.grid.size, stored.dtype)
        buffer, done = volume.view(np.uint8).data, 0
        opener: Any = igzip.open if self.path.suffix == ".gz" else open
        try:
            with opener(self.path, "rb") as file:
                file.read(stored.offset)
                while done < self.volumes:
                    if file.readinto(buffer) < len(buffer):
                        raise EOFError("the file ends early")
                    yield volume[voxels].astype(np.float64) * stored.slope + stored.inter
                    done += 1
                file.read(1)  # gzip checks its checksum only at the end.
        except _DAMAGE as error:
            raise DataError(
                f"{self.path} is truncated or damaged: {done} of its {self.volumes} volumes could "
                f"be read ({error}). Copy it again."
            ) from error

    def repetition_time(self, sidecars: Sequence[Path]) -> float:
        """The sidecar's. Headers are often wrong, so theirs serves only when it is believable."""
        if stated := stated_repetition_time(sidecars):
            return stated
        unit = self._image.header.get_xyzt_units()[1]
        seconds = round(
            float(self._image.header.get_zooms()[3]) * _SECONDS_PER_UNIT.get(unit, 1), 6
        )
        # Software that loses the repetition time writes 1.
        if not PLAUSIBLE_TR[0] <= seconds <= PLAUSIBLE_TR[1] or (seconds == 1 and unit != "msec"):
            raise DataError(
                f"No sidecar gives the RepetitionTime of {self.path}, and its header's TR of "
                f"{seconds:g} s cannot be trusted. Put RepetitionTime, in seconds, in its JSON "
                "sidecar or in a task-<name>_bold.json at the top of the dataset."
            )
        logger.warning("No sidecar gives RepetitionTime, so the header's %g s is used.", seconds)
        return seconds


def stated_repetition_time(sidecars: Sequence[Path]) -> float | None:
    for path in reversed(sidecars):
        if (value := read_json(path).get("RepetitionTime")) is None:
            continue
        seconds = as_number(str(value).strip())
        if seconds is None or not PLAUSIBLE_TR[0] <= seconds <= PLAUSIBLE_TR[1]:
            raise DataError(
                f"{path} gives a RepetitionTime of {value!r}, which is not between "
                f"{PLAUSIBLE_TR[0]} and {PLAUSIBLE_TR[1]:g}. Give it in seconds."
            )
        return seconds
    return None


def read_volume(path: Path) -> tuple[Floats, Grid]:
    """Read a 3D image, such as a mask, with 0 for NaN."""
    image, grid = _open(path)
    if np.prod(image.shape[3:]) != 1:
        raise DataError(f"{path} has shape {image.shape}. A mask or label image is one volume.")
    with _readable(path):
        return np.nan_to_num(np.asanyarray(image.dataobj).reshape(grid.shape)), grid


def _open(path: Path) -> tuple[Any, Grid]:
    require_file(path)
    with _readable(path):
        image = nib.load(path)
    shape = tuple(int(size) for size in image.shape)
    if not isinstance(image, nib.Nifti1Image) or len(shape) < 3 or min(shape) < 1:
        raise DataError(f"{path} is not a NIfTI volume. Convert it, or check the file.")
    if np.prod(shape[:3], dtype=float) > MAX_VOXELS or max(shape[3:], default=1) > MAX_VOLUMES:
        raise DataError(
            f"{path} claims the shape {shape}. The limit is {MAX_VOXELS:,} voxels a volume and "
            f"{MAX_VOLUMES:,} volumes. Check its header, or resample it."
        )
    if image.get_data_dtype().kind not in "iuf":
        raise DataError(f"{path} holds {image.get_data_dtype()} values. Give a magnitude image.")
    placed = image.header["sform_code"] or image.header["qform_code"]
    if not (placed and np.isfinite(image.affine).all() and _voxels_are_plausible(image.affine)):
        raise DataError(
            f"{path} does not say where its voxels lie in millimetres (sform or qform). Mend its "
            "header."
        )
    return image, Grid(shape[:3], image.affine)


def _voxels_are_plausible(affine: Floats) -> bool:
    return bool(np.linalg.svd(affine[:3, :3], compute_uv=False).min() >= 0.2)


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    try:
        yield
    except (
        *_DAMAGE,
        ValueError,
        nib.filebasedimages.ImageFileError,
        nib.spatialimages.HeaderDataError,
    ) as error:
        reason = " ".join(str(error).split())
        raise DataError(
            f"{path} cannot be read as NIfTI ({reason}). Copy it again, or run `datalad get` on it."
        ) from error
