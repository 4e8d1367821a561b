import numpy as np

from sdncmv_bids.design.study import StudyDesign

SITES = np.repeat(["a", "b"], 15)


def test_folds_hold_everyone_once_balanced_by_group_and_site():
    design = StudyDesign(np.arange(30) % 2 * 1.0, sites=SITES)
    splits = design.folds(5, 2, 0)
    for repeat in (splits[:5], splits[5:]):
        assert sorted(np.concatenate([split.held_out for split in repeat])) == list(range(30))
        for site in "ab":
            cases = (design.sites == site) * design.y
            assert np.ptp([cases[split.held_out].sum() for split in repeat]) <= 1
    assert not np.array_equal(splits[0].held_out, splits[5].held_out)


def test_shuffles_stay_within_sites_and_take_covariates_along():
    design = StudyDesign(np.arange(30.0), covariates=-np.arange(30.0)[:, None], sites=SITES)
    shuffled = design.shuffled(1)
    assert sorted(shuffled.y[:15]) == list(range(15))
    assert not np.array_equal(shuffled.y, design.y)
    assert np.array_equal(shuffled.covariates[:, 0], -shuffled.y)
