"""Edges and outcomes with covariates and sites taken out, so that every test is a matrix product."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.diagnosis.preparation import Preparation

_VALUES_AT_ONCE = 250_000


class Outcomes:
    """The adjusted outcome and its shuffles, as draws x contrasts x people.

    The first draw is the true outcome. Each row has length one, or zero if nothing is left of it.
    """

    def __init__(self, design: StudyDesign) -> None:
        self.design, self.basis = design, design.nuisance_basis()
        self._centred = given = np.array([each.y - each.y.mean() for each in design.contrasts()])
        residuals = given - (given @ self.basis.T) @ self.basis
        self.lengths = np.linalg.norm(residuals, axis=1)
        self.lengths[self.lengths <= 1e-5 * np.linalg.norm(given, axis=1)] = np.inf
        self.observed = residuals / self.lengths[:, None]

    def permuted(self, count: int, seed: Any) -> Floats:
        rows = self.design.shuffles(count, seed)
        return self._draws(rows, lambda some: self.observed[:, some].swapaxes(0, 1))

    def rescaled(self, noise: Floats, count: int, seed: Any) -> Floats:
        """Return permutations in which each person takes on the noise of the group that they join.

        `noise` is each person's variance, which is smoothed over those with a like outcome.
        """
        given = self._centred / np.abs(self._centred).max(axis=1, keepdims=True).clip(1e-12)
        terms = np.vstack([np.ones(len(noise)), given, given**2]).T
        scales = np.sqrt(
            (terms @ np.linalg.lstsq(terms, noise, rcond=1e-8)[0]).clip(noise.mean() / 25)
        )
        rows = np.vstack([np.arange(len(noise)), self.design.shuffles(count, seed)])
        draws = (self.observed * scales)[:, rows].swapaxes(0, 1) / scales
        return self.adjusted(draws) * np.linalg.norm(draws, axis=-1, keepdims=True).astype(
            np.float32
        )

    def flipped(self, count: int, seed: Any) -> Floats:
        return self._draws(
            self.design.flips(count, seed), lambda signs: self.observed * signs[:, None]
        )

    def adjusted(self, rows: Floats) -> Floats:
        flat = rows.reshape(-1, rows.shape[-1])
        rows = (flat - (flat @ self.basis.T) @ self.basis).reshape(rows.shape)
        return (rows / np.linalg.norm(rows, axis=-1, keepdims=True).clip(1e-6)).astype(np.float32)

    def _draws(self, shuffles: Integers, apply: Callable[[Integers], Floats]) -> Floats:
        parts = np.array_split(shuffles, 1 + shuffles.size // _VALUES_AT_ONCE)
        return np.concatenate(
            [self.adjusted(self.observed[None]), *(self.adjusted(apply(p)) for p in parts)]
        )


class AdjustedEdges:
    """`rows` is edges x people. Each has length one, or is zero where it cannot be tested."""

    def __init__(self, values: Floats, outcomes: Outcomes) -> None:
        sites, basis = outcomes.design.sites, outcomes.basis
        preparation = Preparation.learn(values, sites)
        self.rows, self.outcomes = preparation.apply(values, sites), outcomes
        self.known, self.lengths = preparation.factors > 0, np.zeros(len(self.rows))
        for some in self.chunks(len(basis.T)):
            block = self.rows[some].astype(np.float64)
            explained = block @ basis.T
            block -= explained @ basis
            lengths = np.sqrt(np.einsum("ei,ei->e", block, block))
            self.lengths[some] = np.where(
                lengths > 1e-5 * np.linalg.norm(explained, axis=1), lengths, 0
            )
            self.rows[some] = block / np.where(self.lengths[some], lengths, np.inf)[:, None]

    def chunks(self, width: int) -> Iterator[slice]:
        """Yield as many edges at once as fit the cache, with `width` values for each."""
        size = max(_VALUES_AT_ONCE // width, 256)
        return (slice(first, first + size) for first in range(0, len(self.rows), size))

    def correlations(self, draws: Floats) -> Iterator[tuple[slice, Floats]]:
        """Yield some edges, and their partial correlations as edges x draws x contrasts."""
        flat = draws.reshape(-1, draws.shape[-1])
        for some in self.chunks(len(flat)):
            yield some, (self.rows[some] @ flat.T).reshape(-1, *draws.shape[:2])

    def differences(self) -> Floats:
        """Return edges x contrasts: cases minus controls, or the slope on a score."""
        slopes = (self.outcomes.observed.T / self.outcomes.lengths).astype(np.float32)
        return self.lengths[:, None] * (self.rows @ slopes)


def p_values(statistics: Floats) -> Floats:
    """Return the share of draws at least as large as the first. Rounding breaks no tie for it."""
    return np.mean(statistics >= statistics[0] - 1e-4 * statistics.std(axis=0), axis=0)


def standardised(statistics: Floats) -> Floats:
    """Return draws x anything in standard deviations of the shuffled draws."""
    spread = statistics[1:].std(axis=0)
    return (statistics - statistics[1:].mean(axis=0)) / np.where(spread > 1e-9, spread, np.inf)
