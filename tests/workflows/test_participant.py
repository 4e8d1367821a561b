import json

import nibabel as nib
import numpy as np
import pytest
from nilearn.maskers import NiftiSpheresMasker
from nilearn.signal import clean

from sdncmv_bids import CLIME
from tests.builders import (
    AFFINE,
    CENTRES,
    NINE,
    SHAPE,
    SPACE,
    bold_values,
    confound_table,
    coupled_series,
    only,
    read,
    sidecar,
    tables,
    write,
    write_image_run,
    write_series,
)


@pytest.fixture
def source(tmp_path):
    return tmp_path / "in"


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out"


def test_series_and_network_match_an_independent_computation(on_images, source, output):
    image, confounds = write_image_run(source)
    table = confound_table().assign(non_steady_state_outlier00=(np.arange(100) == 0) * 1)
    table.loc[[30, 31], "framewise_displacement"] = 0.9
    write(confounds, table)
    assert on_images().code == 0
    raw = NiftiSpheresMasker(CENTRES, 5, standardize=None).fit_transform(image).astype(float)
    kept = np.setdiff1d(np.arange(99), [29, 30])
    expected = clean(
        raw[1:],
        confounds=table[NINE][1:],
        sample_mask=kept,
        t_r=2.0,
        high_pass=0.01,
        low_pass=0.1,
        standardize=None,
    )
    path = only(output, "*_timeseries.tsv")
    assert read(path).to_numpy() == pytest.approx(expected - expected.mean(axis=0), abs=1e-2)
    about = sidecar(path)
    assert (about["DroppedVolumes"], about["ConfoundRegressors"]) == ([0, 30, 31], NINE)
    assert about["DegreesOfFreedom"] == pytest.approx(97 * 0.09 / 0.25 - 9)
    assert about["MeanFramewiseDisplacement"] == pytest.approx(
        table["framewise_displacement"].mean()
    )
    network, path = CLIME().fit(read(path)), only(output, "*_relmat.tsv")
    assert read(path).set_index("Node").to_numpy() == pytest.approx(
        network.partial_correlation_, abs=1e-4
    )
    assert sidecar(path)["Dens"] == pytest.approx(0.5, abs=0.002)


def test_expected_files_with_power_nodes_beyond_the_field_of_view(app, source, output):
    for run in "12":
        write_image_run(source, f"sub-01_ses-a_task-rest_run-{run}", seed=int(run))
    before = sorted(source.rglob("*"))
    ran = app(
        "participant", "--radius", "6", "--participant_label", "sub-01", "--session-id", "ses-a"
    )
    assert ran.code == 0
    assert "63 pairs of spheres overlap" in ran.text
    stem = f"sub-01/ses-a/func/sub-01_ses-a_task-rest{{}}_{SPACE}_atlas-Power264_stat-"
    runs = [
        stem.format(f"_run-{k}") + end
        for k in "12"
        for end in ("mean_timeseries.tsv", "coverage_bold.tsv")
    ]
    assert set(tables(output)) == {
        "atlas-Power264_dseg.tsv",
        *runs,
        stem.format("") + "partialcorrelation_relmat.tsv",
    }
    series, coverage = read(output / runs[0]), read(output / runs[1])["coverage"]
    assert series.shape == (100, 264)
    assert series.isna().all().tolist() == (coverage < 0.5).tolist()
    assert 0 < (coverage >= 0.5).sum() < 264
    assert sidecar(output / "dataset_description")["GeneratedBy"][0]["Name"] == "sdncmv-bids"
    assert "Power" in sidecar(output / "atlas-Power264_description")["Description"]
    assert "radius 6 mm" in (output / "logs/CITATION.md").read_text()
    assert sorted(source.rglob("*")) == before


@pytest.mark.parametrize("header", [0, 1, 2000])
def test_the_sidecars_repetition_time_wins_and_a_bad_header_alone_is_named(
    on_images, source, output, header
):
    path, _ = write_image_run(source)
    image = nib.Nifti1Image(bold_values(), AFFINE)
    image.header.set_zooms((3, 3, 3, header))
    image.to_filename(path)
    assert on_images().code == 0
    assert sidecar(only(output, "*_timeseries.tsv"))["RepetitionTime"] == 2
    only(source, "*_bold.json").unlink()
    ran = on_images()
    assert ran.code == 65
    assert f"TR of {header} s cannot be trusted" in ran.text


def test_a_slow_scan_gets_only_the_high_pass(on_images, source, output):
    write_image_run(source, tr=7)
    assert "only the high-pass is applied" in on_images().text
    assert sidecar(only(output, "*_timeseries.tsv"))["PassBand"] == [0.01, 0]


