import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from sdncmv_bids.inference.quality import Quality
from sdncmv_bids.outputs.summary import read_summary
from sdncmv_bids.reports.findings import evidence, with_findings
from tests.builders import (
    coupled_series,
    only,
    read,
    sidecar,
    tables,
    write,
    write_series,
    write_series_cohort,
)
from tests.jobs import Job


@pytest.fixture
def results(tmp_path):
    return tmp_path / "out" / "group" / "main"


def test_tables_of_a_planted_difference(cohort, app, tmp_path, results):
    cohort.loc[[0, 1], "group"] = None
    write(tmp_path / "in/participants.tsv", cohort.assign(mean_fd=np.linspace(0.1, 0.3, 24)))
    ran = app("group", "--covariates", "age", "sex", "--cv-repeats", "2", "--permutations", "19")
    assert ran.code == 0
    diagnoses = read(results / "diagnoses.tsv")
    assert diagnoses.columns.tolist() == [
        "participant_id",
        "observed",
        "predicted",
        "probability",
        "vote_fraction",
        "source",
    ]
    assert diagnoses["source"].tolist() == ["final-model"] * 2 + ["cross-validation"] * 22
    assert np.mean(diagnoses["predicted"] == ["AD", "control"] * 12) > 0.9
    performance = read(results / "performance.tsv").set_index("model")
    assert performance.index.tolist() == [
        "sdncmv",
        "random-forest",
        "svm",
        "penalised-logistic",
        "tangent-logistic",
        "covariates",
        "motion",
        "sdncmv-auto",
    ]
    assert performance.loc["sdncmv", "auc_low"] > 0.5
    assert performance.loc["sdncmv", "p_value"] == 1 / 20
    edges = read(results / "edges.tsv")
    assert edges.loc[edges["confirmed"], ["node_a", "node_b"]].values.tolist() == [[1, 2]]
    assert edges["difference"][0] > 0.3
    assert read(results / "hubs.tsv")["node"][:2].sort_values().tolist() == [1, 2]
    assert (
        read(results / "scree.tsv").set_index("threshold").loc[0.5, "selected"]
        == edges["selected"].sum()
    )
    increased, decreased = (
        np.loadtxt(results / f"differential_{sign}.edge") for sign in ("increased", "decreased")
    )
    assert np.argwhere(increased).tolist() == [[0, 1], [1, 0]]
    assert increased[0, 1] == edges["theta"][0]
    assert not decreased.any()
    for path in results.glob("*.tsv"):
        assert {*read(path).columns, "Settings", "Software", "Sources"} <= sidecar(path).keys()
    assert "1 connection differs" in ran.text


def test_coin_flips_say_so_first_and_confounds_are_warned_of(cohort, app, tmp_path, results):
    cohort["group"] = ["AD"] * 12 + ["control"] * 12
    cohort["age"] = np.arange(24.0) + 50
    cohort["mean_fd"] = np.linspace(0.4, 0.1, 24)
    cohort["sex"] = ["M"] * 11 + ["F"] * 13
    write(tmp_path / "in/participants.tsv", cohort)
    text = app("group").text
    assert read_summary(results).headline.startswith("Nothing was found.")
    assert all(f"groups differ in {trait}" in text for trait in ("age", "sex", "head motion"))
    assert "Head motion alone does as well" in text
    assert "The covariates alone do as well" in app("group", "--covariates", "age").text
    assert not read_summary(results).found


def test_skill_that_a_covariate_brings_is_not_put_down_to_the_scans(cohort, app, tmp_path, results):
    cohort["group"] = ["AD"] * 12 + ["control"] * 12
    cohort["carrier"] = [1] * 11 + [0] * 12 + [1]
    write(tmp_path / "in/participants.tsv", cohort)
    app("group", "--covariates", "carrier")
    summary = read_summary(results)
    assert summary.performance["sdncmv"]["auc_low"] > 0.5
    summary.performance["covariates"]["auc"] = 0.6  # Folds this small give such gaps by luck.
    assert not evidence(summary)["prediction"]
    assert "not shown to tell AD from control better than the covariates" in summary.headline


