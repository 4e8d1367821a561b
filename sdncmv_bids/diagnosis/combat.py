"""ComBat (Johnson et al. 2007): each site's shift and scale of each edge, by empirical Bayes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sdncmv_bids.arrays import Floats
from sdncmv_bids.design.study import StudyDesign

_EDGES_AT_ONCE = 2000
_PEOPLE_AT_ONCE = 128


@dataclass(frozen=True)
class Combat:
    """Learned with the outcome and the covariates in the design, so that it removes neither."""

    sites: tuple[str, ...]
    mean: Floats  # of each edge
    usual: Floats  # the training means of the outcome and the covariates
    slopes: Floats  # those terms x edges
    shifts: Floats  # sites x edges
    scales: Floats

    @classmethod
    def learn(cls, edges: Floats, design: StudyDesign) -> Self:
        names, terms = np.unique(design.sites), _terms(design)
        chunks = (
            edges[:, k : k + _EDGES_AT_ONCE] for k in range(0, edges.shape[1], _EDGES_AT_ONCE)
        )
        fits = [_fit(chunk.astype(np.float64), terms, design) for chunk in chunks]
        mean, slopes, counts, shifts, squares = map(np.hstack, zip(*fits, strict=True))
        pooled = squares.sum(axis=0) / counts.sum(axis=0).clip(1)
        scales, varies = np.ones_like(shifts), pooled > 1e-14
        unit = np.sqrt(pooled[varies])
        for site, count in enumerate(counts[:, varies]):
            shift, variance = _shrink(
                count, shifts[site, varies] / unit, squares[site, varies] / unit**2
            )
            shifts[site, varies], scales[site, varies] = shift * unit, np.sqrt(variance)
        return cls(tuple(names.tolist()), mean, terms.mean(axis=0), slopes, shifts, scales)

    def apply(self, edges: Floats, design: StudyDesign) -> Floats:
        """Harmonise people x edges. An unknown label counts as the mean; a new site is left be."""
        terms, harmonised = np.nan_to_num(_terms(design) - self.usual), np.array(edges)
        for site, shift, scale in zip(self.sites, self.shifts, self.scales, strict=True):
            members = np.flatnonzero(design.sites == site)
            for rows in np.array_split(members, 1 + len(members) // _PEOPLE_AT_ONCE):
                expected = self.mean + terms[rows] @ self.slopes
                harmonised[rows] = expected + (edges[rows] - expected - shift) / scale
        return harmonised


def _terms(design: StudyDesign) -> Floats:
    return np.column_stack([design.y, design.covariate_matrix()])


def _fit(edges: Floats, terms: Floats, design: StudyDesign) -> tuple[Floats, ...]:
    """Return the mean and the slopes; then each site's count, shift and sum of squares."""
    codes, present = design.site_codes(), np.isfinite(edges)
    members = np.eye(codes.max() + 1)[codes].T
    counts = members @ present

    def within_sites(values: Floats) -> tuple[Floats, Floats]:
        means = members @ np.where(present, values, 0) / counts.clip(1)
        return means, np.where(present, values - means[codes], 0)

    varying = terms - (members @ terms / members.sum(axis=1)[:, None])[codes]
    spread = terms.std(axis=0).clip(1e-12)
    varying[:, varying.std(axis=0) < 1e-8 * spread] = 0  # Such a term cannot be told from site.
    slopes = np.linalg.pinv(varying / spread, 1e-8) @ within_sites(edges)[1] / spread[:, None]
    means, residuals = within_sites(edges - (terms - terms.mean(axis=0)) @ slopes)
    mean = (counts * means).sum(axis=0) / counts.sum(axis=0).clip(1)
    return mean, slopes, counts, np.where(counts > 0, means - mean, 0), members @ residuals**2


def _shrink(counts: Floats, shifts: Floats, squares: Floats) -> tuple[Floats, Floats]:
    """Return one site's posterior shifts and variances, under priors that its edges share."""
    known = counts > 1
    variances = squares[known] / (counts[known] - 1)
    if known.sum() < 2 or not variances.var():
        return shifts, np.ones(len(shifts))
    prior_shift, shift_spread = shifts[known].mean(), shifts[known].var(ddof=1)
    shape = 2 + variances.mean() ** 2 / variances.var(ddof=1)
    rate, variance = variances.mean() * (shape - 1), np.ones(len(shifts))
    for _ in range(100):
        trust = shift_spread * counts
        shift = (trust * shifts + variance * prior_shift) / (trust + variance)
        spread = squares + counts * (shifts - shift) ** 2
        variance, last = (spread / 2 + rate) / (counts / 2 + shape - 1), variance
        if np.allclose(variance, last, rtol=1e-8, atol=0):
            break
    return shift, variance
