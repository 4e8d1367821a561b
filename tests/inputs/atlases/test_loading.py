import nibabel as nib
import numpy as np
import pytest

from sdncmv_bids.errors import DataError, NoInputError, UsageError
from sdncmv_bids.inputs.atlases.extraction import extract, open_run
from sdncmv_bids.inputs.atlases.naming import atlas_request
from sdncmv_bids.inputs.atlases.parcellations import load_parcellation
from sdncmv_bids.outputs.scan_settings import describe_difference
from tests.builders import AFFINE, sphere_table, write, write_image_run
from tests.label_images import slabs, write_labels

ADULT = "MNI152NLin2009cAsym"


def labels_of(path):
    return load_parcellation(str(path)).atlas.labels


def test_each_size_of_an_atlas_has_its_own_label_and_table(tmp_path):
    for count in (3, 4):
        ending = f"atlas-Toy2018_desc-{count}Parcels_dseg"
        names = [f"7Networks_LH_{'Vis' if k else 'Cont'}_{count}{k}" for k in range(count)]
        write(tmp_path / f"tpl-X_{ending}.tsv", {"index": range(1, count + 1), "name": names})
        path = write_labels(tmp_path / f"tpl-X_res-02_{ending}.nii.gz", range(1, count + 1))
        atlas = load_parcellation(str(path)).atlas
        assert (atlas.name, atlas.labels) == (f"Toy2018{count}Parcels", tuple(names))
        assert atlas.modules == ("Cont", *["Vis"] * (count - 1))
    assert atlas_request(str(path)).among(["Toy2018", "Toy20183Parcels"]) == ["Toy2018"]


@pytest.mark.parametrize(
    ("table", "rows"),
    [
        ("atlas-Other_dseg", 3),
        ("atlas-Toy_desc-b_dseg", 3),
        ("atlas-Toy_dseg", 9),
        ("atlas-Toy_dseg", 2),
    ],
)
def test_a_table_of_another_atlas_is_not_used(tmp_path, caplog, table, rows):
    write(
        tmp_path / f"{table}.tsv", {"index": range(1, rows + 1), "name": list("ABCDEFGHI")[:rows]}
    )
    path = write_labels(tmp_path / "atlas-Toy_desc-a_dseg.nii.gz", [1, 2, 3])
    assert labels_of(path) == ("label001", "label002", "label003")
    assert "No table names the regions" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "1\tA\n2\tB\n3\tC\n",
        "1.0,A\n2.0,B\n3.0,C\n",
        "3 C 255\n1 A 0\n2 B 7\n",
        "index\tname\n0\tA\n1\tB\n2\tC\n",
        "index\tname\n0\tBackground\n1\tA\n2\tB\n3\tC\n4\tD\n",
    ],
)
def test_tables_without_a_header_or_counted_from_0_name_the_right_regions(tmp_path, caplog, text):
    (tmp_path / "toy.tsv").write_text(text)
    assert labels_of(write_labels(tmp_path / "toy.nii.gz", [1, 2, 3])) == tuple("ABC")
    assert not caplog.text


def test_a_doubtful_table_is_warned_of_and_a_short_one_refused(tmp_path, caplog):
    path = write_labels(tmp_path / "toy.nii.gz", [1, 2, 3])
    write(tmp_path / "toy.tsv", {"index": range(4), "name": list("ABCD")})
    assert labels_of(path) == tuple("BCD")
    assert "off by one" in caplog.text
    write(tmp_path / "toy.tsv", {"index": range(3), "name": ["Background", "A", "B"]})
    with pytest.raises(DataError, match="no row for label 3"):
        labels_of(path)


@pytest.mark.parametrize("dtype", ["int16", "uint8"])
def test_labels_stored_with_a_scale_factor_are_rounded_and_fractions_refused(tmp_path, dtype):
    path, volume = tmp_path / "toy.nii", slabs(range(201)).astype(float)
    nib.Nifti1Image(volume, AFFINE, dtype=dtype).to_filename(path)
    assert load_parcellation(str(path)).values == tuple(range(1, 201))
    nib.Nifti1Image(volume + np.eye(14, 11) * 0.45, AFFINE, dtype=dtype).to_filename(path)
    with pytest.raises(DataError, match="fractions"):
        labels_of(path)