def test_a_model_names_its_outcome_its_covariates_and_a_wrong_unit(cohort, app, tmp_path, results):
    app("group", "--outcome-column", "score", "--covariates", "age")
    new = {"source": tmp_path / "new", "output": tmp_path / "new-out"}
    table = write_series_cohort(new["source"], 12, seed=5)
    table["reading"] = -table["score"]
    table.loc[2, "age"] *= 12
    write(new["source"] / "participants.tsv", table)
    app("participant", **new)
    text = app("group", "--model", results / "model.npz", "--outcome-column", "reading", **new).text
    assert "A saved model of score" in text
    assert "with the covariates" in text
    assert "not shown to add anything" in text
    assert "The age of sub-03 is far from" in text


def test_a_name_that_the_locale_lacks_is_still_printed(cohort, tmp_path):
    write(tmp_path / "in/participants.tsv", cohort.replace("AD", "d\u00e9mence"))
    words = [sys.executable, "-m", "sdncmv_bids", tmp_path / "in", tmp_path / "out", "group"]
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert rb"d\xe9mence" in subprocess.check_output([*words, "--dry-run"], env=ascii_only)


def test_networks_without_edges_are_warned_of(cohort, app):
    assert "no edge at all" in app("participant", "--clime-lambda", "0.9").text


def test_two_cpus_give_the_same_bytes_and_another_seed_does_not(cohort, app, tmp_path):
    fresh = tmp_path / "fresh"
    app("group")
    assert [
        app(level, "--n-cpus", "2", output=fresh).code for level in ("participant", "group")
    ] == [0, 0]
    assert tables(fresh) == tables(tmp_path / "out")
    app("group", "--random-seed", "1", output=fresh)
    assert tables(fresh) != tables(tmp_path / "out")


def test_a_rerun_does_nothing_until_something_changes(cohort, app, tmp_path, results):
    app("group")
    first = tables(results)
    assert "steps done" not in app("group").text
    (results / "edges.tsv").unlink()
    app("group")
    assert tables(results) == first
    app("group", "--outcome-column", "score")
    assert not (results / "diagnoses.tsv").exists()


def test_a_report_is_added_and_kept_without_training_and_so_are_a_users_files(
    cohort, app, results, monkeypatch
):
    app("group")
    (results / "figures").mkdir()
    for own in ("notes.txt", "figures/mine.png"):
        (results / own).write_text("mine")
    monkeypatch.delattr("sdncmv_bids.workflows.group.level.analyse")
    assert [app("group", report=wanted).code for wanted in (True, False)] == [0, 0]
    assert (results / "report.html").exists()
    monkeypatch.setattr("sdncmv_bids.workflows.group.plan.ANALYSIS_VERSION", -1)
    with pytest.raises(NameError, match="analyse"):
        app("group")
    monkeypatch.undo()
    app("group", "--random-seed", "1")
    assert not (results / "report.html").exists()
    assert [path.name for path in results.glob("figures/*")] == ["mine.png"]
    assert (results / "notes.txt").read_text() == "mine"


def test_two_known_ages_are_not_tested(cohort, app, tmp_path, results):
    cohort.loc[2:, "age"] = None
    write(tmp_path / "in/participants.tsv", cohort)
    assert app("group", "--outcome-column", "score").code == 0
    assert "age" not in read_summary(results).differences


def test_exclusions_are_repeated_and_no_images_are_needed(cohort, app, tmp_path, results):
    write_series(
        tmp_path / "in", "sub-01_task-rest", coupled_series(np.random.default_rng(0), 0, 30)
    )
    app("participant")
    only(tmp_path / "out/sub-02", "*_relmat.tsv").unlink()
    for person in cohort["participant_id"]:
        shutil.rmtree(tmp_path / "in" / person)
    ran = app("group")
    assert ran.code == 0
    assert "2 of 24 people are left out" in ran.text
    excluded = read(results / "exclusions.tsv").set_index("participant_id")["reason"]
    assert excluded.index.tolist() == ["sub-01", "sub-02"]
    assert "30 of 30 volumes" in excluded["sub-01"]
    assert len(read(results / "diagnoses.tsv")) == 22


