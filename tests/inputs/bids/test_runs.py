import json
import os
import re

import pytest

from sdncmv_bids.errors import DataError, NoInputError, UsageError
from sdncmv_bids.inputs.bids.finding import find_scans
from sdncmv_bids.inputs.bids.source_folder import find_source
from sdncmv_bids.settings import Selection, Settings
from tests.builders import SHARED, SPACE, needs_shared

BOLD, MASK = "desc-preproc_bold.nii.gz", "desc-brain_mask.nii.gz"
CONFOUNDS, SIX = "desc-confounds_timeseries.tsv", "space-MNI152NLin6Asym"


def lay_out(root, *names):
    for name in names:
        path = root / (name if "/" in name else f"sub-01/func/sub-01_{name}")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    return root


def runs(root, **selection):
    return [run for scan in find_scans(root, Selection(**selection))[0] for run in scan.runs]


def tail(path):
    return path and path.name.removeprefix("sub-01_")


def test_one_image_a_run_by_preference_and_logged(tmp_path, caplog):
    order = [f"{SPACE}_res-02_", f"{SPACE}_", f"{SPACE}_res-1_", f"{SIX}_res-2_"]
    others = [BOLD, f"echo-1_{BOLD}", f"space-T1w_{BOLD}", "space-fsLR_den-91k_bold.dtseries.nii"]
    others += [f"{SIX}_desc-smoothAROMAnonaggr_bold.nii.gz", f"part-phase_{SPACE}_{BOLD}"]
    lay_out(
        tmp_path, *(f"task-rest_{name}" for name in (*others, *(each + BOLD for each in order)))
    )
    caplog.set_level("INFO", "sdncmv_bids")
    for expected in order:
        (run,) = runs(tmp_path)
        assert tail(run.source.path) == f"task-rest_{expected}{BOLD}"
        run.source.path.unlink()
    assert "of 4 for that run" in caplog.text
    with pytest.raises(NoInputError, match=r"T1w, fsLR, native.*--output-spaces"):
        runs(tmp_path)


def test_each_run_gets_its_own_files_and_name(tmp_path):
    stems = [
        "run-1",
        "run-01",
        "run-10",
        "run-pre",
        "acq-a_run-1",
        "ce-b_run-1",
        "dir-AP_run-1",
        "run-2_part-mag",
    ]
    endings = [
        f"{SPACE}_res-2_{BOLD}",
        f"{SPACE}_res-02_{MASK}",
        f"{SPACE}_res-1_{MASK}",
        CONFOUNDS,
    ]
    lay_out(tmp_path, *(f"task-rest_{stem}_{ending}" for stem in stems for ending in endings))
    lay_out(
        tmp_path,
        f"sub-01/func/.sub-01_task-rest_run-3_{SPACE}_{BOLD}.Gs7pCj",
        f"task-rest_run-4_{SPACE}_{BOLD}.part",
    )
    found = runs(tmp_path)
    assert sorted(run.name for run in found) == sorted(f"sub-01_task-rest_{stem}" for stem in stems)
    for run in found:
        assert (run.mask.name, run.confounds.name) == (
            f"{run.name}_{endings[1]}",
            f"{run.name}_{CONFOUNDS}",
        )


def test_another_spelling_serves_but_never_another_runs_file(tmp_path):
    images = (
        f"task-rest_{stem}_{SPACE}_{BOLD}"
        for stem in ("run-1", "run-01", "run-2_part-mag", "run-3")
    )
    lay_out(
        tmp_path, *images, *(f"task-rest_{stem}{CONFOUNDS}" for stem in ("run-1_", "run-02_", ""))
    )
    assert [tail(run.confounds) for run in runs(tmp_path)] == [
        None,
        f"task-rest_run-1_{CONFOUNDS}",
        f"task-rest_run-02_{CONFOUNDS}",
        None,
    ]


def test_names_from_before_fmriprep_1_2_with_sidecars_in_the_raw_dataset(tmp_path):
    source = tmp_path / "derivatives" / "fmriprep"
    endings = [f"{SPACE}_preproc.nii.gz", f"{SPACE}_brainmask.nii.gz", "confounds.tsv"]
    lay_out(source, *(f"task-rest_bold_{ending}" for ending in endings))
    lay_out(tmp_path, "./task-rest_bold.json", "./task-other_bold.json", "task-rest_bold.json")
    (run,) = find_scans(source, Selection(), raw=tmp_path)[0][0].runs
    assert [tail(path) for path in (run.source.path, run.mask, run.confounds)] == [
        f"task-rest_bold_{e}" for e in endings
    ]
    assert [path.name for path in run.sidecars] == [
        "task-rest_bold.json",
        "sub-01_task-rest_bold.json",
    ]


