"""A quick, rough CLIME on all columns at once, whose basis the simplex method then finishes.

Douglas-Rachford splitting (a form of ADMM) in single precision. It alternates between the
staircases of `simplex.py` and the plane r = S b - e. Row j of every array is column j's problem.
"""

import numpy as np

from sdncmv_bids.arrays import Booleans, Floats, Integers
from sdncmv_bids.kernels import kernel
from sdncmv_bids.networks.planes import DensePlane, LowRankPlane, line_projections
from sdncmv_bids.networks.spectrum import Spectrum

_RELAXATION = 1.8
# The steps that choose lambda, in units of the matrix's own scale. Changing these moves lambda.
_THRESHOLD = 1.0
_WEIGHT = 3.0
# The last steps only look for a basis, and find it sooner with these factors.
_SHARPER_THRESHOLD = 0.75
_SHARPER_SCALE = 2.0
_FEWEST_SLOW_STEPS = 35
# Low-rank products round differently, which can move the fifth digit of the lambda that Dens picks.
# Up to this many nodes they would save too little to be worth that.
_ALWAYS_DENSE = 300


class RoughSolver:
    """The iterate is kept between calls, so that lambda can change on the way."""

    def __init__(self, matrix: Floats, spectrum: Spectrum) -> None:
        floored = np.maximum(spectrum.values, spectrum.values[-1] * 1e-3)
        self.scale = float(np.exp(np.log(floored).mean())) / _WEIGHT
        # The automatic ridge caps the condition number at p. Well beyond that the steps are slow.
        self.converges_fast = spectrum.values[-1] < 2 * len(matrix) * spectrum.values[0]
        self._matrix, self._spectrum, self._sharp = matrix, spectrum, False
        self._plane = self._make_plane()
        self._state = np.zeros((2, *matrix.shape), np.float32)
        self._b, self._r = self._state
        self._b[:] = spectrum.with_values(line_projections(spectrum.values / self.scale)[1])
        self._lam = self._threshold = 0.0

    def advance(self, lam: float, steps: int) -> Floats:
        """Iterate at `lam`, and return the columns so far."""
        self._retarget(lam)
        threshold, bound = np.array([self._threshold, lam], np.float32)
        mirror, plane = np.empty_like(self._state), np.empty_like(self._state)
        for _ in range(steps):
            _reflect(self._b, self._r, threshold, bound, *mirror)
            self._plane.project(mirror, plane)
            _relax(self._state.ravel(), mirror.ravel(), plane.ravel())
            # Both arrays above are in terms of S b, which is r + e.
            self._r.flat[:: len(self._r) + 1] -= _RELAXATION / 2
        return (self._b - self._b.clip(-threshold, threshold)) / self.scale

    def guess(self, lam: float, steps: int) -> tuple[Integers, Floats]:
        """Iterate, and return segments (p x 2p) and points (p x 2 x 2p) for the simplex method."""
        if self.converges_fast and not self._sharp:
            self._sharpen()
        self.advance(lam, steps if self.converges_fast else max(steps, _FEWEST_SLOW_STEPS))
        p = len(self._b)
        # A basis has exactly p moving values: take the p that are most surely moving.
        doubt = np.hstack([self._threshold - np.abs(self._b), np.abs(self._r) - self._lam])
        moving = np.zeros(doubt.shape, bool)
        np.put_along_axis(moving, np.argpartition(doubt, p, axis=1)[:, :p], True, axis=1)
        return _on_stairs(
            np.hstack([self._b, self._r]), moving, self._threshold, self._lam, self.scale
        )

    def _retarget(self, lam: float) -> None:
        """Scale what depends on lambda, and keep b and the multipliers."""
        if self._lam:
            self._b += self._b.clip(-self._threshold, self._threshold) * (lam / self._lam - 1)
            self._r *= lam / self._lam
        self._lam = lam
        self._threshold = _THRESHOLD * lam * (_SHARPER_THRESHOLD if self._sharp else 1)

    def _sharpen(self) -> None:
        """Change to the step sizes of the last steps, and keep the values and multipliers."""
        g_b = self._b.clip(-self._threshold, self._threshold)
        r = self._r.clip(-self._lam, self._lam)
        self._b[:] = (self._b - g_b) * _SHARPER_SCALE + g_b * _SHARPER_THRESHOLD
        self._r[:] = (self._r - r) * _SHARPER_SCALE * _SHARPER_THRESHOLD + r
        self.scale *= _SHARPER_SCALE
        self._threshold *= _SHARPER_THRESHOLD
        self._plane, self._sharp = self._make_plane(), True

    def _make_plane(self) -> DensePlane | LowRankPlane:
        p, (values, vectors) = len(self._matrix), self._spectrum
        scaled = Spectrum(values / self.scale, vectors)
        # A step takes three products with p columns, or four with as many as the rank.
        if p > _ALWAYS_DENSE and scaled.rank < 0.65 * p:
            return LowRankPlane(scaled)
        return DensePlane(self._matrix / self.scale, scaled)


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
    for i in range(len(state)):
        state[i] += half * (plane[i] + plane[i] - mirror[i] - state[i])


@kernel
def _on_stairs(
    state: Floats, moving: Booleans, threshold: float, lam: float, scale: float
) -> tuple[Integers, Floats]:
    """Put each variable on the segment that `moving` implies, as far from its corner as it is."""
    p = len(state)
    segments, points = np.empty((p, 2 * p), np.int64), np.empty((p, 2, 2 * p))
    for j in range(p):
        for i in range(2 * p):
            corner, sign = threshold if i < p else lam, -1 if state[j, i] < 0 else 1
            distance, outer = abs(abs(state[j, i]) - corner), moving[j, i] == (i < p)
            open_ended = sign * distance / scale if outer else 0.0
            bounded = sign * (corner if outer else max(corner - distance, 0.0))
            segments[j, i] = sign * outer
            points[j, 0, i] = open_ended if i < p else bounded
            points[j, 1, i] = (bounded if i < p else open_ended) / threshold
    return segments, points
