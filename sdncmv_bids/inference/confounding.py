"""Signs that something other than the outcome sets people apart."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from sdncmv_bids.arrays import Floats
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.diagnosis.preparation import Preparation
from sdncmv_bids.networks.edges import node_count

GAPS_ADJUSTED_AT = 0.01


@dataclass(frozen=True)
class Imbalance:
    p_value: float
    detail: str


@dataclass(frozen=True)
class MotionEffect:
    """How strongly the edges follow motion, against what chance gives for this many people."""

    median_absolute_correlation: float
    expected_by_chance: float
    histogram: list[int]
    chance_histogram: list[float]


def imbalances(traits: pd.DataFrame, design: StudyDesign) -> dict[str, Imbalance]:
    """Test how each trait goes with the outcome, where both vary."""
    found = {}
    for name, values in traits.items():
        known = values.notna().to_numpy()
        # Among two people no test has a p value.
        if (
            known.sum() > 2
            and values.nunique() > 1
            and (design.outcome.mirrored or np.ptp(design.y[known]))
        ):
            found[name] = Imbalance(*design.outcome.association(values[known], design.y[known]))
    return found


def adjusted_for_gaps(edges: Floats, design: StudyDesign) -> StudyDesign:
    """Return `design` with the number of missing edges as a covariate, if that follows the outcome.

    A missing node shifts the partial correlations of its neighbours, which no filling of gaps undoes.
    """
    gaps = pd.DataFrame({"gaps": [np.isnan(row).sum() for row in edges]})
    found = {} if design.outcome.mirrored else imbalances(gaps, design)
    if not found or found["gaps"].p_value > GAPS_ADJUSTED_AT:
        return design
    return replace(design, covariates=np.hstack([design.covariate_matrix(), gaps]))


def missing_nodes(edges: Floats) -> Floats:
    """Count, for people x edges, the nodes that have no known edge."""
    nodes = node_count(edges.shape[1]) or 0
    # Of n nodes present, n (n - 1) / 2 edges are known.
    return nodes - np.round((1 + np.sqrt(1 + 8 * np.isfinite(edges).sum(axis=1))) / 2)


def motion_correlation(edges: Floats, motion: Floats) -> Floats:
    """Return each edge's correlation with mean framewise displacement across people (QC-FC)."""
    known = np.isfinite(motion)
    values = edges if known.all() else edges[known]
    prepared = Preparation.learn(values).apply(values)
    centred = motion[known] - motion[known].mean()
    blocks = np.array_split(
        prepared, 1 + prepared.size // 2**22
    )  # Each is copied to be multiplied.
    lengths = np.hstack([np.linalg.norm(b, axis=1) for b in blocks]) * np.linalg.norm(centred)
    return np.hstack([block @ centred for block in blocks]) / np.where(
        lengths > 1e-12, lengths, np.nan
    )


def motion_effect(edges: pd.DataFrame, motion: Floats | None) -> MotionEffect | None:
    """Summarise an edge table's `motion_correlation`, if it has any."""
    if motion is None or edges.get("motion_correlation", pd.Series()).isna().all():
        return None
    known, people = edges["motion_correlation"].dropna(), int(np.isfinite(motion).sum())
    # Without any link, a correlation is a beta variable stretched to run from -1 to 1.
    chance = stats.beta(people / 2 - 1, people / 2 - 1, loc=-1, scale=2)
    counts, bins = np.histogram(known, np.linspace(-1, 1, 81))
    return MotionEffect(
        round(float(np.median(np.abs(known))), 4),
        round(float(chance.ppf(0.75)), 4),
        counts.tolist(),
        (len(known) * np.diff(chance.cdf(bins))).round(1).tolist(),
    )
