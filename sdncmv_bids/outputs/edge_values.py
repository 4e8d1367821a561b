"""`edge_values.tsv`: each person's value of the few strongest edges."""

import numpy as np
import pandas as pd

from sdncmv_bids.analysis.result import GroupResult
from sdncmv_bids.diagnosis.recipe import Recipe
from sdncmv_bids.inputs.phenotypes.cohort import Cohort
from sdncmv_bids.networks.edge_set import EdgeSet

_STRONGEST = 6
_PEOPLE_PER_READ = 32


def edge_values(
    result: GroupResult, measured: EdgeSet, cohort: Cohort, recipe: Recipe
) -> pd.DataFrame | None:
    """Return the values of confirmed edges, or else of significant correlations, if any was found."""
    kind, passed = recipe.main_kind, result.edges[result.edges["confirmed"]]
    if passed.empty:
        kind, passed = "correlation", result.tests.correlations
        passed = passed[passed["q_value"] <= recipe.edge_fdr]
    if passed.empty or not result.tests.found:
        return None
    strongest = passed.nsmallest(_STRONGEST, "p_value")
    people = np.flatnonzero(np.isfinite(cohort.design.y))
    # For a change alone, the first of each person's two rows is half of their change.
    factor = 1 + cohort.design.outcome.mirrored
    edges = measured.take(factor * people)
    reference = edges.reference(kind)
    blocks = np.array_split(np.arange(len(people)), 1 + len(people) // _PEOPLE_PER_READ)
    values = np.vstack([edges.take(b).of_kind(kind, reference)[:, strongest.index] for b in blocks])
    who = pd.DataFrame({"participant_id": cohort.ids, "observed": cohort.observed}).iloc[people]
    table = strongest[["node_a", "node_b"]].assign(kind=kind).merge(who, how="cross")
    return table.assign(value=factor * values.T.ravel())
