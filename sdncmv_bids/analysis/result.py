"""What a group analysis gives."""

from dataclasses import dataclass

import pandas as pd

from sdncmv_bids.analysis.steps import Tests
from sdncmv_bids.arrays import Booleans
from sdncmv_bids.design.outcomes import Prediction
from sdncmv_bids.diagnosis.model import Model


@dataclass(frozen=True)
class Diagnoses:
    """A prediction for every person, and how good such predictions are."""

    prediction: Prediction
    held_out: Booleans  # whether it comes from cross-validation, and not from the final model
    performance: pd.DataFrame  # a row for each model
    added_value_p: float | None  # for what the scans add, where there are covariates


@dataclass(frozen=True)
class GroupResult:
    model: Model
    edges: pd.DataFrame  # a row for every edge
    tests: Tests
    diagnoses: Diagnoses
