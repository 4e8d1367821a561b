import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import pdist

from sdncmv_bids.atlas import Atlas
from sdncmv_bids.inference import quality
from sdncmv_bids.inference.quality import motion_by_distance, scan_quality
from sdncmv_bids.networks.edge_set import EdgeSet

NODES, EDGES = 20, 190


def alike(people, seed=0, noise=1.0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=EDGES) + noise * rng.normal(size=(people, EDGES))


def judged(values, sites=None):
    sites = np.zeros(len(values), int) if sites is None else sites
    return scan_quality(EdgeSet({"correlation": values}), sites)


def named(values, sites=None):
    return np.flatnonzero(judged(values, sites)["outlier"]).tolist()


def test_similarity_is_the_correlation_with_the_mean_of_the_others(monkeypatch):
    monkeypatch.setattr(quality, "_VALUES_PER_BLOCK", 3 * EDGES)
    values = alike(12)
    values[4, : NODES - 1] = np.nan
    table = judged(values)
    for k, own in enumerate(values):
        others, known = np.nanmean(np.delete(values, k, 0), axis=0), np.isfinite(own)
        assert table["similarity"][k] == pytest.approx(stats.pearsonr(own[known], others[known])[0])
    assert table["missing_nodes"].tolist() == [0] * 4 + [1] + [0] * 7


@pytest.mark.parametrize("noise", [0.1, 1, 100])
def test_clean_cohorts_have_no_outlier(noise):
    assert not any(named(alike(people, people, noise)) for people in (1, 2, 5, 10, 30, 200))


@pytest.mark.parametrize("bad", [[3], [3, 9, 10, 20, 31, 40]])
def test_scrambled_scans_are_named(bad):
    values = alike(60)
    values[bad] = np.random.default_rng(1).permuted(values[bad], axis=1)
    assert named(values) == bad


def test_a_site_is_not_named_whether_or_not_it_is_known():
    values, sites = np.vstack([alike(50), alike(8, seed=1)]), np.repeat([0, 1], [50, 8])
    assert named(values) == named(values, sites) == []
    values[7] = np.random.default_rng(2).normal(size=EDGES)
    assert named(values) == named(values, sites) == [7]
    assert named(np.vstack([alike(50), alike(58, noise=4)[50:]]), sites) == []


def test_the_worse_of_two_sessions_counts():
    values = alike(60)
    values[11] = values[11, ::-1]
    assert named(values, np.zeros(30, int)) == [5]


def test_motion_by_distance_matches_a_direct_count_and_ignores_sites():
    rng = np.random.default_rng(0)
    places, motion, sites = rng.normal(0, 40, (NODES, 3)), rng.random(40), np.arange(40) % 2
    values = alike(40) + np.outer(motion, 200 / pdist(places))
    places[0], motion[3] = np.nan, np.nan
    known, lengths = np.isfinite(motion), pdist(places)[NODES - 1 :]

    def centred(x):
        return np.concatenate(
            [x[known & (sites == s)] - x[known & (sites == s)].mean(0) for s in (0, 1)]
        )

    direct = [stats.pearsonr(centred(e), centred(motion))[0] for e in values.T[NODES - 1 :]]
    atlas = Atlas("a", tuple(map(str, range(NODES))), places)
    edges = EdgeSet({"correlation": values + 5 * sites[:, None]}, atlas)
    found = motion_by_distance(edges, motion + sites, sites)
    assert found.slope == pytest.approx(stats.spearmanr(lengths, direct)[0], abs=1e-4)
    shortest = np.array(direct)[np.argsort(lengths)[:18]]
    assert found.quartiles[0][1] == pytest.approx(np.median(shortest), abs=1e-4)
    assert motion_by_distance(EdgeSet({"correlation": values}), motion, sites) is None
