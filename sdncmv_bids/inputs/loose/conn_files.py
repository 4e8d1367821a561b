"""The reader of CONN's ROI_Subject*_Condition*.mat, where other signals stand among the regions."""

import logging
import re
from pathlib import Path

import numpy as np

from sdncmv_bids.arrays import Floats
from sdncmv_bids.errors import DataError, listing
from sdncmv_bids.files.text import damage_reported
from sdncmv_bids.inputs.loose.arrays import LooseArray
from sdncmv_bids.inputs.loose.matlab_files import load_variables, variable_shapes

logger = logging.getLogger(__name__)

_NOT_REGIONS = re.compile(
    r"(gr[ae]y|white)[ _]?matter|csf( matter)?|realignment|scrubbing|(q[ac]_|effect of ).*",
    re.IGNORECASE,
)


def read_conn(path: Path, variable: str | None) -> list[LooseArray] | None:
    """Read the regions' series, without tissue signals and covariates."""
    if path.suffix.lower() != ".mat" or variable not in (None, "data"):
        return None
    present = variable_shapes(path)
    if not {"data", "names"} <= present.keys():
        return None
    held = load_variables(
        path, [n for n in ("data", "names", "xyz", "data_sessions") if n in present]
    )
    if not isinstance(held["data"], list) and "xyz" not in held:
        return None
    with damage_reported(path, "CONN's cell arrays data, names and xyz"):
        places = held.get("xyz", [()] * len(held["names"]))
        signals = [
            (str(name), np.asarray(values, float), _place(place))
            for name, values, place in zip(held["names"], held["data"], places, strict=True)
        ]
    # CONN gives its covariates no place, whatever their names.
    located = any(np.isfinite(place).all() for _, _, place in signals)
    regions = [
        (name, values, place)
        for name, values, place in signals
        if not _NOT_REGIONS.fullmatch(name) and (np.isfinite(place).all() or not located)
    ]
    names = tuple(name for name, _, _ in regions)
    _tell(
        [name for name, _, _ in signals if name not in names], held.get("data_sessions", ()), path
    )
    series = _series([values for _, values, _ in regions], path)
    coordinates = np.array([place for _, _, place in regions]) if located else None
    return [LooseArray(series, "CONN", "volumes-by-nodes", (), names, coordinates)]


def _place(cell: object) -> Floats:
    place = np.asarray(cell, float).ravel()
    return place if len(place) == 3 else np.full(3, np.nan)


def _series(regions: list[Floats], path: Path) -> Floats:
    """Return volumes x regions. Of a region's several components, the first is its mean."""
    lengths = {len(values) for values in regions if values.size > 1}
    if len(lengths) != 1:
        raise DataError(
            f"{path} has no regions with series of one length (lengths: {listing(sorted(lengths))}). "
            "Check that the person has this condition, and run CONN's denoising again."
        )
    empty = np.full(lengths.pop(), np.nan)
    return np.column_stack([v.reshape(len(v), -1)[:, 0] if v.size > 1 else empty for v in regions])


def _tell(left_out: list[str], sessions: Floats | tuple[()], path: Path) -> None:
    if left_out:
        logger.info("Left out, as they are no regions: %s.", listing(left_out))
    if re.search(r"_Session\d+", path.name):
        logger.warning(
            "CONN's _Session files are not denoised, and nothing here denoises series. The "
            "denoised ones are the _Condition files in results/preprocessing."
        )
    if len(np.unique(sessions)) > 1:
        logger.warning(
            "CONN has joined several sessions, and they are read as one run. If they differ, as "
            "before and after treatment, import each condition's file as a {session}."
        )
