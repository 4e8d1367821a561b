"""Matrix logarithms of correlation matrices: at the identity, or at a group's mean."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.linalg import eigh

from sdncmv_bids.arrays import Booleans, Floats
from sdncmv_bids.networks.edges import to_edges, to_matrix


def log_correlation(correlations: Floats) -> Floats:
    """Edges of log((R + I) / 2), for one person's correlation edges."""
    matrix, present = _unpack(correlations)
    return _edges(_apply(np.log, (matrix + np.eye(len(matrix))) / 2), present)


def tangent_reference(correlations: Floats) -> Floats:
    """Return the geometric mean of these people's matrices (people x edges, already shrunk).

    One Karcher step from the arithmetic mean. Each costs an eigendecomposition a person, and
    after one the edges correlate above 0.999 with those at the converged mean.
    """
    start = _mean(_unpack(person)[0] for person in correlations)
    root, logarithm = _apply(np.sqrt, start), _logarithm_at(start)
    step = _mean(logarithm(person)[0] for person in correlations)
    return root @ _apply(np.exp, step) @ root


def tangent_edges(correlations: Floats, reference: Floats) -> Floats:
    """Return each person's displacement from `reference` (people x edges)."""
    logarithm = _logarithm_at(reference)
    return np.array([_edges(*logarithm(person)) for person in correlations], correlations.dtype)


def _logarithm_at(reference: Floats) -> Callable[[Floats], tuple[Floats, Booleans]]:
    whitener = _apply(lambda values: values**-0.5, reference)
    precision = whitener @ whitener

    def logarithm(correlations: Floats) -> tuple[Floats, Booleans]:
        matrix, present = _unpack(correlations)
        if not present.all():
            _complete(matrix, present, precision)
        scaler = whitener.astype(correlations.dtype)
        return _apply(np.log, scaler @ matrix.astype(scaler.dtype) @ scaler), present

    return logarithm


def _complete(matrix: Floats, present: Booleans, precision: Floats) -> None:
    """Let missing nodes follow the others as in the reference, so a gap moves no other edge."""
    absent = ~present
    noise = np.linalg.inv(precision[np.ix_(absent, absent)])
    slopes = -noise @ precision[np.ix_(absent, present)]
    cross = slopes @ matrix[np.ix_(present, present)]
    matrix[np.ix_(absent, present)], matrix[np.ix_(present, absent)] = cross, cross.T
    matrix[np.ix_(absent, absent)] = cross @ slopes.T + noise


def _unpack(correlations: Floats) -> tuple[Floats, Booleans]:
    """The matrix, with missing nodes independent of all others, and the nodes that are present."""
    matrix = to_matrix(correlations, diagonal=1.0)
    gaps = np.isnan(matrix)
    matrix[gaps] = 0
    return matrix, np.count_nonzero(gaps, axis=1) < len(matrix) - 1


def _edges(matrix: Floats, present: Booleans) -> Floats:
    matrix[~present] = matrix[:, ~present] = np.nan
    return to_edges(matrix)


def _apply(function: Callable[[Floats], Floats], matrix: Floats) -> Floats:
    values, vectors = eigh(matrix, driver="evd", check_finite=False)
    if function is not np.exp:
        values = values.clip(values[-1] * 1e-7)
    return (vectors * function(values)) @ vectors.T


def _mean(matrices: Iterable[Floats]) -> Floats:
    total: Floats | float = 0.0
    count = 0
    for matrix in matrices:
        total, count = total + matrix.astype(np.float64), count + 1
    return np.asarray(total / count)
