import subprocess
import sys

import pytest

from sdncmv_bids.cli.console import time_left
from sdncmv_bids.cli.options import flags, make_settings
from sdncmv_bids.cli.parser import build_parser


def parsed(*words):
    return make_settings(vars(build_parser().parse_args(["in", "out", "group", *words])))


@pytest.mark.parametrize(
    ("level", "options", "code", "words"),
    [
        ("participant", ["--participant-label", "77"], 66, ["sub-77", "sub-01"]),
        ("participant", ["--participant-label", "../x"], 64, ["not a BIDS label"]),
        ("participant", ["--session-id", "9"], 66, ["no session 9"]),
        ("participant", ["--dens-level", "2"], 64, ["at most 1"]),
        ("participant", ["--radius", "nan"], 64, ["expected a number"]),
        ("participant", ["--high-pass", "0.2"], 64, ["below --low-pass"]),
        ("participant", ["--wrong"], 64, ["--wrong", "--help"]),
        ("participant", ["--plugin-file", "absent.yml"], 66, ["absent.yml"]),
        ("group", ["--participant-label", "77"], 66, ["sub-77"]),
        ("group", ["--group-column", "illness"], 65, ["'illness'", "participants.tsv", "age"]),
        ("group", ["--covariates", "iq"], 65, ["'iq'", "participants.tsv"]),
        ("group", ["--covariates", "group"], 64, ["used twice"]),
        ("group", ["--analysis-label", "../x"], 64, ["plain folder name"]),
        ("group", ["--site-column", "site", "--mem-mb", "300"], 64, ["24 people", "MB", "is 300"]),
        ("group", ["--cv-folds", "13"], 65, ["--cv-folds 12"]),
    ],
)
def test_a_mistake_gets_one_paragraph_and_its_code(cohort, app, level, options, code, words):
    ran = app(level, *options)
    assert (ran.code, ran.text.count("\n")) == (code, 1)
    assert all(word in ran.text for word in words)


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ("inputs.phenotypes.cohort.MAX_PEOPLE", "24 people can be analysed; the limit is 1 to 23"),
        ("workflows.group.plan.MAX_EDGE_VALUES", "the limit is 23. Use a coarser atlas"),
    ],
)
def test_too_large_a_cohort_is_refused_at_once(cohort, app, monkeypatch, tmp_path, limit, words):
    monkeypatch.setattr(f"sdncmv_bids.{limit}", 23)
    ran = app("group")
    assert (ran.code, words in ran.text) == (65, True)
    assert not (tmp_path / "out/group").exists()


def test_wrong_folders(cohort, app, tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "file").touch()
    assert app("participant", source=tmp_path / "absent").code == 66
    assert "no sub-* folders" in app("participant", source=tmp_path / "empty").text
    assert app("group", output=tmp_path / "empty").code == 66
    assert app("participant", output=tmp_path / "file" / "out").code == 73
    assert app("participant", output=tmp_path / "in").code == 64
    assert app("participant", "--work-dir", tmp_path / "in/work").code == 64
    assert app("participant", source=tmp_path / "out", output=tmp_path / "in").code == 64
    assert (
        app(
            "participant", "--participant-label", "01", output=tmp_path / "in/derivatives/ours"
        ).code
        == 0
    )


def test_every_flag_takes_underscores():
    known = build_parser()._option_string_actions
    assert all(known[f"--{flag.name}"].dest == known[flag.spelling].dest for flag in flags())
    assert parsed("--nprocs", "2").execution.n_cpus == 2


def test_a_typed_flag_beats_the_preset():
    settings = parsed("--dummy-scans", "auto", "--preset", "paper")
    assert (settings.series.dummy_scans, settings.series.smoothing_fwhm) == (None, 6)
    assert parsed("--preset", "paper").series.dummy_scans == 4
    assert settings.ensemble.majority_vote


def test_progress_gives_the_time_left():
    left = [time_left(seconds, 2, 8) for seconds in (10, 200, 3000)]
    assert left == [", about 30 s left", ", about 10 min left", ", about 2.5 h left"]
    assert time_left(5, 0, 8) == time_left(5, 8, 8) == ""


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "sdncmv_bids", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--dens-level" in done.stdout
    assert "numpy" not in done.stderr
