"""Age, sex and head motion: what the groups are checked for differing in."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
import pandas as pd

from sdncmv_bids.errors import Exclusion, SdncmvError
from sdncmv_bids.files.tables import key
from sdncmv_bids.inputs.phenotypes.columns import Phenotypes
from sdncmv_bids.inputs.phenotypes.covariates import SEX_COLUMNS, read_covariate, read_numbers

logger = logging.getLogger(__name__)

MOTION = "head motion"
_COLUMNS = {
    "age": ("age", "age_at_scan"),
    "sex": SEX_COLUMNS,
    MOTION: ("mean_fd", "fd_mean", "func_mean_fd", "mean_framewise_displacement"),
}


class Scanned(Protocol):
    """What the participant level knows of the people."""

    @property
    def scans(self) -> Mapping[str, Sequence[Any]]: ...
    @property
    def exclusions(self) -> Sequence[Exclusion]: ...
    def sessions(self) -> dict[str, list[str | None]]: ...
    def motion(self) -> dict[str, float]: ...


def trait_of(column: str) -> str | None:
    return next(
        (trait for trait, names in _COLUMNS.items() if key(column) in map(key, names)), None
    )


def read_traits(phenotypes: Phenotypes, processed: Scanned, ids: Sequence[str]) -> pd.DataFrame:
    """Return the traits that are known. They only inform warnings, so a bad cell stops nothing."""
    traits = pd.DataFrame(index=ids)
    for trait, names in _COLUMNS.items():
        try:
            columns = (phenotypes.find(name, deep=False) for name in names)
            if (column := next(filter(None, columns), None)) and column.cells:
                read = read_covariate if trait == "sex" else read_numbers
                traits[trait] = pd.Series(read(column))
        except SdncmvError as error:
            logger.warning("The groups are not checked for a difference in %s: %s", trait, error)
    if measured := processed.motion():
        traits[MOTION] = [measured.get(person, np.nan) for person in ids]
    if MOTION in traits and traits[MOTION].nunique() < 3:
        del traits[MOTION]
    return traits
