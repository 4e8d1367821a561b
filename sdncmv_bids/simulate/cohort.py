"""The demo cohort: small fMRIPrep-style runs with motion, nuisance signals and planted edges."""

from collections.abc import Callable
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
from isal import igzip
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from sdncmv_bids.arrays import Floats
from sdncmv_bids.atlas import power_atlas
from sdncmv_bids.errors import UsageError
from sdncmv_bids.files.text import read_json
from sdncmv_bids.files.writing import write_bytes, write_json, write_table
from sdncmv_bids.inputs.bids.names import list_folder
from sdncmv_bids.inputs.formats.confounds import MOTION, TISSUES
from sdncmv_bids.series.regions import Grid

# Pairs of nodes, from 1, with their coupling in controls and in patients.
PLANTED_EDGES = {
    (88, 106): (0.7, 0.0),
    (92, 113): (0.7, 0.0),
    (77, 126): (0.7, 0.0),
    (86, 96): (0.7, 0.0),
    (90, 109): (0.7, 0.0),
    (177, 190): (0.7, 0.0),
    (187, 196): (0.7, 0.0),
    (209, 213): (0.0, 0.7),
    (208, 224): (0.0, 0.7),
    (57, 211): (0.0, 0.7),
}
SPACE = "MNI152NLin2009cAsym"

_NAME = "sdncmv-bids demo cohort (simulated)"
_TR = 2.0
_VOXEL_MM = 5.0
_PAINTED_MM = 6.0
_GRID = Grid(
    (31, 37, 31),
    nib.affines.from_matvec(_VOXEL_MM * np.eye(3), [-75.0, -107.0, -62.0]),
)


