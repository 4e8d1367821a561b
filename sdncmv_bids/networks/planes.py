"""Projections on the plane y = S b, in single precision, which are most of a splitting step."""

import numpy as np

from sdncmv_bids.arrays import Floats
from sdncmv_bids.kernels import kernel
from sdncmv_bids.networks.spectrum import Spectrum


class DensePlane:
    """This projection suits any S."""

    def __init__(self, matrix: Floats, spectrum: Spectrum) -> None:
        self._matrix = matrix.astype(np.float32)
        self._from_b, self._from_y = (
            spectrum.with_values(share).astype(np.float32)
            for share in line_projections(spectrum.values)[:2]
        )

    def project(self, points: Floats, nearest: Floats) -> None:
        """Put the b and y on the plane that are nearest to `points` (2 x p x p) in `nearest`."""
        b, y = nearest
        np.matmul(points[0], self._from_b, out=b)
        b += np.matmul(points[1], self._from_y, out=y)
        np.matmul(b, self._matrix, out=y)


class LowRankPlane:
    """This one projects as if S were its ridge, and corrects along the leading eigenvectors."""

    def __init__(self, spectrum: Spectrum) -> None:
        leading, flat = spectrum.leading, line_projections(spectrum.values[:1])
        self._vectors = leading.vectors.astype(np.float32)
        self._turn = (line_projections(leading.values) - flat).astype(np.float32)
        self._flat = flat.repeat(len(self._vectors), axis=1).astype(np.float32)

    def project(self, points: Floats, nearest: Floats) -> None:
        """Put the b and y on the plane that are nearest to `points` (2 x p x p) in `nearest`."""
        p = len(self._vectors)
        scores = points.reshape(2 * p, p) @ self._vectors
        turned = np.zeros_like(scores)
        _add_mixture(turned, self._turn, scores)
        np.matmul(turned, self._vectors.T, out=nearest.reshape(2 * p, p))
        _add_mixture(nearest.reshape(2 * p, p), self._flat, points.reshape(2 * p, p))


def line_projections(slopes: Floats) -> Floats:
    """Return the three distinct entries of the 2 x 2 projection on each line y = slope b."""
    damping = 1 / (1 + slopes**2)
    return np.array([damping, damping * slopes, 1 - damping])


@kernel
def _add_mixture(totals: Floats, shares: Floats, pairs: Floats) -> None:
    """Add each 2 x 2 matrix of `shares` times its b and y. The rows of b come first."""
    p = len(pairs) // 2
    for j in range(p):
        for i in range(pairs.shape[1]):
            totals[j, i] += shares[0, i] * pairs[j, i] + shares[1, i] * pairs[p + j, i]
        for i in range(pairs.shape[1]):
            totals[p + j, i] += shares[1, i] * pairs[j, i] + shares[2, i] * pairs[p + j, i]
