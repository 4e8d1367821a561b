import json

import pytest

from sdncmv_bids.cli.options import make_settings
from sdncmv_bids.cli.parser import build_parser
from sdncmv_bids.errors import NoInputError, UsageError
from tests.builders import SPACE
from tests.inputs.bids.test_runs import BOLD, SIX, lay_out, runs, tail

TOY = "atlas-Toy_timeseries.tsv"


def chosen(root, **selection):
    return [tail(run.source.path).removeprefix("task-rest_") for run in runs(root, **selection)]


def rest(root, *names):
    return lay_out(root, *(f"task-rest_{name}" for name in names))


@pytest.mark.parametrize(
    ("there", "used"),
    [
        (["rec-MoCo_run-1", "rec-plain_run-1", "rec-plain_run-2"], ["rec-MoCo_run-1", "rec-plain_run-2"]),
        (["rec-norm_run-1", "run-1"], ["run-1"]),
        (["dir-LR_run-1", "dir-RL_run-1", "dir-LR"], ["dir-LR_run-1", "dir-RL_run-1"]),
        (["dir-AP", "dir-PA_run-1"], ["dir-AP", "dir-PA_run-1"]),
    ],
)  # fmt: skip
def test_no_minute_is_taken_twice(tmp_path, there, used):
    assert chosen(rest(tmp_path, *(f"{n}_{TOY}" for n in there))) == [f"{n}_{TOY}" for n in used]


@pytest.mark.parametrize("entity", ["feature", "hash", "desc", "pipeline"])
def test_versions_that_only_the_user_can_rank_ask_for_a_filter(tmp_path, entity):
    rest(tmp_path, *(f"{entity}-{value}_{TOY}" for value in "ab"))
    with pytest.raises(UsageError, match=f'"{entity}": "a"'):
        runs(tmp_path)
    (path := tmp_path / "f.json").write_text(json.dumps({"bold": {entity: "b"}}))
    assert chosen(tmp_path, bids_filter_file=path) == [f"{entity}-b_{TOY}"]


def test_several_tasks_are_pooled_and_one_person_needs_only_one(tmp_path):
    lay_out(
        tmp_path,
        f"task-resting_{TOY}",
        f"task-faces_{TOY}",
        f"sub-02/func/sub-02_task-Resting_{TOY}",
    )
    both = ("resting", "Resting")
    assert [run.source.get("task") for run in runs(tmp_path, task_id=both)] == list(both)
    assert len(runs(tmp_path, task_id=both, participant_label=("02",))) == 1


def test_pooled_tasks_at_the_group_level(app, cohort, tmp_path):
    for path in [*(tmp_path / "in").glob("sub-0[12]/func/*")]:
        path.rename(path.with_name(path.name.replace("task-rest", "task-Rest")))
    for path in (tmp_path / "out").glob("sub-0[12]/func/*"):
        path.unlink()
    app("participant", "--task-id", "Rest")
    assert app("group", "--dry-run").code == 64
    listed = app("group", "--dry-run", "--task-id", "rest", "Rest").text
    assert listed.count("\tAD") + listed.count("\tcontrol") == 24


@pytest.mark.parametrize(
    "line",
    ["--task-id a in out group", "in out --task-id a group", "in out group --task-id task-a"],
)
def test_one_task_may_still_stand_before_the_folders(line):
    assert make_settings(vars(build_parser().parse_args(line.split()))).selection.task_id == ("a",)


def test_the_atlass_own_space_comes_first(tmp_path):
    rest(tmp_path, *(f"{space}_{BOLD}" for space in (SPACE, SIX, "space-MNIInfant")))
    for space in ("MNI152NLin6Asym", "MNIInfant"):
        assert chosen(tmp_path, atlas=f"tpl-{space}_atlas-A_dseg.nii.gz") == [
            f"space-{space}_{BOLD}"
        ]


def test_a_cohort_follows_the_flag_or_the_atlas_or_is_asked_for(tmp_path):
    rest(tmp_path, *(f"space-MNIInfant_cohort-{k}_{BOLD}" for k in (1, 2)))
    words = ["in", "out", "participant", "--space", "MNIInfant:cohort-2"]
    second = [f"space-MNIInfant_cohort-2_{BOLD}"]
    assert chosen(tmp_path, space=build_parser().parse_args(words).space) == second
    assert chosen(tmp_path, atlas="tpl-MNIInfant_cohort-2_atlas-A_dseg.nii.gz") == second
    with pytest.raises(UsageError, match="--space MNIInfant:cohort-1"):
        runs(tmp_path, space="MNIInfant")
    with pytest.raises(NoInputError, match="MNIInfant:cohort-1, MNIInfant:cohort-2"):
        runs(tmp_path, space="MNIInfant:cohort-3")


def test_an_atlas_file_chooses_among_series_by_its_label(tmp_path):
    rest(tmp_path, "seg-Toy6_timeseries.tsv", "seg-Toy12_timeseries.tsv")
    assert chosen(tmp_path, atlas="seg-Toy6_dseg.tsv") == ["seg-Toy6_timeseries.tsv"]
    with pytest.raises(UsageError, match=r'--bids-filter-file.*"seg"'):
        runs(tmp_path, atlas="mine.tsv")


@pytest.mark.parametrize(
    ("there", "atlas", "words"),
    [
        ("hemi-L_space-fsnative_bold.func.gii", None, "GIFTI surfaces, which are not read"),
        (f"{SPACE}_{BOLD}", "a.dlabel.nii", "--cifti-output"),
        (f"{SIX}_desc-denoised_bold.nii.gz", None, "processed in another way"),
    ],
)
def test_the_true_cause_of_no_runs_is_named(tmp_path, there, atlas, words):
    with pytest.raises(NoInputError, match=words):
        runs(rest(tmp_path, there, "desc-hmc_boldref.nii.gz"), atlas=atlas)
