"""Signs that something other than the outcome sets people apart."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from sdncmv_bids.arrays import Floats
from sdncmv_bids.diagnosis.preparation import Preparation


def association(values: pd.Series, y: Floats, binary: bool) -> dict[str, Any] | None:
    """How one trait goes with the outcome: a p value and a description. None if it cannot vary."""
    known = values.notna().to_numpy()
    values, y = values[known], y[known]
    if values.nunique() < 2 or len(np.unique(y)) < 2:
        return None
    numeric = pd.api.types.is_numeric_dtype(values)
    if not binary and numeric:
        result = stats.spearmanr(values, y)
        return {"p_value": result.pvalue, "detail": f"rank correlation {result.statistic:.2f}"}
    if not binary:
        groups = [y[values == level] for level in sorted(values.unique())]
        return {"p_value": stats.kruskal(*groups).pvalue, "detail": "Kruskal-Wallis test"}
    cases, controls = values[y == 1], values[y == 0]
    if numeric:
        p_value = stats.mannwhitneyu(cases, controls).pvalue
        detail = f"mean {cases.mean():.3g} in cases, {controls.mean():.3g} in controls"
        return {"p_value": p_value, "detail": detail}
    counts = pd.crosstab(values.to_numpy(), y)
    test = stats.fisher_exact if len(counts) == 2 else stats.chi2_contingency
    level = counts.index[0]
    shares = (cases == level).mean(), (controls == level).mean()
    detail = f"{level} in {shares[0]:.0%} of cases, {shares[1]:.0%} of controls"
    return {"p_value": test(counts.to_numpy()).pvalue, "detail": detail}


def motion_correlation(edges: Floats, motion: Floats) -> Floats:
    """Each edge's correlation with mean framewise displacement across people (QC-FC)."""
    known = np.isfinite(motion)
    prepared = Preparation.learn(edges[known]).apply(edges[known])
    centred = motion[known] - motion[known].mean()
    lengths = np.linalg.norm(prepared, axis=1) * np.linalg.norm(centred)
    return prepared @ centred / np.where(lengths > 1e-12, lengths, np.nan)


def motion_summary(correlations: Floats, motion: Floats) -> dict[str, Any]:
    """How strongly the edges follow motion, against what chance gives for this many people."""
    known, people = correlations[np.isfinite(correlations)], int(np.isfinite(motion).sum())
    # Without any link, a correlation is a beta variable stretched to run from -1 to 1.
    chance = stats.beta(people / 2 - 1, people / 2 - 1, loc=-1, scale=2)
    counts, bins = np.histogram(known, np.linspace(-1, 1, 81))
    return {
        "median_absolute_correlation": round(float(np.median(np.abs(known))), 4),
        "expected_by_chance": round(float(chance.ppf(0.75)), 4),
        "histogram": counts,
        "chance_histogram": (len(known) * np.diff(chance.cdf(bins))).round(1),
    }
