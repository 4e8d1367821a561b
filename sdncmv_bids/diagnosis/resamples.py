"""Bootstrap resamples, each as a screened elastic-net problem."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.design.terms import standardised_terms
from sdncmv_bids.diagnosis.elastic_net import Fit, make_problem
from sdncmv_bids.diagnosis.newton import Problem
from sdncmv_bids.diagnosis.screening import Screen
from sdncmv_bids.kernels import kernel
from sdncmv_bids.settings import EnsembleSettings

_VECTOR_WIDTH = 16


class Resample(NamedTuple):
    problem: Problem
    people: Integers  # each once, as copies are a weight; then padding of weight 0
    edges: Integers


class Training:
    """Prepared training data: edges x people, terms x people, and each person's weight."""

    def __init__(self, edges: Floats, design: StudyDesign, settings: EnsembleSettings) -> None:
        self.edges, self.design, self.y, self.outcome = edges, design, design.y, design.outcome
        self.terms, self.mean, self.scale = standardised_terms(design.nuisance())
        self.weights = design.weights(settings.balance_classes)
        self._screen = Screen(edges, self.terms, self.y, settings.screen_fraction)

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
                self.terms[:, people],
                self.y[people],
                np.pad(row[drawn], padding),
                self.outcome.logistic,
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