def spoil(fault, image, confounds):
    if fault == "rows":
        write(confounds, confound_table(90))
    elif fault == "truncated":
        image.write_bytes(image.read_bytes()[: image.stat().st_size // 2])
    elif fault == "3d":
        nib.Nifti1Image(bold_values()[..., 0], AFFINE).to_filename(image)
    elif fault == "milliseconds":
        image.with_name(image.name.replace(".nii.gz", ".json")).write_text(
            '{"RepetitionTime": 2000}'
        )
    elif fault == "dangling":
        image.unlink()
        image.symlink_to("../../.git/annex/objects/absent")
    elif fault == "terabyte":
        header = nib.Nifti1Header()
        header.set_data_shape((2000, 2000, 2000, 100))
        image.unlink()
        image.with_suffix("").write_bytes(header.binaryblock + bytes(4))


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("rows", ["90 rows", "100 volumes"]),
        ("truncated", ["truncated", "of its 100 volumes"]),
        ("3d", ["3 dimensions", "a run has 4"]),
        ("milliseconds", ["RepetitionTime of 2000", "seconds"]),
        ("dangling", ["datalad get"]),
        ("terabyte", ["limit is 20,000,000 voxels"]),
    ],
)
def test_a_bad_run_fails_by_name_and_the_others_go_on(on_images, source, output, fault, words):
    spoil(fault, *write_image_run(source, "sub-01_task-rest_run-1"))
    write_image_run(source, "sub-01_task-rest_run-2")
    write_image_run(source, "sub-02_task-rest")
    ran = on_images()
    assert ran.code == 65
    assert all(word in ran.text for word in ["sub-01_task-rest_run-1_", *words])
    assert len(list(output.rglob("*_relmat.tsv"))) == 2


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("moving", "Too short: 20 of 100"),
        ("short", "Too short: 30 of 30"),
        ("freedom", "degrees of freedom"),
        ("no confounds", "no confounds file"),
    ],
)
def test_an_unfit_run_is_excluded_and_is_no_failure(on_images, source, output, fault, reason):
    confounds = write_image_run(source, volumes={"short": 30, "freedom": 62}.get(fault, 100))[1]
    if fault == "moving":
        write(confounds, confound_table().assign(framewise_displacement=[0.1] * 20 + [2] * 80))
    elif fault == "no confounds":
        confounds.unlink()
    ran = on_images()
    assert (ran.code, reason in ran.text) == (0, True)
    assert reason in sidecar(only(output, "*_record.json"))["ExcludedRuns"]["sub-01_task-rest"]
    assert not list(output.rglob("*_relmat.tsv"))


def test_links_are_read_under_their_own_names(on_images, source, output, tmp_path):
    for k, path in enumerate(write_image_run(source)):
        path.symlink_to(path.rename(tmp_path / f"MD5E-s{k}"))
    assert on_images().code == 0
    assert sidecar(only(output, "*_timeseries.tsv"))["Sources"][0].endswith(
        "desc-preproc_bold.nii.gz"
    )
    before = tables(output)
    (tmp_path / "MD5E-s0").unlink()
    assert "datalad get" in on_images().text
    assert tables(output) == before


def test_templateflow_lends_its_mask_but_not_a_placeholder(on_images, source, output, tmp_path):
    write_image_run(source)
    only(source, "*_mask.nii.gz").unlink()
    folder = tmp_path / "templateflow" / "tpl-MNI152NLin2009cAsym"
    folder.mkdir(parents=True)
    (mask := folder / "tpl-MNI152NLin2009cAsym_res-02_desc-brain_mask.nii.gz").touch()
    assert "every voxel that varies" in on_images().text
    assert "ICBM 152" in (output / "logs/CITATION.md").read_text()
    left = (np.indices((40, 40, 40))[0] < 20).astype(np.uint8)
    nib.Nifti1Image(left, nib.affines.from_matvec(2 * np.eye(3), [-40] * 3)).to_filename(mask)
    (folder / "template_description.json").write_text(
        '{"Name": "Local", "ReferencesAndLinks": ["doi:10.0/x"]}'
    )
    assert "TemplateFlow's is used" in on_images().text
    assert read(only(output, "*_bold.tsv"))["coverage"].tolist() == [1] * 4 + [0] * 4
    assert "(Local; doi:10.0/x)" in (output / "logs/CITATION.md").read_text()


def test_power_is_refused_in_a_space_it_was_not_made_for(app, source):
    write_image_run(source, space="space-MNIInfant")
    ran = app("participant", "--space", "MNIInfant")
    assert (ran.code, "adult MNI152" in ran.text) == (64, True)


def test_a_label_image_as_the_atlas(app, source, output, tmp_path):
    write_image_run(source)
    labels = np.zeros(SHAPE, np.int16)
    labels[:3], labels[4:7], labels[8:11] = 10, 30, 20
    nib.Nifti1Image(labels, AFFINE).to_filename(tmp_path / "atlas-Slabs_dseg.nii.gz")
    write(
        tmp_path / "atlas-Slabs_dseg.tsv",
        {"index": [30, 0, 10, 20], "name": ["middle", "none", "left", "right"]},
    )
    assert app("participant", "--atlas", tmp_path / "atlas-Slabs_dseg.nii.gz").code == 0
    nodes = read(output / "atlas-Slabs_dseg.tsv")
    assert (nodes["name"].tolist(), nodes["x"].tolist()) == (
        ["left", "right", "middle"],
        [-15, 9, -3],
    )
    assert read(only(output, "*_timeseries.tsv")).columns.tolist() == ["left", "right", "middle"]


