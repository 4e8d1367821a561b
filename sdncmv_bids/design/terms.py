"""Covariates and sites as the terms of a linear model."""

import numpy as np

from sdncmv_bids.arrays import Floats


def standardised_terms(columns: Floats) -> tuple[Floats, Floats, Floats]:
    """Return terms x people (ones, then the standardised columns), and their means and scales."""
    mean, scale = columns.mean(axis=0), columns.std(axis=0)
    scale[scale <= 1e-12 * np.abs(mean)] = np.inf  # A constant column says nothing.
    return np.vstack([np.ones(len(columns)), ((columns - mean) / scale).T]), mean, scale


def orthonormal_basis(terms: Floats) -> Floats:
    """Return rows that span the rows of `terms`, which may be collinear."""
    _, values, rows = np.linalg.svd(terms, full_matrices=False)
    return rows[values > 1e-9 * values[0]]