def test_tasks(tmp_path):
    lay_out(tmp_path, *(f"task-{task}_{SPACE}_{BOLD}" for task in ("faces", "nback")))
    with pytest.raises(UsageError, match=r"faces, nback.*--task-id"):
        runs(tmp_path)
    with pytest.raises(NoInputError, match=r"no task rest.*faces, nback"):
        runs(tmp_path, task_id=("rest",))
    lay_out(
        tmp_path,
        f"task-restingstate_{SPACE}_{BOLD}",
        f"sub-02/func/sub-02_task-faces_{SPACE}_{BOLD}",
    )
    scans, without = find_scans(tmp_path, Selection())
    assert ([scan.task for scan in scans], without[0].participant_id) == (
        ["restingstate"],
        "sub-02",
    )


def test_level_minimal_is_named(tmp_path):
    with pytest.raises(NoInputError, match="--level full"):
        runs(lay_out(tmp_path, "task-rest_desc-hmc_boldref.nii.gz"))


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ({"run": [1, float("nan")]}, ["01"]),
        ({"run": ["2", "3"]}, ["02", "03"]),
        ({"acquisition": None}, ["01", "02"]),
        ({"acq": "*"}, ["03"]),
    ],
)
def test_filter_files(tmp_path, query, expected):
    lay_out(
        tmp_path,
        *(f"task-rest_{stem}_{SPACE}_{BOLD}" for stem in ("run-01", "run-02", "acq-x_run-03")),
    )
    path = tmp_path / "filter.json"
    path.write_text(json.dumps({"t1w": {"run": 9}, "bold": query | {"suffix": "bold"}}), "utf-16")
    assert (
        sorted(run.source.get("run") for run in runs(tmp_path, bids_filter_file=path)) == expected
    )
    path.write_text('{"bold": {"sesion": "1"}}')
    with pytest.raises(DataError, match="'sesion', which is no BIDS entity"):
        runs(tmp_path, bids_filter_file=path)


def test_one_label_opens_no_other_persons_folder(tmp_path, monkeypatch):
    lay_out(tmp_path, *(f"sub-{k}/func/sub-{k}_task-rest_{SPACE}_{BOLD}" for k in range(50)))
    listed, listdir = [], os.listdir
    monkeypatch.setattr(os, "listdir", lambda folder: listed.append(str(folder)) or listdir(folder))
    assert len(runs(tmp_path, participant_label=("7",))) == 1
    assert {part for folder in listed for part in folder.split("/") if part.startswith("sub-")} == {
        "sub-7"
    }


@pytest.mark.parametrize(
    "inside", [".", "fmriprep", "derivatives/fmriprep-23.2", "derivatives/fmriprep/fmriprep"]
)
def test_the_source_is_found(tmp_path, inside):
    lay_out(tmp_path / inside, f"task-rest_{SPACE}_{BOLD}")
    assert find_source(Settings(tmp_path, tmp_path / "out")) == tmp_path / inside


@needs_shared
@pytest.mark.parametrize(
    "listing", sorted(SHARED.glob("fmriprep/layouts/*/files.txt")), ids=lambda p: p.parent.name
)
def test_real_layouts(tmp_path, listing):
    names = listing.read_text().split()
    source = find_source(
        Settings(lay_out(tmp_path, *(f"./{name}" for name in names)), tmp_path / "out")
    )
    if "minimal" in listing.parent.name:
        with pytest.raises(NoInputError, match="--level minimal"):
            runs(source)
        return
    for run in runs(source):
        prefix = run.source.path.name.split("_space-")[0]
        assert run.confounds.name.startswith((f"{prefix}_desc-confounds", f"{prefix}_confounds"))
        assert run.mask.name == run.source.path.name.replace("preproc_bold", "brain_mask").replace(
            "_preproc", "_brainmask"
        )
        own = run.source.path.with_name(run.source.path.name.replace(".nii.gz", ".json"))
        # By BIDS's rule, a sidecar with fewer entities applies too, and the run's own comes last.
        general = (f"{prefix}_desc-preproc_bold.json", re.sub(r"_res-[^_]+", "", own.name))
        expected = dict.fromkeys([*map(own.with_name, general), own])
        assert run.sidecars == tuple(path for path in expected if path.exists())
