"""CIFTI-2 files: dense series, parcel series and label files.

nibabel parses the header and its XML. The values are read here: its image class refuses the voxel
size of 0 that Workbench writes into label files.
"""

import io
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from nibabel.cifti2.parse_cifti2 import Cifti2Extension
from nibabel.nifti2 import Nifti2Header

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.errors import DataError, SdncmvError
from sdncmv_bids.files.text import require_file
from sdncmv_bids.files.writing import as_text
from sdncmv_bids.inputs.atlases.node_tables import check_labels, check_node_count
from sdncmv_bids.inputs.formats.nifti import MAX_VOLUMES, stated_repetition_time
from sdncmv_bids.series.greyordinates import Greyordinates
from sdncmv_bids.series.regions import Grid

logger = logging.getLogger(__name__)

MAX_GREYORDINATES = 2_000_000
MAX_HEADER_BYTES = 64 * 2**20
_BLOCK_VALUES = 2**21
_PLAUSIBLE_STEP = (0.05, 20.0)
_KINDS = {
    ".dtseries.nii": ("SERIES", "BRAIN_MODELS"),
    ".ptseries.nii": ("SERIES", "PARCELS"),
    ".dlabel.nii": ("LABELS", "BRAIN_MODELS"),
}


@dataclass(frozen=True)
class _Matrix:
    """A file holds one row for each place, and a row holds that place's whole series."""

    path: Path
    header: Any
    columns: Any  # the XML's account of the volumes or maps
    rows: Any  # and of the greyordinates or parcels
    width: int
    length: int

    def blocks(self) -> Iterator[Floats]:
        dtype, step = self.header.get_data_dtype(), max(_BLOCK_VALUES // self.width, 1)
        with _readable(self.path), self.path.open("rb") as file:
            slope, inter = self.header.get_slope_inter()
            file.seek(self.header.get_data_offset())
            for start in range(0, self.length, step):
                shape = min(step, self.length - start), self.width
                stored = np.frombuffer(file.read(shape[0] * shape[1] * dtype.itemsize), dtype)
                with np.errstate(invalid="ignore", over="ignore"):
                    values = stored.reshape(shape).astype(np.float64) * (slope or 1) + (inter or 0)
                yield values


class DenseSeries:
    """A dense series is a run on surfaces and in voxels. Only its header has been read."""

    def __init__(self, path: Path) -> None:
        self.path, self._matrix = path, _open(path, ".dtseries.nii")
        self.volumes, self.places = self._matrix.width, _greyordinates(self._matrix)

    def blocks(self) -> Iterator[Floats]:
        """Yield greyordinates x volumes, a few greyordinates at a time."""
        return self._matrix.blocks()

    def repetition_time(self, sidecars: Sequence[Path]) -> float:
        """Return the sidecar's repetition time, or else the header's if that is believable."""
        if stated := stated_repetition_time(sidecars):
            return stated
        if (seconds := _step(self._matrix)) is None:
            raise DataError(
                f"No sidecar gives the RepetitionTime of {self.path}, and its header's cannot be "
                "trusted. Put RepetitionTime, in seconds, in its JSON sidecar."
            )
        logger.warning("No sidecar gives RepetitionTime, so the header's %g s is used.", seconds)
        return seconds


class DenseLabels(NamedTuple):
    places: Greyordinates
    keys: Integers  # of each greyordinate
    names: dict[int, str]  # by key


def read_dense_labels(path: Path) -> DenseLabels:
    matrix = _open(path, ".dlabel.nii")
    if matrix.width > 1:
        logger.warning("%s has %d maps, and the first is used.", path, matrix.width)
    keys = np.concatenate([block[:, 0].copy() for block in matrix.blocks()])
    if not (np.abs(keys) < 2**31).all() or (keys != np.rint(keys)).any():
        raise DataError(f"{path} holds labels that are not whole numbers. Copy it again.")
    with _readable(path):
        table = next(iter(matrix.columns.named_maps)).label_table
        names = {int(key): str(entry.label).strip() for key, entry in table.items()}
    return DenseLabels(_greyordinates(matrix), keys.astype(int), names)


def read_parcel_series(path: Path) -> tuple[list[str], Floats]:
    """Return the names of the parcels, and volumes x parcels."""
    matrix = _open(path, ".ptseries.nii")
    check_node_count(matrix.length, path)
    labels = [as_text(str(parcel.name)) for parcel in matrix.rows.parcels]
    _check_count(len(labels), matrix.length, "parcels", path)
    check_labels(labels, path)
    return labels, np.concatenate(list(matrix.blocks())).T


def stated_step(path: Path) -> float | None:
    """Return the seconds between the volumes of a parcel series, if its header is believable."""
    return _step(_open(path, ".ptseries.nii"))


def _step(matrix: _Matrix) -> float | None:
    axis = matrix.columns
    with _readable(matrix.path):
        seconds = round(float(axis.series_step) * 10.0 ** (axis.series_exponent or 0), 6)
    # Software that loses the repetition time writes 1.
    believable = _PLAUSIBLE_STEP[0] <= seconds <= _PLAUSIBLE_STEP[1] and seconds != 1
    return seconds if believable and axis.series_unit == "SECOND" else None


def _open(path: Path, extension: str) -> _Matrix:
    require_file(path)
    with _readable(path):
        header = _header(path)
        (xml,) = (each for each in header.extensions if isinstance(each, Cifti2Extension))
        axes = [xml.get_content().matrix.get_index_map(axis) for axis in (0, 1)]
        kinds = tuple(a.indices_map_to_data_type.removeprefix("CIFTI_INDEX_TYPE_") for a in axes)
    if kinds != _KINDS[extension]:
        raise DataError(
            f"{path} holds {' by '.join(kinds).lower()}, where a {extension} file holds "
            f"{' by '.join(_KINDS[extension]).lower()}. Check that it is the file you meant."
        )
    matrix = _Matrix(path, header, axes[0], axes[1], int(header["dim"][5]), int(header["dim"][6]))
    if kinds[0] == "SERIES":
        _check_count(axes[0].number_of_series_points, matrix.width, "volumes", path)
    return matrix


def _header(path: Path) -> Any:
    with path.open("rb") as file:
        start = file.read(Nifti2Header.sizeof_hdr)
        if start[4:7] != b"n+2":
            raise ValueError("it has no NIfTI-2 header")
        _check_size(fixed := Nifti2Header(start, check=False), path)
        rest = file.read(fixed.get_data_offset() - len(start))
    return Nifti2Header.from_fileobj(io.BytesIO(start + rest), check=False)


def _check_size(header: Any, path: Path) -> None:
    dimensions, *shape = header["dim"].tolist()
    offset, dtype = header.get_data_offset(), header.get_data_dtype()
    if dimensions != 6 or shape[:4] != [1] * 4 or min(shape[4:6]) < 1 or dtype.kind not in "iuf":
        raise ValueError("it is no matrix of real numbers")
    if offset < header.sizeof_hdr:
        raise ValueError("its values start inside its header")
    if shape[4] > MAX_VOLUMES or shape[5] > MAX_GREYORDINATES or offset > MAX_HEADER_BYTES:
        raise DataError(
            f"{path} claims {shape[4]:,} volumes of {shape[5]:,} greyordinates, and a header of "
            f"{offset >> 20:,} MB. The limits are {MAX_VOLUMES:,}, {MAX_GREYORDINATES:,} and "
            f"{MAX_HEADER_BYTES >> 20} MB. Check that it is the file you meant."
        )
    if (size := path.stat().st_size) < (whole := offset + shape[4] * shape[5] * dtype.itemsize):
        raise DataError(f"{path} is truncated: it has {size:,} of {whole:,} bytes. Copy it again.")


def _greyordinates(matrix: _Matrix) -> Greyordinates:
    with _readable(matrix.path):
        models = sorted(matrix.rows.brain_models, key=lambda model: model.index_offset)
        places = Greyordinates(grid=_grid(matrix.rows.volume))
        for model in models:
            if model.index_offset != places.size:
                raise ValueError("its brain structures overlap or leave a gap")
            if model.model_type == "CIFTI_MODEL_TYPE_SURFACE":
                structure = model.brain_structure.removeprefix("CIFTI_STRUCTURE_")
                vertices = np.array(list(model.vertex_indices), int)
                places.add_surface(structure, vertices, int(model.surface_number_of_vertices))
            else:
                places.add_voxels(np.array(list(model.voxel_indices_ijk), int))
    _check_count(places.size, matrix.length, "greyordinates", matrix.path)
    return places


def _grid(volume: Any) -> Grid | None:
    if volume is None:
        return None
    transform = volume.transformation_matrix_voxel_indices_ijk_to_xyz
    affine = np.array(transform.matrix, float)
    affine[:3] *= 10.0 ** (transform.meter_exponent + 3)
    if not np.linalg.svd(affine[:3, :3], compute_uv=False).min() > 0:
        raise ValueError("it does not say where its voxels lie")
    return Grid(tuple(volume.volume_dimensions), affine)


def _check_count(described: int, stored: int, things: str, path: Path) -> None:
    if described != stored:
        raise DataError(f"{path} describes {described} {things} and holds {stored}. Copy it again.")


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    try:
        yield
    except SdncmvError:
        raise
    except Exception as error:  # nibabel's XML parser meets damage with errors of any type.
        reason = " ".join(str(error).split())[:200]
        raise DataError(
            f"{path} cannot be read as CIFTI-2 ({reason}). Copy it again, or run `datalad get` on "
            "it. `wb_command -file-convert` updates a CIFTI-1 file."
        ) from error
