import nibabel as nib
import numpy as np
import pytest

from sdncmv_bids.errors import DataError
from sdncmv_bids.inputs.formats import cifti
from tests.builders import SHARED, needs_shared
from tests.surfaces import NAMES, keys, noise, write_dlabel, write_dtseries, write_ptseries

PARCELS = ["a", "b", "c", "d"]
KINDS = {
    "a.dtseries.nii": (
        lambda path: write_dtseries(path, noise()),
        lambda path: np.concatenate(list(cifti.DenseSeries(path).blocks())).T,
        noise(),
    ),
    "a.ptseries.nii": (
        lambda path: write_ptseries(path, noise(points=4), PARCELS),
        lambda path: cifti.read_parcel_series(path)[1],
        noise(points=4),
    ),
    "a.dlabel.nii": (write_dlabel, lambda path: cifti.read_dense_labels(path).keys, keys()),
}


@pytest.mark.parametrize("name", KINDS)
def test_values_are_read_whatever_the_block_size(tmp_path, monkeypatch, name):
    write, read, expected = KINDS[name]
    monkeypatch.setattr(cifti, "_BLOCK_VALUES", 37)
    assert np.array_equal(read(write(tmp_path / name)), expected)


def test_names_are_read(tmp_path):
    assert cifti.read_dense_labels(write_dlabel(tmp_path / "a.dlabel.nii")).names == NAMES
    path = write_ptseries(tmp_path / "a.ptseries.nii", noise(points=4), PARCELS, step=0.8)
    assert (cifti.read_parcel_series(path)[0], cifti.stated_step(path)) == (PARCELS, 0.8)


def test_scaled_integers_are_read(tmp_path):
    path = write_dtseries(tmp_path / "a.dtseries.nii", noise())
    nib.load(path).to_filename(scaled := tmp_path / "b.dtseries.nii", dtype="int16")
    assert KINDS[path.name][1](scaled) == pytest.approx(noise(), abs=1e-3)


@pytest.mark.parametrize("name", KINDS)
def test_a_truncated_file_is_refused(tmp_path, name):
    write, read, _ = KINDS[name]
    whole = (path := write(tmp_path / name)).read_bytes()
    for size in [0, 540, len(whole) - 1, *np.random.default_rng(0).integers(len(whole), size=12)]:
        path.write_bytes(whole[:size])
        with pytest.raises(DataError, match=f"{name}.*Copy it again"):
            read(path)


@pytest.mark.filterwarnings("ignore:Extension size")
@pytest.mark.parametrize("name", KINDS)
def test_damaged_xml_is_refused_or_leaves_the_values_right(tmp_path, name):
    write, read, expected = KINDS[name]
    whole, rng = (path := write(tmp_path / name)).read_bytes(), np.random.default_rng(0)
    refused = 0
    for place in rng.integers(540, whole.index(b"</CIFTI>"), size=60):
        path.write_bytes(whole[:place] + bytes([rng.choice(list(b"09x<-\0"))]) + whole[place + 1 :])
        try:
            assert np.array_equal(read(path), expected)
        except DataError:
            refused += 1
    assert refused > 30


@pytest.mark.parametrize(("given", "wanted"), [(a, b) for a in KINDS for b in KINDS if a != b])
def test_a_file_of_another_kind_is_refused(tmp_path, given, wanted):
    path = KINDS[given][0](tmp_path / given).rename(tmp_path / wanted)
    with pytest.raises(DataError, match=f"where a {wanted[1:]} file holds"):
        KINDS[wanted][1](path)


def test_a_nifti_volume_is_not_taken_for_cifti(tmp_path):
    for kind in (nib.Nifti1Image, nib.Nifti2Image):
        kind(np.ones((9, 9, 9, 9), np.float32), np.eye(4)).to_filename(tmp_path / "a.dtseries.nii")
        with pytest.raises(DataError, match="cannot be read as CIFTI-2"):
            cifti.DenseSeries(tmp_path / "a.dtseries.nii")


@pytest.mark.parametrize(
    ("axis", "size", "words"),
    [
        (5, 10**6, "limits are"),
        (6, 10**12, "limits are"),
        (5, 11, "describes 12 volumes and holds 11"),
        (6, 99, "describes 100 greyordinates and holds 99"),
    ],
)
def test_a_false_shape_is_refused_before_any_value_is_read(tmp_path, axis, size, words):
    whole = (path := write_dtseries(tmp_path / "a.dtseries.nii", noise())).read_bytes()
    header = nib.Nifti2Header(whole[:540])
    header["dim"][axis] = size
    path.write_bytes(header.binaryblock + whole[540:])
    with pytest.raises(DataError, match=words):
        cifti.DenseSeries(path)


def test_the_sidecars_repetition_time_wins_and_a_lost_one_is_refused(tmp_path):
    (sidecar := tmp_path / "a.json").write_text('{"RepetitionTime": 0.72}')
    run = cifti.DenseSeries(write_dtseries(tmp_path / "a.dtseries.nii", noise(), step=2.5))
    assert (run.repetition_time([sidecar]), run.repetition_time([])) == (0.72, 2.5)
    with pytest.raises(DataError, match="cannot be trusted"):
        cifti.DenseSeries(write_dtseries(run.path, noise(), step=1)).repetition_time([])


@needs_shared
def test_the_standards_example_of_parcel_series_is_read():
    (path,) = SHARED.glob("formats/cifti/*.ptseries.nii")
    labels, series = cifti.read_parcel_series(path)
    assert labels == list(nib.load(path).header.get_axis(1).name)
    assert np.array_equal(series, nib.load(path).get_fdata())


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", KINDS)
def test_a_damaged_header_gives_no_traceback(tmp_path, name):
    write, read, expected = KINDS[name]
    whole, refused = (path := write(tmp_path / name)).read_bytes(), 0
    # The magic, data type, shape, offset and extension: all that says where the values are.
    for place in [*range(4, 16), *range(16, 72, 3), *range(168, 176), *range(540, 552)]:
        path.write_bytes(whole[:place] + b"\xff" + whole[place + 1 :])
        try:
            assert read(path).shape == expected.shape
        except DataError:
            refused += 1
    assert refused > 30
