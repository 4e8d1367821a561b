"""Three or more groups, learned and followed up two at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from sdncmv_bids.arrays import Floats
from sdncmv_bids.design.outcomes.base import (
    Association,
    Comparison,
    Prediction,
    Wording,
    mean_of_known,
)
from sdncmv_bids.design.outcomes.two_groups import Diagnosis, TwoGroups, auc


@dataclass(frozen=True)
class SeveralGroups(Diagnosis):
    """Three or more diagnoses: `y` is the place of each person's group among `names`, from 0.

    Parameters
    ----------
    names : tuple of str
        The groups. In each pair, a `difference` is the later one's mean minus the earlier one's.

    References
    ----------
    Hand and Till (2001), Machine Learning 45, 171-186.

    Examples
    --------
    >>> SeveralGroups(("healthy", "MCI", "AD")).wording().task
    'tell healthy, MCI and AD apart'
    """

    names: tuple[str, ...]

    def wording(self) -> Wording:
        listed = f"{', '.join(self.names[:-1])} and {self.names[-1]}"
        return Wording(
            contrast=listed,
            task=f"tell {listed} apart",
            effect=("differs", "differ"),
            effect_on_change=("changes differently", "change differently"),
            signs=("Higher in the first group named", "Lower in the first group named"),
            imbalance="The groups differ in",
        )

    def group_names(self) -> tuple[str, ...]:
        return self.names

    def comparisons(self, y: Floats) -> list[Comparison]:
        """Return each pair of groups, with the later one as the case."""
        return [
            Comparison(np.isin(y, (a, b)), TwoGroups(self.names[b], self.names[a]), (y == b) * 1.0)
            for a, b in self._pairs()
        ]

    def contrasts(self, y: Floats) -> list[Comparison]:
        """Return each group against the rest."""
        return [
            Comparison(np.ones(len(y), bool), TwoGroups(name, "the rest"), (y == code) * 1.0)
            for code, name in enumerate(self.names)
        ]

    def couple(self, values: Sequence[Floats]) -> Floats:
        """Turn each pair's probability into people x groups (Price et al. 1995)."""
        against = np.ones((len(values[0]), len(self.names)))
        for (a, b), value in zip(self._pairs(), values, strict=True):
            odds = 1 / value.clip(1e-12, 1 - 1e-12) - 1
            against[:, b] += odds
            against[:, a] += 1 / odds
        return 1 / against / (1 / against).sum(axis=1, keepdims=True)

    def couple_scores(self, scores: Sequence[Floats]) -> Floats:
        signs = [np.diff(np.eye(len(self.names))[[a, b]], axis=0)[0] for a, b in self._pairs()]
        return np.transpose(scores) @ signs

    def decide(
        self, value: Floats, votes: Floats | None = None, by_vote: bool = False
    ) -> Prediction:
        return Prediction(value, value.argmax(axis=1) * 1.0, np.full(len(value), np.nan))

    def columns(self, prediction: Prediction) -> dict[str, Any]:
        named = np.array(self.names)[prediction.decision.astype(int)]
        own = zip(self.names, prediction.value.T, strict=True)
        return {"predicted": named} | {f"probability_{name}": values for name, values in own}

    def scores(self, y: Floats, prediction: Prediction) -> dict[str, float]:
        """The AUC is the mean over pairs of groups (Hand and Till 2001)."""
        value, codes = prediction.value, np.arange(len(self.names))
        areas = [
            auc(each.y[each.rows], (value[:, b] / (value[:, a] + value[:, b]))[each.rows])
            for each, (a, b) in zip(self.comparisons(y), self._pairs(), strict=True)
        ]
        recalls = [mean_of_known(prediction.decision[y == code] == code) for code in codes]
        return {
            "auc": mean_of_known(areas),
            "balanced_accuracy": mean_of_known(recalls),
            "brier": float(np.mean(np.sum((value - (y[:, None] == codes)) ** 2, axis=1))),
        }

    def association(self, trait: pd.Series, y: Floats) -> Association:
        groups = {name: trait[y == k] for k, name in enumerate(self.names) if np.any(y == k)}
        if pd.api.types.is_numeric_dtype(trait):
            detail = ", ".join(f"{own.mean():.3g} in {name}" for name, own in groups.items())
            return Association(stats.kruskal(*groups.values()).pvalue, f"mean {detail}")
        counts = pd.crosstab(trait.to_numpy(), y)
        level = counts.index[0]
        detail = ", ".join(f"{(own == level).mean():.0%} of {name}" for name, own in groups.items())
        return Association(stats.chi2_contingency(counts.to_numpy()).pvalue, f"{level} in {detail}")

    def _pairs(self) -> list[tuple[int, int]]:
        return list(combinations(range(len(self.names)), 2))