def test_reruns_redo_only_what_changed_and_a_mistake_erases_nothing(
    on_images, source, output, tmp_path
):
    for person in "12":
        write_image_run(source, f"sub-0{person}_task-rest", seed=int(person))
    keep = ("--work-dir", tmp_path / "work")
    on_images(*keep)
    first = tables(output)
    assert "up to date: 2" in on_images(*keep).text
    only(output / "sub-01", "*_relmat.tsv").unlink()
    assert "up to date: 1" in on_images(*keep).text
    assert on_images("--confounds", "typo", *keep).code == 65
    assert tables(output) == first
    for options in (
        ["--dens-level", "0.3"],
        ["--denoise", "none"],
        ["--preset", "paper"],
        ["--whiten"],
        ["--covariance", "huber"],
    ):
        assert on_images(*options, *keep).code == 0
        changed = [name for name, content in tables(output).items() if first[name] != content]
        assert sum("relmat" in name for name in changed) == 2
    write_image_run(source, "sub-02_task-rest", seed=9)
    on_images(*keep)
    assert {name[:6] for name, content in tables(output).items() if first[name] != content} == {
        "sub-02"
    }


def test_xcp_d_series_are_censored_not_denoised_and_not_counted_twice(app, source, output):
    rng = np.random.default_rng(0)
    first, second = coupled_series(rng, 0.5, 100), 1000 * coupled_series(rng, 0.5, 70)
    ending = f"{SPACE}_seg-Toy_stat-mean_timeseries.tsv"
    path = write_series(source, "sub-01_task-rest_run-1", first, ending)
    write_series(
        source,
        "sub-01_task-rest_run-2",
        second[:, ::-1],
        ending,
        [f"roi{k}" for k in range(12, 0, -1)],
    )
    write_series(source, "sub-01_task-rest", np.vstack([first, second]), ending)
    write(
        path.with_name("sub-01_task-rest_run-1_outliers.tsv"),
        {"framewise_displacement": (np.arange(100) < 5) * 1},
    )
    write(
        path.with_name("sub-01_task-rest_run-1_motion.tsv"),
        {"framewise_displacement": np.full(100, 0.25)},
    )
    nodes = {
        "index": range(12),
        "label": [f"roi{k + 1}" for k in range(12)],
        "x": range(12),
        "y": 0,
        "z": 0,
    }
    write(source / "atlases/atlas-Toy/atlas-Toy_dseg.tsv", nodes)
    assert app("participant").code == 0
    written = only(output, "*run-1*_timeseries.tsv")
    assert read(written).to_numpy() == pytest.approx(first[5:])
    assert (sidecar(written)["DroppedVolumes"], sidecar(written)["MeanFramewiseDisplacement"]) == (
        [0, 1, 2, 3, 4],
        0.25,
    )
    joined = np.vstack([(run - run.mean(0)) / run.std(0) for run in (first[5:], second)])
    assert read(only(output, "*_relmat.tsv")).iloc[:, 1:].to_numpy() == pytest.approx(
        CLIME().fit(joined).partial_correlation_, abs=1e-5
    )
    assert read(output / "atlas-Toy_dseg.tsv")["x"].tolist() == list(range(12))


def test_giga_connectome_series_ask_which_atlas_and_strategy(app, source, output, tmp_path):
    series = coupled_series(np.random.default_rng(0), 0.5)
    for ending in (
        "seg-A_desc-denoiseSimple",
        "seg-B_desc-denoiseSimple",
        "seg-B_desc-denoiseScrubbing",
    ):
        write_series(source, "sub-1_task-rest", series, f"{ending}_timeseries.tsv", list(range(12)))
    assert "Choose one with --atlas" in app("participant").text
    assert "--bids-filter-file" in app("participant", "--atlas", "B").text
    (tmp_path / "f.json").write_text(json.dumps({"bold": {"desc": "denoiseSimple"}}))
    assert app("participant", "--atlas", "B", "--bids-filter-file", tmp_path / "f.json").code == 0
    assert read(only(output, "*atlas-B*_timeseries.tsv")).to_numpy() == pytest.approx(series)


def test_too_many_nodes_are_refused_with_the_limit(app, source):
    path = write_series(source, "sub-1_task-rest", np.zeros((1, 3)))
    path.write_text(
        "\t".join(f"n{k}" for k in range(100_000)) + "\n" + "\t".join(["0.5"] * 100_000)
    )
    ran = app("participant")
    assert (ran.code, "100,000 nodes. The limit is 3 to 1,200" in ran.text) == (65, True)


def test_a_person_who_moved_much_is_named(on_images, source):
    confounds = write_image_run(source)[1]
    write(confounds, confound_table().assign(framewise_displacement=[0.1] * 90 + [9] * 10))
    assert "sub-01 moved more than 0.5 mm" in on_images().text
