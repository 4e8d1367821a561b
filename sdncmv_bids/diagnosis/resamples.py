"""Bootstrap resamples, each as a screened elastic-net problem."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.diagnosis.elastic_net import Fit, make_problem
from sdncmv_bids.diagnosis.newton import Problem
from sdncmv_bids.diagnosis.screening import Screen
from sdncmv_bids.kernels import kernel

_VECTOR_WIDTH = 16


class Resample(NamedTuple):
    problem: Problem
    people: Integers  # each once, as copies are a weight; then padding of weight 0
    edges: Integers


class Training:
    """Prepared training data: edges x people, terms x people, and each person's weight."""

    def __init__(
        self,
        edges: Floats,
        design: Floats,
        y: Floats,
        weights: Floats,
        logistic: bool,
        screen_fraction: float,
    ) -> None:
        self.edges, self.design, self.y, self.weights = edges, design, y, weights
        self.logistic = logistic
        self._screen = Screen(edges, design, y, screen_fraction)

    def draw_counts(self, size: int, rng: np.random.Generator) -> Floats:
        """How often each person is in each of `size` resamples, drawn within each group."""
        groups = self.y if self.logistic else np.zeros(len(self.y))
        counts = np.zeros((size, len(groups)))
        for group in np.unique(groups):
            members = np.flatnonzero(groups == group)
            chances = np.full(len(members), 1 / len(members))
            counts[:, members] = rng.multinomial(len(members), chances, size)
        return counts

    def resamples(self, counts: Floats) -> Iterator[Resample]:
        """Screened afresh each time, so that those left out of one are truly new to it."""
        weights = counts * self.weights
        for row, edges in zip(weights, self._screen.keep(weights), strict=True):
            drawn = np.flatnonzero(row)
            # Rows that fill whole vector registers are much quicker to run through.
            padding = (0, -len(drawn) % _VECTOR_WIDTH)
            people = np.pad(drawn, padding, mode="edge")
            problem = make_problem(
                _gather(self.edges, edges, people),
                self.design[:, people],
                self.y[people],
                np.pad(row[drawn], padding),
                self.logistic,
            )
            yield Resample(problem, people, edges)

    def whole(self) -> Resample:
        """Everyone once."""
        return next(self.resamples(np.ones((1, len(self.y)))))

    def edge_term(self, resample: Resample, fit: Fit) -> Floats:
        """X beta for every training person, drawn or not."""
        return _combine_rows(self.edges, resample.edges, fit.beta)


@kernel
def _gather(matrix: Floats, rows: Integers, columns: Integers) -> Floats:
    block = np.empty((len(rows), len(columns)), matrix.dtype)
    unsigned = columns.astype(np.uint32)  # Spares the check for negative indices.
    for k in range(len(rows)):
        source = matrix[rows[k]]
        for i in range(len(unsigned)):
            block[k, i] = source[unsigned[i]]
    return block


@kernel
def _combine_rows(matrix: Floats, rows: Integers, factors: Floats) -> Floats:
    total = np.zeros(matrix.shape[1])
    for k in range(len(rows)):
        if factors[k] != 0:
            source, factor = matrix[rows[k]], factors[k]
            for i in range(len(total)):
                total[i] += factor * source[i]
    return total