def test_people_processed_differently_are_not_mixed(cohort, app):
    app("participant", "--participant-label", "03", "--dens-level", "0.4")
    ran = app("group")
    assert ran.code == 65
    assert "sub-03" in ran.text
    assert "--dens-level is 0.5 against 0.4" in ran.text


def test_regions_that_one_person_lacks_are_matched_by_name(cohort, app, tmp_path, results):
    for k, path in enumerate(sorted((tmp_path / "in").rglob("*_timeseries.tsv"))):
        write(path, read(path).drop(columns=f"roi{5 + k % 6}").iloc[:, :: (-1) ** k])
    assert [app(level).code for level in ("participant", "group")] == [0, 0]
    assert read(results / "diagnoses.tsv")["predicted"][0] == "AD"


def test_a_continuous_outcome(cohort, app, results):
    assert app("group", "--outcome-column", "score").code == 0
    predictions = read(results / "predictions.tsv")
    assert predictions["observed"].tolist() == cohort["score"].tolist()
    assert np.abs(predictions["predicted"] - predictions["observed"]).mean() < 2
    assert read(results / "performance.tsv")["correlation"][0] > 0.8
    assert read(results / "edges.tsv").loc[0, ["node_a", "node_b", "confirmed"]].tolist() == [
        1,
        2,
        True,
    ]
    assert read(results / "edges.tsv")["difference"][0] < 0


def test_sites_get_their_own_rows(cohort, app, results):
    assert app("group", "--site-column", "site").code == 0
    auc = read(results / "performance.tsv").set_index("model")["auc"]
    assert auc["sdncmv-leave-one-site-out"] > 0.9
    assert auc["sdncmv-within-site"] > 0.9
    assert auc["site"] < 0.7


def test_a_site_that_is_the_diagnosis_shows_nothing(cohort, app, tmp_path, results):
    write(tmp_path / "in/participants.tsv", cohort.assign(site=["a", "b"] * 12))
    ran = app("group", "--site-column", "site")
    assert (ran.code, read_summary(results).found) == (0, False)
    assert "no skill beyond site" in ran.text


def test_another_session_of_a_training_person_is_no_test(app, tmp_path, results):
    rng, people = np.random.default_rng(0), [f"sub-{k:02d}" for k in range(12)]
    for person in people:
        for session in "12":
            path = write_series(
                tmp_path / "in", f"{person}_ses-{session}_task-rest", rng.normal(size=(300, 4))
            )
            write(
                path.with_name(f"{person}_ses-{session}_task-rest_motion.tsv"),
                {"framewise_displacement": rng.random(300)},
            )
    write(tmp_path / "in/participants.tsv", {"participant_id": people, "group": ["AD", "CN"] * 6})
    app("participant")
    assert (
        "has session 22" in app("group", "--session-id", "1", "22", "--covariates", "mean_fd").text
    )
    assert "covariates" in read(results / "performance.tsv")["model"].tolist()
    assert (
        "12 people here also trained"
        in app("group", "--session-id", "2", "--model", results / "model.npz").text
    )
    assert not (results.with_name("applied") / "performance.tsv").exists()


def test_a_model_reads_a_small_new_table_as_training_did(cohort, app, tmp_path, results):
    cohort["apoe"] = ["2/3", "3/3", "3/4", "4/4"] * 3 + ["3/3", "2/3", "4/4", "3/4"] * 3
    write(tmp_path / "in/participants.tsv", cohort)
    app("group", "--covariates", "apoe")
    model = ("--model", results / "model.npz")
    assert app("group", *model, "--participant-label", "01", "02", "03", "04").code == 0
    assert len(read(results.with_name("applied") / "diagnoses.tsv")) == 4
    assert "Do not swap" in app("group", *model, "--case", "control").text
    assert app("group", *model, "--outcome-column", "score").code == 64
    write(tmp_path / "in/participants.tsv", cohort.replace("control", "HC"))
    assert "HC: neither AD nor control" in app("group", *model).text


