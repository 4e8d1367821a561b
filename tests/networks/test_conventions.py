"""scikit-learn's checks, as far as they apply to estimators of series."""

import pickle

import numpy as np
import pytest
from sklearn.utils import estimator_checks as checks
from sklearn.utils import get_tags

from sdncmv_bids import CLIME, EdgeFeatures


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_clime():
    excused = {"check_estimators_pickle": "It puts a gap in every node, which leaves no network."}
    results = checks.check_estimator(CLIME(), expected_failed_checks=excused, on_fail=None)
    assert [each["check_name"] for each in results if each["status"] == "failed"] == []
    assert len(results) > 30


@pytest.mark.parametrize(
    "check",
    [
        checks.check_estimator_cloneable,
        checks.check_estimator_repr,
        checks.check_estimator_tags_renamed,
        checks.check_valid_tag_types,
        checks.check_mixin_order,
        checks.check_no_attributes_set_in_init,
        checks.check_parameters_default_constructible,
        checks.check_get_params_invariance,
        checks.check_set_params,
        checks.check_do_not_raise_errors_in_init_or_set_params,
    ],
)
def test_edge_features_in_the_checks_that_need_no_table(check):
    assert not get_tags(EdgeFeatures()).input_tags.two_d_array
    check("EdgeFeatures", EdgeFeatures())


def test_both_survive_a_pickle():
    series = np.random.default_rng(0).normal(size=(3, 40, 5))
    features, network = EdgeFeatures("tangent").fit(series), CLIME().fit(series[0])
    copies = pickle.loads(pickle.dumps((features, network)))
    assert np.array_equal(copies[0].transform(series), features.transform(series))
    assert np.array_equal(copies[1].precision_, network.precision_)
