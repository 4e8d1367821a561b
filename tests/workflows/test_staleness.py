import json
import os
from pathlib import Path

import numpy as np
import pytest

from sdncmv_bids.atlas import Atlas
from sdncmv_bids.cli.options import make_settings
from sdncmv_bids.outputs.scan_edges import read_measures
from sdncmv_bids.outputs.scan_records import read_record
from sdncmv_bids.outputs.scan_settings import describe_difference, stored_settings
from sdncmv_bids.settings import SeriesSettings
from sdncmv_bids.workflows.participant.plan import plan_jobs
from sdncmv_bids.workflows.participant.staleness import ALGORITHMS
from tests.builders import SPACE, describe, only, sidecar, sphere_table, write, write_series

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
    monkeypatch.setitem(ALGORITHMS, algorithm, 2)
    assert fingerprint(tmp_path, IMAGE, {}) != RELEASED[0][2]


def as_first_release(output):
    """Turns the records into those of version 0.1.0, which read no motion from sidecars."""
    for path in output.rglob("*_record.json"):
        path.write_text(
            json.dumps(sidecar(path) | {"FormatVersion": 1, "MeanFramewiseDisplacement": None})
        )


def test_its_results_go_stale_only_where_it_misread_them(app, tmp_path, monkeypatch):
    source, (first, second) = tmp_path / "in", np.random.default_rng(0).normal(size=(2, 80, 12))
    write(source / "atlas-Toy_dseg.tsv", {"index": range(12), "name": range(12)})
    slab = np.where(np.arange(12) < 6, np.nan, second)
    for person, runs in {
        "sound": [first, second],
        "slab": [first, slab],
        "twice": [first, first],
        "moved": [first],
    }.items():
        for k, values in enumerate(runs):
            write_series(source, f"sub-{person}_task-rest_acq-{k}", values, labels=list(range(12)))
    only(source / "sub-moved", "*.tsv").with_suffix(".json").write_text('{"FDMean": 0.4}')
    write_series(source, "sub-short_task-rest", first[:, :11], labels=list(range(11)))
    with monkeypatch.context() as released:
        released.setattr("sdncmv_bids.interfaces.scans.joinable", lambda runs: (runs, {}))
        released.setattr("sdncmv_bids.inputs.atlases.column_matching.is_count", lambda _: False)
        assert app("participant").code == 0
    as_first_release(tmp_path / "out")
    states = dict(
        line.split("\t")
        for line in app("participant", "--dry-run", "--no-report").text.splitlines()
        if "\t" in line
    )
    assert [person for person, state in states.items() if state == "done"] == ["sub-sound"]
    assert len(states) == 5


def test_later_settings_at_their_defaults_agree_with_its_records():
    stored = read_record(
        only(Path(__file__).parent / "format_1/derivatives/sub-01", "*_record.json")
    )
    assert (stored.volumes, stored.degrees_of_freedom) == (120, None)
    assert describe_difference(stored.settings, stored_settings(SeriesSettings())) == ""
    assert "--max-volumes" in describe_difference(
        stored.settings, stored_settings(SeriesSettings(max_volumes=50))
    )


def test_records_of_format_2_still_open():
    """These files were written by a release, and must never be generated again."""
    folder = Path(__file__).parent / "records_2"
    series, matrix = (
        read_record(only(folder / name, "*_record.json")) for name in ("sub-01", "sub-02")
    )
    assert (series.volumes, matrix.volumes, matrix.series) == (40, 40, ())
    first, second = (
        read_measures([each], Atlas("Toy", tuple("abcd")), ["correlation"])
        for each in (series, matrix)
    )
    assert first["correlation"] == pytest.approx(second["correlation"], abs=1e-6)
    assert first["clime"] == pytest.approx(second["clime"], abs=1e-5)
