from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from neuroCombat import neuroCombat

from sdncmv_bids import SDNCMVClassifier, StudyDesign, TwoGroups, differential_network
from sdncmv_bids.diagnosis.combat import Combat
from sdncmv_bids.evaluation.metrics import Fold, performance
from sdncmv_bids.inference.edges import edge_statistics
from tests.builders import planted_edges


@pytest.fixture
def three_sites():
    rng = np.random.default_rng(0)
    sites, age = np.repeat([0, 1, 2], [15, 25, 40]), rng.normal(50, 10, 80)
    y = (rng.random(80) < 0.3 + 0.2 * sites) * 1.0
    edges = rng.normal(size=(80, 300)) * rng.uniform(0.5, 2, (3, 300))[sites]
    edges += rng.normal(0.3, 1, (3, 300))[sites] + np.outer(y + age / 20, rng.normal(size=300))
    return edges / 10, StudyDesign(y, covariates=age, sites=sites)


def test_combat_matches_neurocombat_on_the_training_people(three_sites):
    edges, design = three_sites
    table = pd.DataFrame(
        {"site": design.site_codes(), "y": design.y, "age": design.covariates[:, 0]}
    )
    expected = neuroCombat(edges.T, table, "site", ["y"], ["age"])["data"].T
    assert Combat.learn(edges, design).apply(edges, design) == pytest.approx(expected, abs=1e-4)


def test_combat_needs_no_label_and_passes_over_gaps_constants_and_new_sites(three_sites):
    edges, design = three_sites
    edges[:, 0], edges[:15, 1], edges[20, 2] = 0, np.nan, np.nan
    combat = Combat.learn(edges, design)
    harmonised = combat.apply(edges, design.without_labels())
    assert np.array_equal(np.isnan(harmonised), np.isnan(edges))
    assert not harmonised[:, 0].any()

    def unevenness(values):
        return np.log([values[design.sites == s, 3:].std(axis=0) for s in "012"]).std(axis=0).mean()

    assert unevenness(harmonised) < 0.7 * unevenness(edges)
    elsewhere = replace(design, sites=["new"] * 80)
    assert np.array_equal(combat.apply(edges, elsewhere), edges, equal_nan=True)


@pytest.mark.parametrize("harmonise", ["mean", "combat"])
def test_a_site_with_one_group_keeps_its_diagnosis(harmonise):
    sites = np.repeat(["both", "patients", "controls"], [60, 30, 30])
    y = np.r_[np.arange(60) % 2, np.ones(30, int), np.zeros(30, int)]
    effects = np.random.default_rng(9).normal(0, 0.2, (3, 435)).repeat([60, 30, 30], axis=0)
    known, new = (planted_edges(120, effect=0, seed=seed)[0] + effects for seed in (0, 1))
    for edges in (known, new):
        edges[:, :10] += 0.2 * y[:, None]
    model = SDNCMVClassifier(40, random_state=0, harmonise=harmonise).fit(known, y, sites=sites)
    right = model.predict(new, sites=sites) == y
    assert min(right[sites == site].mean() for site in set(sites)) >= 0.9


def test_gaps_at_one_site_make_no_edge():
    y, sites, passed = np.arange(120) % 2 * 1.0, np.arange(120) // 60, 0
    for seed in range(40):
        edges = np.random.default_rng(seed).normal(size=(120, 40)) + 4 * sites[:, None]
        edges[1:24:2, :20] = np.nan
        passed += edge_statistics(edges, StudyDesign(y, sites=sites))["q_value"].min() <= 0.05
    assert passed <= 5


def test_what_a_missing_node_does_to_other_edges_is_not_put_down_to_the_diagnosis():
    edges, y = planted_edges(200, true=1)
    lacking = np.flatnonzero(y)[:20]
    edges[lacking, 400:], edges[lacking, 1:6] = np.nan, edges[lacking, 1:6] + 0.6
    assert (edge_statistics(edges, StudyDesign(y))["q_value"][1:6] < 0.05).all()
    table = differential_network(edges, y, fdr=0.01, n_bootstrap=10, random_state=0)
    assert table.index[table["q_value"] <= 0.01].tolist() == [0]


def test_the_interval_within_lopsided_sites_holds_its_level():
    y, rng = np.repeat([1.0, 0, 1, 0], [5, 55, 55, 5]), np.random.default_rng(0)
    rows = [
        performance(
            StudyDesign(y),
            [Fold(own, TwoGroups().decide(rng.random(60))) for own in np.split(np.arange(120), 2)],
            cross_validated=False,
            by_site=True,
        )
        for _ in range(300)
    ]
    assert 0.02 < np.mean([not row["auc_low"] < 0.5 < row["auc_high"] for row in rows]) < 0.08
