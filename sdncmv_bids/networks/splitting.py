"""A quick, rough CLIME on all columns at once, whose basis the simplex method then finishes.

Douglas-Rachford splitting (a form of ADMM) in single precision. It alternates between the
staircases of `simplex.py` and the plane r = S b - e. Row j of every array is column j's problem.
"""

import numpy as np

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.kernels import kernel

_RELAXATION = 1.8
# Both only affect speed. They are in units of the matrix's own scale.
_THRESHOLD = 1.0
_WEIGHT = 3.0


class RoughSolver:
    """Holds the iterate, so that lambda can change on the way."""

    def __init__(self, matrix: Floats, eigenvalues: Floats, eigenvectors: Floats) -> None:
        floored = np.maximum(eigenvalues, eigenvalues[-1] * 1e-3)
        self._scale = float(np.exp(np.log(floored).mean())) / _WEIGHT
        spectrum = eigenvalues / self._scale
        damping = 1 / (1 + spectrum**2)
        self._matrix = (matrix / self._scale).astype(np.float32)
        self._from_b = ((eigenvectors * damping) @ eigenvectors.T).astype(np.float32)
        self._from_r = ((eigenvectors * (damping * spectrum)) @ eigenvectors.T).astype(np.float32)
        self._b = self._from_r.copy()
        self._r = np.zeros_like(self._b)
        self._lam = self._threshold = 0.0

    def advance(self, lam: float, steps: int) -> Floats:
        """Iterate at `lam`, and return the columns so far."""
        self._retarget(lam)
        threshold, bound = np.array([self._threshold, lam], np.float32)
        mirror_b, mirror_r = np.empty_like(self._b), np.empty_like(self._b)
        for _ in range(steps):
            _reflect(self._b, self._r, threshold, bound, mirror_b, mirror_r)
            plane_b = mirror_b @ self._from_b
            plane_b += mirror_r @ self._from_r
            _relax(self._b, mirror_b, plane_b)
            _relax(self._r, mirror_r, plane_b @ self._matrix)
            # Both arrays above are in terms of S b, which is r + e.
            self._r.flat[:: len(self._r) + 1] -= _RELAXATION / 2
        return (self._b - self._b.clip(-threshold, threshold)) / self._scale

    def start(self) -> tuple[Integers, Floats]:
        """Segments (p x 2p) and points (p x 2 x 2p) for the simplex method, b before r."""
        p = len(self._b)
        state = np.hstack([self._b, self._r]).astype(np.float64)
        corner = np.repeat([self._threshold, self._lam], p)
        is_b = np.arange(2 * p) < p
        beyond = np.abs(state) - corner
        # A basis has exactly p moving values: take the p that are most surely moving.
        rank = np.argpartition(np.where(is_b, -beyond, beyond), p, axis=1)
        moving = np.zeros(state.shape, bool)
        np.put_along_axis(moving, rank[:, :p], True, axis=1)
        outer = moving == is_b
        sign = np.where(state < 0, -1, 1)
        open_ended = sign * np.abs(beyond) * outer
        bounded = sign * (corner - np.minimum(np.abs(beyond), corner) * ~outer)
        values = np.where(is_b, open_ended / self._scale, bounded)
        multipliers = np.where(is_b, bounded, open_ended / self._scale) / self._threshold
        return sign * outer, np.stack([values, multipliers], axis=1)

    def _retarget(self, lam: float) -> None:
        """Scale what depends on lambda, and keep b and the multipliers."""
        if self._lam:
            self._b += self._b.clip(-self._threshold, self._threshold) * (lam / self._lam - 1)
            self._r *= lam / self._lam
        self._lam, self._threshold = lam, _THRESHOLD * lam


@kernel
def _reflect(
    b: Floats, r: Floats, threshold: float, lam: float, mirror_b: Floats, mirror_r: Floats
) -> None:
    for j in range(len(b)):
        for i in range(len(b)):
            clipped_b = min(max(b[j, i], -threshold), threshold)
            clipped_r = min(max(r[j, i], -lam), lam)
            mirror_b[j, i] = b[j, i] - clipped_b - clipped_b
            mirror_r[j, i] = clipped_r + clipped_r - r[j, i]
        mirror_r[j, j] += 1


@kernel
def _relax(state: Floats, mirror: Floats, plane: Floats) -> None:
    half = np.float32(_RELAXATION / 2)
    for j in range(len(state)):
        for i in range(len(state)):
            state[j, i] += half * (plane[j, i] + plane[j, i] - mirror[j, i] - state[j, i])
