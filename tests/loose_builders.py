"""Series and matrices, saved as other tools save them."""

import h5py
import numpy as np
import pandas as pd
from scipy.io import savemat


def brain_like(seed=0, volumes=60, nodes=40):
    """Series with a signal that all nodes share, and four modules."""
    rng = np.random.default_rng(seed)
    modules = rng.normal(size=(volumes, 4))[:, np.arange(nodes) % 4] * rng.uniform(0.3, 2.5, nodes)
    shared = 0.5 * rng.normal(size=(volumes, 1))
    return (rng.normal(size=(volumes, nodes)) + modules + shared) * rng.uniform(1, 9, nodes)


def with_diagonal(matrix, value):
    return np.where(np.eye(len(matrix), dtype=bool), value, matrix)


def fisher(r, diagonal=np.inf):
    return with_diagonal(np.arctanh(with_diagonal(r, 0)), diagonal)


def cells(items):
    array = np.empty((1, len(items)), object)
    for k, item in enumerate(items):
        array[0, k] = item
    return array


def save_matlab_73(path, variables):
    """MATLAB's HDF5 form: axes reversed, text as 16-bit codes, and cells as references."""

    def put(group, name, value):
        kind = "double"
        if isinstance(value, str):
            kind, value = "char", np.array([list(map(ord, value))], np.uint16)
        elif value.dtype == object:
            store, kind = file.require_group("#refs#"), "cell"
            links = [put(store, f"{name}{k}", item).ref for k, item in enumerate(value.ravel())]
            value = np.array(links, h5py.ref_dtype).reshape(value.shape)
        dataset = group.create_dataset(name, data=value.T)
        dataset.attrs["MATLAB_class"] = np.bytes_(kind)
        return dataset

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def conn_variables(series, names=None):
    """Tissue signals come first and covariates last, and some have several components."""
    rng, (volumes, nodes) = np.random.default_rng(0), series.shape
    signals = {
        name: (rng.normal(size=(volumes, width)), [0.0, -20, 10])
        for name, width in [("Grey Matter", 1), ("White Matter", 16), ("CSF", 16)]
    }
    for k, name in enumerate(names or [f"atlas.Region {k + 1} (left)" for k in range(nodes)]):
        signals[name] = series[:, [k]], [k % 50, k // 50, 1.0]
    signals["realignment"] = rng.normal(size=(volumes, 6)), [np.nan] * 3
    signals["heart rate"] = rng.normal(size=(volumes, 1)), [np.nan] * 3
    return {
        "data": cells([values for values, _ in signals.values()]),
        "names": cells(list(signals)),
        "xyz": cells([np.array([place]) for _, place in signals.values()]),
    }


def _cpac(path, x):
    header = "\t".join(f"#{k + 1}" for k in range(x.shape[1]))
    np.savetxt(path, x, "%.6f", "\t", header=header, comments="")


def _roistats(path, x):
    np.savetxt(path, x, "%.6f", ",", header=",".join(f"Mean_{k + 1}" for k in range(x.shape[1])))


def _labelled_netts(path, x):
    rows = np.column_stack([np.arange(1, x.shape[1] + 1), x.T])
    np.savetxt(path, rows, ["%d", *["%.3e"] * len(x)], "\t")


def _frame(x):
    return pd.DataFrame(x).rename(columns=lambda k: f"roi{k + 1}")


# The file's name, and how it is written. These say which side is time.
SELF_EXPLAINING = {
    "C-PAC": ("NYU_{participant}_rois_cc200.1D", _cpac),
    "C-PAC with 3dROIstats": ("{participant}_timeseries.1D", _roistats),
    "DPABI": ("ROISignals_{participant}.mat", lambda p, x: savemat(p, {"ROISignals": x})),
    "DPABI 7.3": (
        "ROISignals_{participant}.mat",
        lambda p, x: save_matlab_73(p, {"ROISignals": x}),
    ),
    "DPABI text": (
        "ROISignals_{participant}.txt",
        lambda p, x: np.savetxt(p, x, "%24.16e", "\t", "\t\n"),
    ),
    "AFNI": ("{participant}_000.netts", lambda p, x: np.savetxt(p, x.T, "%.3e", "\t")),
    "AFNI with labels": ("{participant}_000.netts", _labelled_netts),
    "CONN": (
        "ROI_Subject{participant}_Condition000.mat",
        lambda p, x: savemat(p, conn_variables(x)),
    ),
    "CONN 7.3": (
        "ROI_Subject{participant}_Condition000.mat",
        lambda p, x: save_matlab_73(p, conn_variables(x)),
    ),
    "FSL": (
        "dr_stage1_subject{participant}.txt",
        lambda p, x: np.savetxt(p, x, "%.10g", "  ", "  \n"),
    ),
    "CSV": ("{participant}.csv", lambda p, x: _frame(x).to_csv(p)),
    "CSV by rows": ("{participant}.csv", lambda p, x: _frame(x).T.to_csv(p)),
}
# These are volumes by nodes, and do not say so.
BARE = {
    "bare CSV": ("{participant}.csv", lambda p, x: np.savetxt(p, x, delimiter=",")),
    "counted CSV": ("{participant}.csv", lambda p, x: pd.DataFrame(x).to_csv(p)),
    "NumPy": ("{participant}.npy", np.save),
    "NumPy archive": ("{participant}.npz", lambda p, x: np.savez(p, series=x, tr=2.0)),
    "MATLAB": ("{participant}.mat", lambda p, x: savemat(p, {"s": {"ts": x, "tr": 2.0}})),
}
FORMATS = SELF_EXPLAINING | BARE


def export(folder, kind, series_by_id):
    """Write each person's series in a format, and return the FILES that finds them."""
    name, save = FORMATS[kind]
    folder.mkdir(parents=True, exist_ok=True)
    for person, series in series_by_id.items():
        save(folder / name.format(participant=person), series)
    return folder / name
