import nibabel as nib
import numpy as np
import pytest
from nilearn.maskers import NiftiLabelsMasker, NiftiSpheresMasker

from sdncmv_bids.atlas import power_atlas
from sdncmv_bids.inputs.formats.nifti import BoldImage
from sdncmv_bids.series.averaging import region_means
from sdncmv_bids.series.regions import Grid, overlapping_pairs, parcels, spheres
from tests.builders import AFFINE, CENTRES, SHAPE, bold_values

VALUES = bold_values(6)


def means(image, path, centres=CENTRES, mask=None, fwhm=0):
    image.to_filename(path)
    bold = BoldImage(path)
    mask = np.ones(bold.grid.size, bool) if mask is None else mask.ravel(order="F")
    return region_means(bold.stream, spheres(bold.grid, centres, 5), bold.grid, mask, fwhm)


def nilearn_means(image, **options):
    return NiftiSpheresMasker(
        CENTRES, 5, allow_overlap=True, standardize=None, **options
    ).fit_transform(image)


def stored_as(kind):
    if kind == "scaled":
        image = nib.Nifti1Image((2 * (VALUES - 500)).astype(np.int16), AFFINE)
        image.header.set_slope_inter(0.5, 500)
        return image
    clean = nib.Nifti1Image(VALUES, AFFINE)
    return {
        "int16": nib.Nifti1Image(VALUES.astype(np.int16), AFFINE),
        "big-endian": nib.Nifti1Image(VALUES, AFFINE, nib.Nifti1Header(endianness=">")),
        "nifti2": nib.Nifti2Image(VALUES, AFFINE),
        "flipped": clean.as_reoriented([[0, -1], [1, 1], [2, -1]]),
        "permuted": clean.as_reoriented([[2, 1], [0, -1], [1, 1]]),
    }[kind]


@pytest.mark.parametrize("extension", [".nii", ".nii.gz"])
@pytest.mark.parametrize("kind", ["int16", "scaled", "big-endian", "nifti2", "flipped", "permuted"])
def test_every_storage_gives_nilearns_means_of_the_clean_image(tmp_path, kind, extension):
    expected = nilearn_means(nib.Nifti1Image(VALUES, AFFINE))
    assert means(stored_as(kind), tmp_path / f"a{extension}")[0] == pytest.approx(
        expected, abs=1e-3
    )


@pytest.mark.parametrize(
    "matrix", [np.diag([2.8, 3.1, 4]), 3 * nib.eulerangles.euler2mat(0.2, 0.1, -0.15)]
)
def test_uneven_and_oblique_voxels(tmp_path, matrix):
    affine = nib.affines.from_matvec(matrix, -matrix @ np.array(SHAPE) / 2 + 0.123)
    world = nib.affines.apply_affine(affine, np.moveaxis(np.indices(SHAPE), 0, -1))
    expected = [
        VALUES[np.linalg.norm(world - centre, axis=-1) <= 5].mean(axis=0) for centre in CENTRES
    ]
    assert (
        pytest.approx(np.array(expected), abs=1e-3)
        == means(nib.Nifti1Image(VALUES, affine), tmp_path / "a.nii")[0].T
    )


def test_folded_smoothing_equals_smoothing_the_image(tmp_path):
    image = nib.Nifti1Image(VALUES, AFFINE)
    smoothed, plain = nilearn_means(image, smoothing_fwhm=6), nilearn_means(image)
    assert np.abs(smoothed - plain).max() > 5
    assert means(image, tmp_path / "a.nii", fwhm=6)[0] == pytest.approx(smoothed, abs=0.3)


@pytest.mark.parametrize("fault", ["nan", "late nan", "infinite", "constant", "zero", "masked"])
def test_unusable_voxels_are_left_out_and_lower_the_coverage(tmp_path, fault):
    values, mask, voxel = VALUES.copy(), np.ones(SHAPE, bool), (3, 3, 3)
    mask[voxel] = False
    expected = nilearn_means(
        nib.Nifti1Image(VALUES, AFFINE), mask_img=nib.Nifti1Image(mask * 1.0, AFFINE)
    )
    if fault == "late nan":
        values[voxel][4] = np.nan
    elif fault != "masked":
        values[voxel] = {"nan": np.nan, "infinite": np.inf, "constant": 5000, "zero": 0}[fault]
    found, coverage = means(
        nib.Nifti1Image(values, AFFINE),
        tmp_path / "a.nii",
        mask=mask if fault == "masked" else None,
    )
    assert found == pytest.approx(expected, abs=1e-3)
    assert coverage == pytest.approx([18 / 19, *[1] * 7])


def test_voxels_beyond_the_field_of_view_count_against_coverage(tmp_path):
    centres = np.array([[-18.0, 0, 0], [100, 0, 0]])
    assert means(nib.Nifti1Image(VALUES, AFFINE), tmp_path / "a.nii", centres)[1] == pytest.approx(
        [14 / 19, 0]
    )


def test_parcels_on_another_grid_match_nilearn(tmp_path):
    labels = np.random.default_rng(0).integers(0, 4, SHAPE).astype(np.int32)
    image = nib.Nifti1Image(VALUES, AFFINE)
    expected = NiftiLabelsMasker(nib.Nifti1Image(labels, AFFINE), standardize=None).fit_transform(
        image
    )
    image.as_reoriented([[1, -1], [0, 1], [2, 1]]).to_filename(tmp_path / "a.nii")
    bold = BoldImage(tmp_path / "a.nii")
    regions = parcels(bold.grid, labels, Grid(SHAPE, AFFINE), np.array([1, 2, 3]))
    found, coverage = region_means(bold.stream, regions, bold.grid, np.ones(bold.grid.size, bool))
    assert found == pytest.approx(expected, abs=1e-2)
    assert coverage == pytest.approx(1)


def test_power_atlas():
    atlas = power_atlas()
    assert (len(atlas), len(set(atlas.modules)), atlas.modules.count("Default mode")) == (
        264,
        14,
        58,
    )
    assert [overlapping_pairs(atlas.coordinates, radius) for radius in (5, 6)] == [0, 63]
