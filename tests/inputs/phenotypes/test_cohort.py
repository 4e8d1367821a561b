"""Participant tables as labs keep them."""

import json

import numpy as np
import pandas as pd
import pytest

from sdncmv_bids.cli.options import make_settings
from sdncmv_bids.errors import DataError, UsageError
from sdncmv_bids.inputs.phenotypes.cohort import read_cohort
from sdncmv_bids.outputs.finished_scans import find_processed
from tests.builders import coupled_series, read, write, write_series

Y = [1, 0] * 12


@pytest.fixture
def load(tmp_path):
    def loaded(table=None, **options):
        if table is not None:
            write(tmp_path / "in" / "participants.tsv", table)
        settings = make_settings(
            {"bids_dir": tmp_path / "in", "output_dir": tmp_path / "out", **options}
        )
        processed = find_processed(settings.output_dir, settings.selection)
        return read_cohort(settings, [settings.bids_dir], processed.scans, processed.exclusions)

    return loaded


@pytest.mark.parametrize(
    "spell", [lambda k: f"{k:02d}", str, lambda k: f"SUB-{k}", lambda k: f"{k}.0"]
)
def test_ids_and_groups_as_spreadsheets_leave_them(cohort, load, spell):
    cohort["participant_id"] = [spell(k) for k in range(1, 25)]
    cohort.loc[[0, 2], "group"] = ["ad", " AD "]
    found = load(cohort[::-1])
    assert (found.design.y.tolist(), found.observed[:3], found.exclusions) == (
        Y,
        ["AD", "control", "AD"],
        [],
    )


def test_an_id_with_two_readings_is_refused(cohort, load, tmp_path):
    (tmp_path / "in" / "sub-001").mkdir()
    cohort.loc[0, "participant_id"] = "1"
    with pytest.raises(DataError, match="could be sub-001 or sub-01"):
        load(cohort)


@pytest.mark.parametrize("name", ["diagnosis", "Group", "dx"])
def test_the_column_is_found_when_certain(cohort, load, name):
    assert load(cohort.rename(columns={"group": name})).design.y.tolist() == Y
    with pytest.raises(UsageError, match="--group-column"):
        load(cohort.assign(dx_group=cohort["group"]))


@pytest.mark.parametrize("codes", [[1, 2], [0, 1], ["A", "C"], ["non-control", "other"]])
def test_the_case_is_never_guessed(cohort, load, codes):
    with pytest.raises(UsageError, match="--case and --control"):
        load(cohort.assign(group=codes * 12))
    assert load(case=[str(codes[0])]).design.y.tolist() == Y


def test_three_groups_and_signs_that_matter(cohort, load):
    with pytest.raises(UsageError, match=r"AVH\+ \(8\), AVH- \(8\), HC \(8\)"):
        load(cohort.assign(group=["AVH+", "AVH-", "HC"] * 8))
    assert load(case=["avh+"]).design.y[:3] == pytest.approx([1, np.nan, 0], nan_ok=True)
    assert load(case=["AVH+", "AVH-"]).design.y[:3].tolist() == [1, 1, 0]
    with pytest.raises(DataError, match="Nobody has the value 'AVH'"):
        load(case=["AVH"])


def test_the_diagnosis_in_phenotype(cohort, load, tmp_path):
    write(tmp_path / "in" / "phenotype" / "clinic.tsv", cohort[["participant_id", "group"]][::-1])
    assert load(cohort.drop(columns="group")).design.y.tolist() == Y


def test_sessions_are_one_row_and_a_change_asks_for_one(app, load, tmp_path, caplog):
    rng, people = np.random.default_rng(0), [f"sub-{k:02d}" for k in range(12)]
    for k, person in enumerate(people):
        for session in "12":
            write_series(
                tmp_path / "in",
                f"{person}_ses-{session}_task-rest",
                coupled_series(rng, 0.7 * (k % 2)),
            )
        visits = {
            "session_id": ["ses-1", "ses-2"],
            "dx": ["AD" if k % 2 else "CN"] * 2,
            "age": [70, 72],
        }
        write(tmp_path / "in" / person / f"{person}_sessions.tsv", visits)
    assert app("participant").code == 0
    found = load({"participant_id": people}, covariates=["age"])
    assert (found.design.y.tolist(), found.design.covariates[0, 0]) == ([0, 1] * 6, 71)
    assert app("group").code == 0
    assert read(tmp_path / "out/group/main/diagnoses.tsv")["participant_id"].tolist() == people
    write(tmp_path / "in/sub-00/sub-00_sessions.tsv", visits | {"dx": ["CN", "AD"]})
    with pytest.raises(UsageError, match=r"sub-00 changes between sessions.*--session-id"):
        load()
    assert [load(session_id=[session]).design.y[0] for session in "12"] == [0, 1]
    write(tmp_path / "in/sub-00/sub-00_sessions.tsv", visits | {"session_id": ["first", "second"]})
    assert np.isnan(load().design.y[0])
    assert "no row for the sessions in use of sub-00" in caplog.text


def test_covariates_follow_the_stated_rules(cohort, load, tmp_path, caplog):
    cohort["age"] = ["89+", "20-25", *map(str, range(50, 72))]
    cohort["sex"] = ["M", "male", "1", "f"] * 6
    cohort["apoe"] = ["3/3", "3/4", "4/4"] * 8
    with pytest.raises(DataError, match=r"'1' in column 'sex', which mixes codes and words"):
        load(cohort, covariates=["sex"])
    (tmp_path / "in/participants.json").write_text(json.dumps({"sex": {"Levels": {"1": "Male"}}}))
    values = load(covariates=["Age", "sex", "apoe"]).design.covariates
    assert values[:4].tolist() == [[89, 1, 0, 0], [22.5, 1, 1, 0], [50, 1, 0, 1], [51, 0, 0, 0]]
    assert "midpoint" in caplog.text


@pytest.mark.parametrize(
    ("cell", "message"),
    [("unknown", "should be a number"), ("-999", "code for missing"), ("7O", "should be a number")],
)
def test_one_stray_cell_in_a_number_column_is_named(cohort, load, cell, message):
    cohort["age"] = cohort["age"].astype(str)
    cohort.loc[5, "age"] = cell
    with pytest.raises(DataError, match=f"line 7, has '{cell}' in column 'age'.*{message}"):
        load(cohort, covariates=["age"])


def test_numbers_with_units_do_not_become_categories(cohort, load):
    with pytest.raises(DataError, match="bare numbers"):
        load(cohort.assign(age=[f"{60 + k % 7} y" for k in range(24)]), covariates=["age"])


def test_nobody_drops_out_unlisted(cohort, load):
    cohort.loc[0, "age"], cohort.loc[1, "group"] = np.nan, None
    found = load(
        pd.concat([cohort, pd.DataFrame({"participant_id": ["sub-99"], "group": ["AD"]})]),
        covariates=["age"],
    )
    assert [(e.participant_id, e.reason[:17]) for e in found.exclusions] == [
        ("sub-01", "The covariate age"),
        ("sub-99", "No participant-le"),
    ]
    assert found.ids[0] == "sub-02"
    assert np.isnan(found.design.y[0])


def test_a_repeated_id_and_a_small_group_are_refused_by_name(cohort, load):
    assert load(pd.concat([cohort, cohort[:1]])).design.y.tolist() == Y
    with pytest.raises(DataError, match="sub-01 is listed more than once"):
        load(pd.concat([cohort, cohort[:1].assign(group="control")]))
    with pytest.raises(DataError, match=r"'AD'.* has 4 people"):
        load(cohort.assign(group=["AD"] * 4 + ["control"] * 20))
