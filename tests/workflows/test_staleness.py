import os

import pytest

from sdncmv_bids.cli.options import make_settings
from sdncmv_bids.workflows.participant.plan import plan_jobs
from tests.builders import SPACE, describe, sphere_table

IMAGE = [f"{SPACE}_desc-preproc_bold.nii.gz", f"{SPACE}_desc-brain_mask.nii.gz"]
IMAGE += ["desc-confounds_timeseries.tsv"]
# Version 0.1.0 stored these fingerprints for these files and options.
RELEASED = [
    (IMAGE, {}, "07aeb39efdcb32a78535"),
    (
        IMAGE,
        {"atlas": "eight.tsv", "preset": "paper", "confounds": ["csf"]},
        "1df9343cdb60ea9452ad",
    ),
    (["atlas-Toy_stat-mean_timeseries.tsv"], {"whiten": True}, "de4cbab15a477eee5ac5"),
    (["atlas-Power264_stat-mean_timeseries.tsv"], {}, "a51196dc88c45348b930"),
]


def fingerprint(folder, endings, options):
    func = describe(folder / "in") / "sub-01" / "func"
    func.mkdir(parents=True, exist_ok=True)
    for ending in endings:
        (path := func / f"sub-01_task-rest_{ending}").write_text("a\tb\tc\n1\t2\t3\n")
        os.utime(path, ns=(10**18, 10**18))
    options = options | ({"atlas": str(sphere_table(folder))} if "atlas" in options else {})
    settings = make_settings({"bids_dir": folder / "in", "output_dir": folder / "out", **options})
    return plan_jobs(settings)[0][0].record.fingerprint


@pytest.mark.parametrize(("endings", "options", "stored"), RELEASED)
def test_the_first_releases_results_are_current(tmp_path, endings, options, stored):
    assert fingerprint(tmp_path, endings, options) == stored


@pytest.mark.parametrize("algorithm", ["series", "network"])
def test_a_new_version_of_an_algorithm_makes_them_stale(tmp_path, monkeypatch, algorithm):
    from sdncmv_bids.workflows.participant.staleness import ALGORITHMS

    monkeypatch.setitem(ALGORITHMS, algorithm, 2)
    assert fingerprint(tmp_path, IMAGE, {}) != RELEASED[0][2]
