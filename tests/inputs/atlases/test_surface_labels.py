import shutil
import subprocess

import nibabel as nib
import numpy as np
import pytest

from sdncmv_bids.errors import DataError, UsageError
from sdncmv_bids.inputs.atlases.extraction import extract, open_run
from sdncmv_bids.inputs.atlases.parcellations import atlas_for_series, load_parcellation
from tests.builders import SHARED, needs_shared, write, write_image_run
from tests.surfaces import (
    AFFINE,
    VOXELS,
    brain,
    cortex,
    keys,
    noise,
    thalamus,
    write_dlabel,
    write_dtseries,
)

needs_workbench = pytest.mark.skipif(not shutil.which("wb_command"), reason="no wb_command here")
VALUES = noise()
LABELS = ("L_a", "L_b", "R_a", "R_b", "thalamus")


@pytest.fixture
def dlabel(tmp_path):
    return write_dlabel(tmp_path / "atlas-Toy_dseg.dlabel.nii")


def extracted(dlabel, values=VALUES, places=None, fwhm=0):
    run = write_dtseries(dlabel.with_name("run.dtseries.nii"), values, places)
    return extract(load_parcellation(str(dlabel)), open_run(run), None, 5, fwhm)


def means(kept=True):
    return np.column_stack([VALUES[:, (keys() == k) & kept].mean(1) for k in (3, 4, 8, 9, 20)])


def by_workbench(run, dlabel, folder, *options):
    path = folder / "workbench.ptseries.nii"
    words = ["wb_command", "-cifti-parcellate", run, dlabel, "COLUMN", path, *options]
    subprocess.run(words, check=True, capture_output=True)
    image = nib.Nifti2Header.from_fileobj(path.open("rb"), check=False)
    names = [parcel.name for parcel in image.extensions[0].get_content().matrix[1].parcels]
    values = np.fromfile(path, np.float32, offset=image.get_data_offset())
    return tuple(names), values.reshape(len(names), -1).T


@pytest.mark.parametrize("seed", range(3))
def test_points_are_matched_by_structure_and_vertex_in_any_order(dlabel, seed):
    rng = np.random.default_rng(seed)
    parts = [rng.permutation(part) for part in np.split(np.arange(100), [40, 80])]
    order = np.concatenate([parts[k] for k in rng.permutation(3)])
    found = extracted(dlabel, VALUES[:, order], brain()[order])
    assert found.series == pytest.approx(means(), abs=1e-6)
    assert (found.coverage.tolist(), found.voxels.tolist()) == ([1] * 5, [16, 20, 26, 10, 20])


def test_voxels_are_matched_on_a_flipped_grid(dlabel):
    flip = nib.affines.from_matvec(np.diag([-1, 1, 1]), [4, 0, 0])
    flipped = thalamus(nib.affines.apply_affine(flip, VOXELS), AFFINE @ flip)
    found = extracted(dlabel, places=brain()[:80] + flipped)
    assert found.series == pytest.approx(means(), abs=1e-6)


def test_absent_constant_and_broken_points_lower_the_coverage(dlabel):
    values, kept = VALUES.copy(), ~np.isin(np.arange(100), [4, 5, 20, 21, 99])
    values[:, 20], values[7, 21], values[3, 99] = 0, np.nan, np.inf
    there = np.delete(np.arange(100), [4, 5])
    found = extracted(dlabel, values[:, there], brain()[there])
    assert found.series == pytest.approx(means(kept), abs=1e-6)
    assert found.coverage == pytest.approx([14 / 16, 18 / 20, 1, 1, 19 / 20])


@pytest.mark.parametrize(
    ("places", "words"),
    [
        (brain(mesh=50), "CORTEX_LEFT has 40 vertices against 50"),
        (thalamus(affine=AFFINE * [0.8, 0.8, 0.8, 1]), "2 mm against 1.6 mm"),
        (thalamus(affine=AFFINE + np.eye(4, k=3)), "shifted"),
        (cortex("left", range(4)), "no vertex or voxel in common"),
    ],
)
def test_another_density_is_refused(dlabel, places, words):
    with pytest.raises(DataError, match=f"{dlabel.name}.*run.dtseries.nii.*{words}"):
        extracted(dlabel, noise(points=len(places)), places)


