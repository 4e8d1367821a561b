"""The readers of loose formats, in the order in which they are asked."""

from collections.abc import Sequence
from pathlib import Path

from sdncmv_bids.errors import DataError
from sdncmv_bids.inputs.loose import conn_files, matlab_files, numpy_files, text_files
from sdncmv_bids.inputs.loose.arrays import LooseArray, Reader

READERS: tuple[Reader, ...] = (
    numpy_files.read_npy,
    numpy_files.read_npz,
    conn_files.read_conn,
    matlab_files.read_matlab,
    text_files.read_cpac,
    text_files.read_netcorr,
    text_files.read_dpabi_text,
    text_files.read_dual_regression,
    text_files.read_any_table,
)


def read_arrays(path: Path, variable: str | None = None) -> Sequence[LooseArray]:
    """Return the arrays in a file, as the first reader that knows its format reads them."""
    if path.name.endswith((".nii", ".nii.gz")):
        raise DataError(
            f"{path} is an image, and only series and matrices are imported. Give fMRIPrep's or "
            "XCP-D's folder to sdncmv-bids itself."
        )
    return next(filter(None, (read(path, variable) for read in READERS)))
