import numpy as np
import pytest

from sdncmv_bids.design.outcomes import Score, TwoGroups
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.diagnosis.recipe import Recipe
from sdncmv_bids.evaluation.cross_validation import run_split
from sdncmv_bids.inference.added_value import added_value_p
from sdncmv_bids.networks.edge_set import EdgeSet
from sdncmv_bids.settings import EnsembleSettings
from tests.builders import planted_edges


def p_value(seed, effect, binary):
    """Age drives the outcome and 40 edges. Five other edges follow the outcome by `effect`."""
    rng, edges = np.random.default_rng([seed, 1]), planted_edges(80, 190, 0, seed=seed)[0]
    age = rng.normal(size=80)
    y = age + rng.logistic(size=80) / 1.5
    y = (y > 0) * 1.0 if binary else y
    edges[:, 5:45] += 0.1 * age[:, None]
    edges[:, :5] += 0.1 * effect * y[:, None] / y.std()
    people = StudyDesign(y, TwoGroups() if binary else Score(), age[:, None])
    recipe = Recipe(ensemble=EnsembleSettings(n_bootstrap=10))
    folds = [
        run_split(EdgeSet({"clime": edges}), people, recipe, split)
        for split in people.folds(3, 1, seed)
    ]
    return added_value_p(people, folds)


@pytest.mark.parametrize("binary", [True, False])
def test_scans_that_only_echo_a_covariate_add_nothing_and_a_true_effect_does(binary):
    assert sum(p_value(seed, 0, binary) <= 0.05 for seed in range(25)) <= 2
    assert max(p_value(seed, 1, binary) for seed in range(3)) < 0.05
