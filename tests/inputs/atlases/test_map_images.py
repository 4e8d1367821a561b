import nibabel as nib
import numpy as np
import pytest
from nilearn.maskers import NiftiMapsMasker

from sdncmv_bids.errors import DataError
from sdncmv_bids.inputs.atlases import map_images
from sdncmv_bids.inputs.atlases.extraction import extract, open_run
from sdncmv_bids.inputs.atlases.parcellations import load_parcellation
from tests.builders import AFFINE, CENTRES, SHAPE, bold_values, write

VALUES = bold_values(30)
FINE = nib.affines.from_matvec(np.diag([-2.0, 2, 2]), [24.5, -25, -21])


def blobs(affine=AFFINE, shape=SHAPE, centres=CENTRES):
    """Returns cones of radius 12 mm, which overlap."""
    world = nib.affines.apply_affine(affine, np.moveaxis(np.indices(shape), 0, -1))
    distance = np.linalg.norm(world[..., None, :] - centres, axis=-1)
    return nib.Nifti1Image((1 - distance / 12).clip(0).astype(np.float32), affine)


def loaded(folder, maps, name="atlas-Maps_probseg.nii.gz"):
    maps.to_filename(folder / name)
    return load_parcellation(str(folder / name))


def extracted(folder, maps, values=VALUES, mask=None, fwhm=0):
    nib.Nifti1Image(values, AFFINE).to_filename(folder / "run.nii")
    flat = None if mask is None else mask.ravel(order="F")
    return extract(loaded(folder, maps), open_run(folder / "run.nii"), flat, 5, fwhm)


def by_nilearn(maps, mask=None, fwhm=None):
    mask = None if mask is None else nib.Nifti1Image(mask.astype(np.uint8), AFFINE)
    masker = NiftiMapsMasker(maps, mask, smoothing_fwhm=fwhm, standardize=None, reports=False)
    return masker.fit_transform(nib.Nifti1Image(VALUES, AFFINE))


@pytest.mark.parametrize("kind", ["same grid", "another grid", "smoothed", "signed and dense"])
def test_series_match_nilearn(tmp_path, kind):
    maps = blobs(FINE, (25, 26, 22)) if kind == "another grid" else blobs()
    if kind == "signed and dense":
        maps = nib.Nifti1Image(np.random.default_rng(0).normal(size=(*SHAPE, 8)), AFFINE)
    fwhm = 6 if kind == "smoothed" else None
    found = extracted(tmp_path, maps, fwhm=fwhm or 0).series
    assert found == pytest.approx(by_nilearn(maps, fwhm=fwhm), abs=0.02)


def test_masked_and_broken_voxels_are_left_out_of_the_fit(tmp_path):
    mask, values = np.ones(SHAPE, bool), VALUES.copy()
    mask[:3] = False
    values[9, 9, 7, 5], values[9, 3, 7, 6], values[9, 3, 3] = np.nan, np.inf, 7
    usable = mask & np.isfinite(values).all(axis=-1) & (np.ptp(values, axis=-1) > 0)
    found, weights = extracted(tmp_path, blobs(), values, mask), blobs().get_fdata()
    assert found.series == pytest.approx(by_nilearn(blobs(), usable), abs=0.02)
    assert found.coverage == pytest.approx(
        weights[usable].sum(0) / weights.sum((0, 1, 2)), abs=1e-5
    )
    assert found.voxels.tolist() == (weights[usable] > 0).sum(axis=0).tolist()


def test_weight_beyond_the_field_of_view_counts_against_coverage(tmp_path):
    wide = nib.affines.from_matvec(3 * np.eye(3), [-60, -18, -15])
    centres = np.array([[0, 0, 0], [-19.5, 0, 0], [-45, 0, 0]])
    found = extracted(tmp_path, blobs(wide, (27, 14, 11), centres))
    assert found.coverage == pytest.approx([1, 0.5, 0], abs=1e-4)


def test_a_map_of_two_blobs_is_placed_in_the_stronger(tmp_path):
    weights = blobs().get_fdata()
    weights[..., 0] += 0.9 * weights[..., 7]
    atlas = loaded(tmp_path, nib.Nifti1Image(weights[..., :7], AFFINE)).atlas
    assert atlas.coordinates == pytest.approx(CENTRES[:7], abs=0.01)


def test_maps_stored_as_scaled_integers_stay_sparse(tmp_path):
    (stored := blobs()).set_data_dtype("int16")
    assert (
        extracted(tmp_path, stored).voxels.tolist() == extracted(tmp_path, blobs()).voxels.tolist()
    )


def test_difumos_table_is_read_though_its_names_repeat(tmp_path):
    table = {"Component": range(8, 0, -1), "Difumo_names": list("HGFEDCAA")}
    write(tmp_path / "atlas-Maps_probseg.tsv", table | {"Yeo_networks17": list("yyyyxxxx")})
    atlas = loaded(tmp_path, blobs(), "res-02_atlas-Maps_probseg.nii.gz").atlas
    assert (atlas.labels, atlas.modules) == (("A (1)", "A (2)", *"CDEFGH"), tuple("xxxxyyyy"))


def test_a_table_has_one_row_for_each_map(tmp_path):
    path = write(
        tmp_path / "atlas-Maps_probseg.tsv", {"index": range(9), "name": list("0ABCDEFGH")}
    )
    assert loaded(tmp_path, blobs()).atlas.labels == tuple("ABCDEFGH")
    write(path, {"name": list("ABCDEFG")})
    with pytest.raises(DataError, match=r"7 rows.*8 maps"):
        loaded(tmp_path, blobs())


@pytest.mark.parametrize(
    ("values", "name", "words"),
    [
        (VALUES, "run.nii", "nearly the same"),
        (VALUES % 7, "atlas-Toy_dseg.nii", "several label images"),
        (blobs().get_fdata() * (np.arange(8) != 2), "maps.nii", "Map 3 .* is empty"),
        (np.ones((2, 2, 2, 1201), np.float32), "maps.nii", "1,201 nodes"),
    ],
)
def test_what_is_no_set_of_maps_is_refused(tmp_path, values, name, words):
    with pytest.raises(DataError, match=words):
        loaded(tmp_path, nib.Nifti1Image(values, AFFINE), name)


def test_truncated_and_oversized_maps_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(map_images, "MAX_MAP_WEIGHTS", 1000)
    with pytest.raises(DataError, match="limit of 1,000"):
        extracted(tmp_path, blobs())
    path = loaded(tmp_path, blobs(), "maps.nii").image
    path.write_bytes(path.read_bytes()[:-9000])
    with pytest.raises(DataError, match="truncated"):
        load_parcellation(str(path))
