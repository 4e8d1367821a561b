"""What every reader is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.inputs.atlases.parcellations import Parcellation
from sdncmv_bids.inputs.bids.runs import Run
from sdncmv_bids.settings import SeriesSettings


@dataclass(frozen=True)
class CleanRun:
    """One run, ready for a network. What a series dataset does not tell is None."""

    run: Run
    labels: tuple[str, ...]
    series: Floats  # kept volumes x nodes
    volumes: Integers  # their places in the scan
    length: int
    coverage: Floats
    repetition_time: float | None = None
    displacement: Floats | None = None
    raw: Floats | None = None
    regressors: tuple[str, ...] = ()
    band: tuple[float, float] | None = None
    degrees_of_freedom: float | None = None

    @property
    def mean_displacement(self) -> float | None:
        if self.displacement is None or np.isnan(self.displacement).all():
            return None
        return float(np.nanmean(self.displacement))


# Without a parcellation, the file's own columns are the nodes.
Reader = Callable[[Run, Parcellation | None, SeriesSettings], CleanRun]