def test_surfaces_and_volumes_are_not_mixed(dlabel, tmp_path):
    with pytest.raises(UsageError, match="not smoothed"):
        extracted(dlabel, fwhm=4)
    with pytest.raises(UsageError, match=r"\.dlabel\.nii file"):
        extract(load_parcellation(None), open_run(tmp_path / "run.dtseries.nii"), None, 5)
    with pytest.raises(UsageError, match="--cifti-output"):
        extract(load_parcellation(str(dlabel)), open_run(write_image_run(tmp_path)[0]), None, 5)


def test_parcels_have_coordinates_on_the_standard_mesh_only(dlabel, caplog):
    assert load_parcellation(str(dlabel)).atlas.coordinates is None
    assert "no coordinates" in caplog.text
    atlas = load_parcellation(str(write_dlabel(dlabel, brain(mesh=32492)))).atlas
    assert atlas.labels == LABELS
    assert np.sign(atlas.coordinates[:4, 0]).tolist() == [-1, -1, 1, 1]
    middle = nib.affines.apply_affine(AFFINE, VOXELS).mean(axis=0)
    assert atlas.coordinates[4] == pytest.approx(middle, abs=0.01)


@pytest.mark.parametrize(
    "columns",
    [
        {"index": [20, 9, 8, 4, 3]},
        {"index": range(1, 6), "cifti_label": LABELS[::-1]},
    ],
)
def test_a_table_beside_the_file_gives_names_and_modules(dlabel, columns):
    table = columns | {"name": list("EDCBA"), "module": list("zyyxx")}
    write(dlabel.with_name("atlas-Toy_dseg.tsv"), table)
    atlas = load_parcellation(str(dlabel)).atlas
    assert (atlas.labels, atlas.modules) == (tuple("ABCDE"), tuple("xxyyz"))


def test_a_table_that_contradicts_the_file_is_refused(dlabel):
    table = {"index": [3, 4, 8, 9, 20], "name": ["R_a", *"BCDE"]}
    write(dlabel.with_name("atlas-Toy_dseg.tsv"), table)
    with pytest.raises(DataError, match="gives 'R_a' the key 8"):
        load_parcellation(str(dlabel))


@needs_workbench
def test_cortex_and_subcortex_match_workbench(dlabel, tmp_path):
    found = extracted(dlabel)
    names, expected = by_workbench(tmp_path / "run.dtseries.nii", dlabel, tmp_path)
    assert names == (*LABELS, "unused") == atlas_for_series(str(dlabel), 6).atlas.labels
    assert found.series == pytest.approx(expected[:, :5], abs=1e-5)


@needs_shared
@needs_workbench
def test_real_files_match_workbench(tmp_path):
    (dlabel,), (run,) = (SHARED.glob(f"formats/cifti/*.{k}.nii") for k in ("dlabel", "dtseries"))
    nodes = load_parcellation(str(dlabel))
    names, expected = by_workbench(run, dlabel, tmp_path, "-legacy-mode")
    assert nodes.atlas.labels == names
    assert extract(nodes, open_run(run), None, 5).series == pytest.approx(expected, abs=1e-5)


@needs_shared
def test_schaefers_parcels_lie_where_they_do_in_the_volume():
    (dlabel,) = SHARED.glob("formats/cifti/*.dlabel.nii")
    (volume,) = SHARED.glob("formats/giga_connectome/atlases/**/*.nii.gz")
    surface, voxels = (load_parcellation(str(path)).atlas for path in (dlabel, volume))
    apart = np.linalg.norm(surface.coordinates[:, None] - voxels.coordinates, axis=2)
    assert len(set(apart.argmin(axis=1))) == 100
    assert np.median(apart.min(axis=1)) < 4
    assert len(set(surface.modules)) == 17
