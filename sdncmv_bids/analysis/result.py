"""What a group analysis gives."""

from dataclasses import dataclass

import pandas as pd

from sdncmv_bids.arrays import Booleans
from sdncmv_bids.design.outcomes import Prediction
from sdncmv_bids.diagnosis.model import Model, Panel
from sdncmv_bids.inference.networks import NetworkTests


@dataclass(frozen=True)
class Diagnoses:
    """A prediction for every person, and how good such predictions are."""

    prediction: Prediction
    held_out: Booleans  # whether it comes from cross-validation, and not from the final model
    performance: pd.DataFrame  # a row for each model
    added_value_p: float | None  # for what the scans add, where there are covariates
    confusion: pd.DataFrame | None  # observed x predicted, for three or more groups


@dataclass(frozen=True)
class GroupResult:
    """Everything that the group level writes or reports.

    Attributes
    ----------
    tests : NetworkTests
        The overall test, regions, modules, subnetworks and replication. Read `tests.found` first.
    edges : pandas.DataFrame
        The differential network, with a row for every edge.
    pairwise : pandas.DataFrame or None
        For three or more groups, each significant edge in each pair of them.
    diagnoses : Diagnoses
        With `prediction.value` for each person, and the `performance` of each model.
    model : Model or Panel
        Trained on all labelled people. `model.predict(edges, design)[0]` diagnoses others.

    Examples
    --------
    >>> from sdncmv_bids import Recipe, StudyDesign, analyse, measure_edges
    >>> from sdncmv_bids.simulate import simulate_scenario
    >>> data = simulate_scenario(1, nodes=25, volumes=100, per_group=8)
    >>> len(analyse(measure_edges(data.series), StudyDesign(data.y), Recipe(cv_folds=2)).edges)
    300
    """

    tests: NetworkTests
    edges: pd.DataFrame
    pairwise: pd.DataFrame | None
    diagnoses: Diagnoses
    model: Model | Panel
