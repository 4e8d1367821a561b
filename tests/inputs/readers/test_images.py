import numpy as np
import pytest

from sdncmv_bids.errors import DataError
from sdncmv_bids.inputs.formats.confounds import Confounds
from sdncmv_bids.series.breathing import without_breathing
from sdncmv_bids.settings import SeriesSettings
from tests.builders import MOTION, NINE, confound_table, only, read, sidecar, write, write_image_run

BLOCK = (np.arange(100) // 10 % 2).astype(float)


def wave(per_minute, seconds, volumes=400):
    return np.sin(2 * np.pi * per_minute / 60 * seconds * np.arange(volumes) + 1)[:, None]


@pytest.mark.parametrize("seconds", [0.8, 1.5, 2.0, 2.5], ids=lambda s: f"TR {s}")
def test_breathing_goes_and_slow_movement_stays_also_where_it_is_aliased(seconds):
    slow = wave(0.5, seconds)
    left = without_breathing((15, 21), seconds, slow + wave(18, seconds))
    assert left[30:-30] == pytest.approx(slow[30:-30], abs=0.03)


def test_a_band_that_folds_onto_stillness_is_refused():
    with pytest.raises(DataError, match="cannot be told from slow movement"):
        without_breathing((15, 21), 3.0, wave(18, 3.0))


def test_filtered_motion_gives_the_displacement_and_every_expansion(tmp_path):
    table = confound_table().assign(trans_x_power2=7.0, trans_x_derivative1=7.0)
    confounds = Confounds(write(tmp_path / "c.tsv", table))
    confounds.filter_motion(lambda motion: motion / 2, 0)
    names, values = confounds.regressors(SeriesSettings(denoise="36P"), 0)
    assert values[:, names.index("trans_x_power2")] == pytest.approx(table["trans_x"] ** 2 / 4)
    assert values[1:, names.index("trans_x_derivative1")] == pytest.approx(
        table["trans_x"].diff()[1:] / 2
    )
    assert values[:, names.index("csf")] == pytest.approx(table["csf"])
    steps = table[MOTION].diff().abs() @ np.repeat([0.5, 25], 3)
    assert confounds.displacement()[1:] == pytest.approx(steps[1:])


def test_a_still_head_that_breathes_is_kept_and_a_jerk_is_censored(on_images, tmp_path):
    confounds = write_image_run(tmp_path / "in", volumes=375, tr=0.8)[1]
    table = confound_table(375).drop(columns="framewise_displacement")
    table[MOTION] = 0.0
    table["trans_y"] = 0.3 * wave(18, 0.8, 375)[:, 0] + (np.arange(375) >= 200)
    write(confounds, table)
    assert "Too short" in on_images("--fd-threshold", "0.2").text
    on_images("--fd-threshold", "0.2", "--motion-filter", "15", "21")
    dropped = sidecar(only(tmp_path / "out", "*_timeseries.tsv"))["DroppedVolumes"]
    assert 200 in dropped and len(dropped) < 10
    assert "15 to 21 breaths" in (tmp_path / "out/logs/CITATION.md").read_text()
    assert "not Hz" in on_images("--motion-filter", "0.2", "0.4").text
    assert on_images("--motion-filter", "21", "15").code == 64


@pytest.mark.parametrize(
    ("name", "options", "added"),
    [
        ("sub-01/func/sub-01_task-rest_run-01_desc-confounds", ["--confounds", "block"], ["block"]),
        ("task-rest", [], ["block", "pulse"]),
    ],
)
def test_more_regressors_act_as_columns_of_fmripreps_own_table(
    on_images, tmp_path, name, options, added
):
    confounds = write_image_run(tmp_path / "in", "sub-01_task-rest_run-1")[1]
    more, folder = {"block": BLOCK, "pulse": np.cos(np.arange(100))}, tmp_path / "more"
    write(folder / f"{name}_timeseries.tsv", more)
    write(folder / "sub-01_task-rest_run-2_timeseries.tsv", {"other": BLOCK})
    assert on_images("--confounds-dir", folder, *options).code == 0
    write(confounds, confound_table().assign(**more))
    on_images("--confounds", *added, output=tmp_path / "expected")
    ours, expected = (only(tmp_path / each, "*_timeseries.tsv") for each in ("out", "expected"))
    assert read(ours).to_numpy() == pytest.approx(read(expected).to_numpy())
    assert sidecar(ours)["ConfoundRegressors"] == [*NINE, *added]


@pytest.mark.parametrize(
    ("name", "table", "words"),
    [
        ("sub-02_task-rest", {"block": BLOCK}, "has no table for sub-01_task-rest"),
        ("sub-01_task-rest", {"block": BLOCK[4:]}, "has 96 rows"),
        ("sub-01_task-rest", {"csf": BLOCK}, "both have a column 'csf'"),
    ],
)
def test_regressors_that_do_not_fit_are_named(on_images, tmp_path, name, table, words):
    write_image_run(tmp_path / "in")
    write(tmp_path / "more" / f"{name}_timeseries.tsv", table)
    ran = on_images("--confounds-dir", tmp_path / "more")
    assert (ran.code, words in ran.text) == (65, True)


def test_an_empty_tissue_column_names_a_strategy_without_it(on_images, tmp_path):
    write(write_image_run(tmp_path / "in")[1], confound_table().assign(csf=np.nan))
    assert "mask is empty, so the file is not damaged" in on_images().text
    assert on_images("--denoise", "none", "--radius", "1").code == 0
    assert read(only(tmp_path / "out", "*_bold.tsv"))["voxels"].tolist() == [1] * 8
    assert "not Fisher z" in sidecar(only(tmp_path / "out", "*_relmat.tsv"))["Description"]
