import numpy as np
import pandas as pd
import pytest
from nilearn.connectome import ConnectivityMeasure
from scipy.linalg import logm
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from sdncmv_bids import CLIME, EdgeFeatures, SDNCMVClassifier
from tests.builders import coupled_series

UPPER = np.triu_indices(12, 1)


@pytest.fixture
def people():
    rng = np.random.default_rng(0)
    series = [
        coupled_series(rng, 0.7 * (k % 2), 100 + k) + rng.normal(size=(100 + k, 1))
        for k in range(20)
    ]
    return [(each - each.mean(axis=0)) / each.std(axis=0) for each in series]


def test_each_kind_matches_its_definition(people):
    matrix = np.corrcoef(people[0].T)
    expected = {
        "clime": np.arctanh(CLIME().fit(people[0]).partial_correlation_[UPPER]),
        "correlation": np.arctanh(matrix[UPPER]),
        "log-correlation": logm((matrix + np.eye(12)) / 2)[UPPER],
    }
    for kind, edges in expected.items():
        assert EdgeFeatures(kind).fit_transform(people[:1])[0] == pytest.approx(edges, abs=1e-9)


def test_tangent_matches_nilearn_on_new_people(people):
    theirs = ConnectivityMeasure(kind="tangent").fit(people[:14]).transform(people[14:])
    ours = EdgeFeatures("tangent").fit(people[:14]).transform(people[14:])
    assert ours == pytest.approx(theirs[:, *UPPER], abs=2e-3)


@pytest.mark.parametrize("kind", ["clime", "correlation", "tangent", "log-correlation"])
def test_a_missing_node_gives_nan_on_its_edges_only(people, kind):
    people[3][:, 5] = 0
    edges = EdgeFeatures(kind).fit_transform(people)
    assert np.array_equal(np.isnan(edges[3]), (UPPER[0] == 5) | (UPPER[1] == 5))
    assert np.isnan(edges).sum() == 11


def test_series_to_diagnoses_in_a_pipeline(people):
    pipeline = make_pipeline(EdgeFeatures("tangent"), SDNCMVClassifier(20, random_state=0))
    assert cross_val_score(pipeline, people, np.arange(20) % 2, cv=2, scoring="roc_auc").min() > 0.9


def test_data_frames_with_their_nodes_in_another_order_are_refused():
    series = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 3)), columns=list("abc"))
    with pytest.raises(ValueError, match="'c' where 'a'"):
        EdgeFeatures("correlation").fit_transform([series, series[list("cba")]])