@pytest.mark.parametrize(
    ("name", "space", "cohort", "outcome"),
    [
        (f"tpl-{ADULT}", ADULT, None, "silent"),
        ("desc-mine", "MNIInfant", "2", "silent"),
        ("tpl-MNIPediatricAsym_cohort-2", "MNIPediatricAsym", "2", "silent"),
        ("tpl-MNI152NLin6Asym", ADULT, None, "warned"),
        ("space-MNI", ADULT, None, "warned"),
        ("tpl-MNI152NLin6Asym", "MNIInfant", "2", "refused"),
        ("space-MNIInfant", ADULT, None, "refused"),
        (f"space-{ADULT}", "T1w", None, "refused"),
        ("tpl-MNIPediatricAsym_cohort-2", "MNIPediatricAsym", "1", "refused"),
    ],
)
def test_an_atlas_of_another_space(tmp_path, caplog, name, space, cohort, outcome):
    path = sphere_table(tmp_path).rename(tmp_path / f"{name}_atlas-Toy_dseg.tsv")
    nodes = load_parcellation(str(path))
    if outcome == "refused":
        with pytest.raises(UsageError, match=f"was made for .* the runs are in {space}"):
            nodes.check_space(space, cohort)
    else:
        nodes.check_space(space, cohort)
    assert ("was made for" in caplog.text) == (outcome == "warned")


@pytest.fixture
def schaefer(tmp_path):
    """Returns where one of TemplateFlow's atlases belongs, in a folder that is empty so far."""
    name = f"tpl-{ADULT}_res-02_atlas-Schaefer2018_desc-100Parcels7Networks_dseg.nii.gz"
    return tmp_path / "templateflow" / f"tpl-{ADULT}" / name


@pytest.mark.parametrize(
    "option",
    [
        "Schaefer2018:100Parcels7Networks",
        "atlas-Schaefer2018_desc-100Parcels7Networks",
        "schaefer2018100parcels7networks",
        "Schaefer100Parcels7",
    ],
)
def test_a_templateflow_atlas_is_found_by_name(schaefer, option):
    write_labels(schaefer, [1, 2, 3])
    nodes = load_parcellation(option, ADULT)
    assert (nodes.image, nodes.atlas.name) == (schaefer, "Schaefer2018100Parcels7Networks")
    assert atlas_request(option).among([nodes.atlas.name, "Power264"]) == [nodes.atlas.name]


def test_an_atlas_that_is_not_on_disk_gets_the_command_that_fetches_it(schaefer):
    with pytest.raises(NoInputError) as caught:
        load_parcellation("Schaefer2018:100Parcels7Networks", ADULT)
    assert str(caught.value).endswith(
        f"templateflow get {ADULT} --resolution 2 --atlas Schaefer2018 "
        "--desc 100Parcels7Networks --suffix dseg"
    )
    assert not schaefer.exists()


def test_an_unclear_or_unknown_name_lists_the_choices(schaefer):
    with pytest.raises(UsageError, match=r"100Parcels17Networks, \w+100Parcels7Networks"):
        load_parcellation("Schaefer100", ADULT)
    with pytest.raises(NoInputError, match="Schaefer2018400Parcels7Networks"):
        load_parcellation("Schaefer450", ADULT)


def test_voxels_are_counted_and_spheres_of_one_voxel_are_warned_of(tmp_path, caplog):
    nodes = load_parcellation(str(sphere_table(tmp_path)))
    run = open_run(write_image_run(tmp_path, volumes=4)[0])
    assert extract(nodes, run, None, 5).voxels.tolist() == [19] * 8
    assert not caplog.text
    assert extract(nodes, run, None, 1).voxels.tolist() == [1] * 8
    assert "single voxel" in caplog.text


def test_saved_models_still_know_their_atlas(tmp_path):
    """These are the digests that version 0.1 gave."""
    table = {"x": range(3), "y": 0, "z": 0, "community": list("aab"), "anatomy": list("pqr")}
    assert load_parcellation(None).digest() == "d42460373be6b7b786e4"
    assert load_parcellation(str(sphere_table(tmp_path))).digest() == "554414c3a6c8e735196a"
    assert (
        load_parcellation(str(write(tmp_path / "three.tsv", table))).digest()
        == "8f1ed14bf88f3aad8079"
    )


def test_a_longer_label_does_not_hide_an_atlas_from_the_models_of_version_0_1(tmp_path):
    path = write(tmp_path / "atlas-Toy_desc-small_dseg.tsv", {"x": range(3), "y": 0, "z": 0})
    nodes, stored = (
        load_parcellation(str(path)),
        {"atlas": "Toy", "atlas_digest": "3b4f66b3adb596505077"},
    )
    today = {"atlas": nodes.atlas.name, "atlas_digest": nodes.digest()}
    assert today["atlas"] == "Toysmall"
    assert not describe_difference(stored, today)
    assert "--atlas is Toy against Toysmall" in describe_difference(
        stored | {"atlas_digest": "0"}, today
    )
