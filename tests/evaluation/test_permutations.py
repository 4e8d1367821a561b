import numpy as np
import pytest

from sdncmv_bids import Recipe, StudyDesign
from sdncmv_bids.evaluation import permutations
from sdncmv_bids.evaluation.permutations import next_shuffles, permutation_p_value


def sequential(as_good):
    tried = []
    while numbers := next_shuffles(tried, len(as_good)):
        tried += [as_good[k] for k in numbers]
    return permutation_p_value(tried, len(as_good)), len(tried)


def test_stopping_early_keeps_the_level_and_small_p_values():
    scores = np.random.default_rng(0).random((3000, 1000))
    as_good = scores[:, 1:] >= scores[:, :1]
    p_values, tried = np.transpose([sequential(row.tolist()) for row in as_good])
    for level in (0.01, 0.05, 0.5):
        assert np.mean(p_values <= level) == pytest.approx(level, abs=3 * np.sqrt(level / 3000))
    few = as_good.sum(axis=1) < 10
    assert p_values[few] == pytest.approx((1 + as_good[few].sum(axis=1)) / 1000)
    assert np.median(tried) < 30


@pytest.mark.parametrize(
    ("quick", "full", "reached", "calls"),
    [(0.5, 0.9, False, [8]), (0.68, 0.69, False, [8, 200]), (0.68, 0.7, True, [8, 200])],
)
def test_a_full_ensemble_is_fitted_only_where_it_could_matter(
    monkeypatch, quick, full, reached, calls
):
    def score(edges, design, recipe):
        sizes.append(recipe.ensemble.n_bootstrap)
        return full if sizes[-1] == 200 else quick

    sizes = []
    monkeypatch.setattr(permutations, "cross_validated_score", score)
    assert permutations.reaches(0.7, None, StudyDesign([0, 1]), Recipe()) == reached
    assert sizes == calls
