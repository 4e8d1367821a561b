import numpy as np
import pytest

from sdncmv_bids.design.duplicates import SAME_SCAN, likeness, similar_pairs, sketch
from tests.builders import SHARED, needs_shared


def repeats(runs):
    candidates = similar_pairs(np.array([sketch(run) for run in runs]))
    timed = [(run, np.arange(len(run))) for run in runs]
    return sorted((a, b) for a, b, _ in candidates if likeness(timed[a], timed[b]) >= SAME_SCAN)


def test_copies_are_found_however_they_were_scaled_cut_or_disturbed():
    rng = np.random.default_rng(0)
    runs = list(rng.normal(size=(300, 120, 30)))
    runs += [runs[0], 100 + 7 * runs[1], runs[2][4:], runs[3] + 0.4 * rng.normal(size=(120, 30))]
    runs.append(np.where(np.arange(30) < 3, np.nan, runs[4][:90]))
    assert repeats(runs) == [(k, 300 + k) for k in range(5)]


def test_one_film_and_twins_are_no_repeats():
    rng = np.random.default_rng(0)
    film, mixing = rng.normal(size=(120, 30)), rng.normal(size=(20, 30, 30))
    assert repeats(list(1.5 * film + rng.normal(size=(40, 120, 30)))) == []
    assert repeats(list(rng.normal(size=(40, 120, 30)) @ mixing.repeat(2, axis=0))) == []


def test_candidates_grow_as_the_people_do_even_where_all_are_alike():
    sketches = np.random.default_rng(0).normal(size=(1500, 64)) + 3 * (np.arange(1500) % 2)[:, None]
    assert len(similar_pairs(sketches)) <= 4 * 1500


@needs_shared
@pytest.mark.parametrize("cohort", ["abide-sites", "pixar"])
def test_real_cohorts(cohort):
    archive = np.load(SHARED / "cohorts" / cohort / "series.npz")
    ids = sorted(archive)
    found = [(ids[a], ids[b]) for a, b in repeats([archive[p].astype(float) for p in ids])]
    twice = [("sub-0050279", "sub-0050286"), ("sub-0050578", "sub-0050602")]
    assert found == (twice if cohort == "abide-sites" else [])
