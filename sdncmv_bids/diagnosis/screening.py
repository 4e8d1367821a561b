"""Keep the edges most associated with the outcome, given the covariates."""

import math

import numpy as np

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.design.terms import orthonormal_basis

_MOST_TO_HOLD = 10**8  # values


class Screen:
    """Ranks edges by weighted partial correlation. People of weight 0 play no part."""

    def __init__(self, edges: Floats, terms: Floats, y: Floats, fraction: float) -> None:
        self._edges, self._terms, self._y = edges, terms, y
        self._keeps_all = fraction == 1
        # A large cohort squares its edges anew each time, and so holds one copy fewer.
        self._squares = edges * edges if edges.size <= _MOST_TO_HOLD and fraction < 1 else None
        usable = np.count_nonzero(edges.any(axis=1))
        self._count = max(1, math.ceil(fraction * usable - 1e-9))

    def keep(self, weights: Floats) -> list[Integers]:
        """Return the edges kept for each row of `weights`. Many rows at once make one BLAS call."""
        if self._keeps_all:
            return [np.arange(len(self._edges))] * len(weights)
        contrasts = [self._contrasts(row) for row in weights]
        products = np.vstack(contrasts).astype(self._edges.dtype) @ self._edges.T
        totals = self._totals(weights.astype(self._edges.dtype))
        blocks = np.split(products, np.cumsum([len(rows) for rows in contrasts])[:-1])
        return [self._strongest(block, total) for block, total in zip(blocks, totals, strict=True)]

    def _totals(self, weights: Floats) -> Floats:
        """Return each row's weighted sum of each edge's squares."""
        if self._squares is not None:
            return weights @ self._squares.T
        blocks = np.array_split(self._edges, 1 + self._edges.size // 2**20)
        return np.hstack([weights @ np.square(block).T for block in blocks])

    def _contrasts(self, weights: Floats) -> Floats:
        """Return the outcome's residual, then the covariates' orthonormal basis, all weighted."""
        root = np.sqrt(weights)
        basis = orthonormal_basis(self._terms * root)
        residual = root * self._y - (basis @ (root * self._y)) @ basis
        return np.vstack([residual, basis]) * root

    def _strongest(self, products: Floats, total: Floats) -> Integers:
        variance = total - np.einsum("ke,ke->e", products[1:], products[1:])
        # What rounding leaves of a constant edge must not rank.
        score = products[0] ** 2 / np.where(variance > 1e-4 * total, variance, np.inf)
        return np.sort(np.argpartition(-score, self._count - 1)[: self._count])