def write_demo_cohort(
    folder: Path,
    per_group: int = 18,
    volumes: int = 200,
    seed: int = 0,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> None:
    """`per_group` patients and as many controls, then two people without a diagnosis."""
    _claim(folder)
    rng = np.random.default_rng(seed)
    is_patient = np.tile([True, False], per_group + 1)
    people = pd.DataFrame({"participant_id": [f"sub-{k + 1:02d}" for k in range(len(is_patient))]})
    people["group"] = np.where(is_patient, "patient", "control")
    people.loc[people.index[-2:], "group"] = None
    people["age"] = np.repeat(rng.normal(72, 6, per_group + 1), 2).round() + rng.integers(
        -2, 3, len(people)
    )
    people["sex"] = np.repeat(rng.choice(["F", "M"], per_group + 1), 2)
    write_table(folder / "participants.tsv", people, {"group": {"Description": "Simulated."}})
    planted = pd.DataFrame(
        [(*nodes, *couplings) for nodes, couplings in PLANTED_EDGES.items()],
        columns=["node_a", "node_b", "control", "patient"],
    )
    write_table(folder / "code" / "planted_edges.tsv", planted, {"Description": "The truth."})
    for k, person in enumerate(people["participant_id"]):
        progress(k, len(people))
        confounds = _confounds(volumes, rng)
        series = _contaminate(_neural_series(volumes, is_patient[k], rng), confounds, rng)
        _write_run(folder / person / "func", f"{person}_task-rest", series, confounds, rng)


def _claim(folder: Path) -> None:
    """Never write over a dataset that is not the demo's own."""
    description = folder / "dataset_description.json"
    if list_folder(folder) and not (
        description.exists() and read_json(description).get("Name") == _NAME
    ):
        raise UsageError(f"{folder} already holds other files. Give the demo a folder of its own.")
    made_by = [{"Name": "sdncmv-demo", "Description": "Simulated in fMRIPrep's layout."}]
    about = {"BIDSVersion": "1.10.0", "DatasetType": "derivative", "GeneratedBy": made_by}
    write_json(description, {"Name": _NAME, **about})


def _slow_noise(shape: tuple[int, int], width: float, rng: np.random.Generator) -> Floats:
    noise = gaussian_filter1d(rng.normal(size=shape), width, axis=0)
    return noise / noise.std(axis=0)


def _neural_series(volumes: int, is_patient: bool, rng: np.random.Generator) -> Floats:
    """Each node has its own signal and its module's; a planted pair shares part of its own."""
    module = np.unique(np.array(power_atlas().modules), return_inverse=True)[1]
    own = _slow_noise((volumes, len(module)), 0.7, rng)
    for (first, second), couplings in PLANTED_EDGES.items():
        shared = np.clip(couplings[int(is_patient)] + rng.normal(0, 0.05), -0.95, 0.95)
        own[:, second - 1] = (
            shared * own[:, first - 1] + np.sqrt(1 - shared**2) * own[:, second - 1]
        )
    return own + 0.55 * _slow_noise((volumes, module.max() + 1), 0.7, rng)[:, module]


def _confounds(volumes: int, rng: np.random.Generator) -> pd.DataFrame:
    """Simulate a drifting head with a few jolts, slow tissue signals, and two unsteady first volumes."""
    steps = rng.normal(0, rng.uniform(0.012, 0.035), (volumes, 6))
    jolts = rng.choice(np.arange(5, volumes), rng.poisson(3), replace=False)
    steps[jolts] += rng.normal(0, 0.25, (len(jolts), 6))
    table = pd.DataFrame(steps.cumsum(axis=0) / np.repeat([1, 50], 3), columns=list(MOTION))
    table[list(TISSUES)] = [900, 700, 1100] + 4 * _slow_noise((volumes, 3), 2, rng)
    table["framewise_displacement"] = np.append(np.nan, np.abs(steps[1:]).sum(axis=1))
    for tissue in "wc":
        table[[f"{tissue}_comp_cor_0{k}" for k in range(5)]] = (
            _slow_noise((volumes, 5), 1, rng) / 14
        )
    for volume in range(2):
        table[f"non_steady_state_outlier0{volume}"] = (np.arange(volumes) == volume) * 1
    return table


def _contaminate(series: Floats, confounds: pd.DataFrame, rng: np.random.Generator) -> Floats:
    nuisance = confounds[[*MOTION, *TISSUES]].to_numpy()
    nuisance = (nuisance - nuisance.mean(axis=0)) / nuisance.std(axis=0)
    series = series + nuisance @ rng.normal(0.3, 0.4, (nuisance.shape[1], series.shape[1]))
    jolted = (confounds["framewise_displacement"] > 0.5).to_numpy()
    series[jolted] += rng.normal(-3, 3, series[jolted].shape)
    series[:2] += [[12], [5]]
    return series


def _write_run(
    func: Path, stem: str, series: Floats, confounds: pd.DataFrame, rng: np.random.Generator
) -> None:
    world = _GRID.to_world(np.indices(_GRID.shape).reshape(3, -1).T)
    distance, node = KDTree(power_atlas().coordinates).query(world, distance_upper_bound=15)
    # As in real scans, the field of view sometimes cuts off the lowest nodes.
    mask = np.isfinite(distance) & (world[:, 2] > rng.choice([-60, -34], p=[0.92, 0.08]))
    painted = mask & (distance <= _PAINTED_MM)
    bold = np.zeros((len(world), len(series)), np.int16)
    bold[mask] = 1000
    noise = rng.normal(0, 4, (painted.sum(), len(series)))
    bold[painted] += np.rint(10 * series.T[node[painted]] + noise).astype(np.int16)
    for name, values in (("preproc_bold", bold), ("brain_mask", mask.astype(np.uint8))):
        image = nib.Nifti1Image(values.reshape(*_GRID.shape, *values.shape[1:]), _GRID.affine)
        image.header.set_zooms((_VOXEL_MM, _VOXEL_MM, _VOXEL_MM, _TR)[: image.ndim])
        image.header.set_xyzt_units("mm", "sec")
        content = igzip.compress(image.to_bytes(), 1, mtime=0)
        write_bytes(func / f"{stem}_space-{SPACE}_desc-{name}.nii.gz", content)
    sidecar = {"RepetitionTime": _TR, "TaskName": "rest", "SkullStripped": True}
    write_json(func / f"{stem}_space-{SPACE}_desc-preproc_bold.json", sidecar)
    masks = {
        name: {"Mask": "WM" if name[0] == "w" else "CSF"} for name in confounds if "comp" in name
    }
    write_table(func / f"{stem}_desc-confounds_timeseries.tsv", confounds, masks)
