"""The eigenvalues of a covariance, and the low rank that they may reveal."""

from typing import NamedTuple

import numpy as np

from sdncmv_bids.arrays import Floats

# Eigenvalues that differ by less than this share of the largest differ only by rounding.
_ROUNDING = 1e-13


class Spectrum(NamedTuple):
    """The eigenvalues ascend, and the eigenvectors are columns."""

    values: Floats
    vectors: Floats

    @property
    def rank(self) -> int:
        """Return the rank beyond a ridge, which for a sample covariance is below the volumes."""
        return int(np.sum(self.values > self.values[0] + _ROUNDING * self.values[-1]))

    @property
    def leading(self) -> "Spectrum":
        """Return the part that rises above the ridge."""
        first = len(self.values) - self.rank
        return Spectrum(self.values[first:], np.ascontiguousarray(self.vectors[:, first:]))

    def with_values(self, values: Floats) -> Floats:
        """Return the matrix that has these eigenvectors and the given eigenvalues."""
        return (self.vectors * values) @ self.vectors.T
