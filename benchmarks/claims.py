"""Every claim that an analysis can make, for the benchmarks that count the false ones."""

import numpy as np

from sdncmv_bids import EdgeSet, Recipe, StudyDesign, compare_networks
from sdncmv_bids.evaluation.cross_validation import combine_folds, folds_by_site, run_split
from sdncmv_bids.evaluation.metrics import performance
from sdncmv_bids.inference.added_value import added_value_p
from sdncmv_bids.inference.confounding import adjusted_for_gaps
from sdncmv_bids.inference.edges import edge_statistics

LEVEL = 0.05


def network_claims(edges: EdgeSet, design: StudyDesign, recipe: Recipe) -> dict[str, float]:
    tests = compare_networks(edges, design, recipe)
    smallest = {
        "Overall": tests.overall_p_value,
        "Region": tests.regions["q_value"].min(),
        "Module pair, dense": tests.modules["dense_q_value"].min(),
        "Subnetwork": np.min(tests.subnetworks["p_value"].tolist(), initial=1),
        "Correlation": tests.correlations["q_value"].min(),
        "Module pair, direct": tests.modules["q_value"].min(),
        "Network, direct": tests.network_p_value,
    }
    return {name: value <= LEVEL for name, value in smallest.items()}


def model_claims(edges: EdgeSet, design: StudyDesign, recipe: Recipe) -> dict[str, float]:
    """An interval errs when it excludes chance on either side. With sites it is that within them."""
    folds = [run_split(edges, design, recipe, s) for s in design.folds(5, 1, recipe.random_seed)]
    values = edges.of_kind("clime")
    claims = {
        "Edge": edge_statistics(values, adjusted_for_gaps(values, design))["q_value"].min() <= LEVEL
    }
    if (added := added_value_p(design, folds)) is not None:
        claims["Added value"] = added <= LEVEL
    if by_site := design.sites is not None:
        folds = folds_by_site(design, combine_folds(folds, design))
    scores, outcome = performance(design, folds, by_site=by_site), design.outcome
    low, high = (scores[f"{outcome.metric}_{end}"] for end in ("low", "high"))
    return claims | {"Interval": not low <= outcome.chance <= high, "AUC": scores[outcome.metric]}