def test_series_of_another_denoising_are_not_mixed_and_orphans_are_named(cohort, app, tmp_path):
    path = only(tmp_path / "in/sub-03", "*.tsv")
    path.rename(path.with_name(path.name.replace("mean_", "mean_desc-other_")))
    app("participant", "--participant-label", "03")
    assert "desc is none against other" in app("group").text
    shutil.rmtree(path.parent)
    assert "earlier results for sub-03_task-rest" in app("participant").text


@pytest.mark.parametrize(
    "options",
    [
        [],
        ["--preset", "paper"],
        ["--connectivity", "auto", "--covariates", "age", "sex", "--site-column", "site"],
        ["--connectivity", "tangent"],
        ["--connectivity", "correlation"],
        ["--connectivity", "log-correlation", "--outcome-column", "score"],
    ],
    ids=" ".join,
)
def test_a_saved_model_gives_the_same_answers_in_a_fresh_process(
    cohort, app, tmp_path, results, options
):
    cohort.loc[:3, ["group", "score"]] = None
    write(tmp_path / "in/participants.tsv", cohort)
    assert app("group", *options).code == 0
    name = "predictions.tsv" if "score" in options else "diagnoses.tsv"
    expected = read(results / name)[:4].assign(observed=np.nan)
    model = shutil.move(results / "model.npz", tmp_path)
    write(tmp_path / "in/participants.tsv", cohort[:4].drop(columns=["group", "score"]))
    for person in cohort["participant_id"][4:]:
        shutil.rmtree(tmp_path / "out" / person)
    assert Job(tmp_path / "in", tmp_path / "out", "group", "--model", model).finish()[0] == 0
    assert_frame_equal(read(results.with_name("applied") / name), expected, check_dtype=False)
    if "auto" in options:
        assert [each["kind"] for each in read_summary(results).connectivity] == [
            "clime",
            "tangent",
            "scaled-log-correlation",
        ]


def test_a_model_meets_new_people_and_refuses_other_processing(cohort, app, tmp_path, results):
    app("group")
    new, model = (
        {"source": tmp_path / "new", "output": tmp_path / "new-out"},
        ("--model", results / "model.npz"),
    )
    assert "24 people here also trained the model" in app("group", *model).text
    assert app("group", *model, "--analysis-label", "main").code == 64
    write_series_cohort(new["source"], 8, seed=5)
    app("participant", **new)
    assert "In the 8 new people with a known outcome: AUC 1.00" in app("group", *model, **new).text
    (new["source"] / "participants.tsv").unlink()
    assert app("group", *model, **new).code == 0
    assert (
        read(new["output"] / "group/applied/diagnoses.tsv")["predicted"].tolist()
        == ["AD", "control"] * 4
    )
    app("participant", "--covariance", "kendall", **new)
    assert "--covariance is sample against kendall" in app("group", *model, **new).text
    for path in list(new["source"].rglob("*.tsv")):
        path.rename(path.with_name(path.name.replace("Toy", "Other")))
    app("participant", **new)
    ran = app("group", *model, "--atlas", "Other", **new)
    assert (ran.code, "--atlas is Toy against Other" in ran.text) == (65, True)


def test_a_later_format_or_a_damaged_model_is_named(cohort, app, tmp_path):
    np.savez(tmp_path / "later.npz", format_version=99)
    (tmp_path / "broken.npz").write_bytes(b"PK\x03\x04")
    assert "format version 99" in app("group", "--model", tmp_path / "later.npz").text
    assert "is damaged" in app("group", "--model", tmp_path / "broken.npz").text
    record = only(tmp_path / "out/sub-01", "*_record.json")
    record.write_text(json.dumps(sidecar(record) | {"FormatVersion": 99}))
    assert "format version 99" in app("group").text


def test_a_saved_model_warns_of_an_unusual_scan(cohort, app, results):
    app("group")
    app("group", "--model", results / "model.npz")
    summary = replace(read_summary(results.with_name("applied")), quality=Quality(["sub-05"], None))
    assert any("sub-05 are unlike" in warning for warning in with_findings(summary).warnings)
