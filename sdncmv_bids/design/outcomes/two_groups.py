"""Cases against controls."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import brentq
from scipy.special import expit, logit

from sdncmv_bids.arrays import Floats, Integers
from sdncmv_bids.design.outcomes.base import (
    Z_95,
    Association,
    Outcome,
    Prediction,
    Wording,
    mean_of_known,
)


class Diagnosis(Outcome):
    """What outcomes of two or more groups share."""

    logistic = True
    metric, metric_name, chance = "auc", "AUC", 0.5
    table = "diagnoses"

    def classes(self, y: Floats) -> Floats:
        return y

    def fold_order(
        self, y: Floats, sites: Integers, folds: int, rng: np.random.Generator
    ) -> Integers:
        return np.lexsort([rng.random(len(y)), sites, y])

    def most_folds(self, y: Floats) -> int:
        return min(int(np.sum(y == code)) for code in range(len(self.group_names())))

    def can_train(self, y: Floats) -> bool:
        return self.most_folds(y) >= 2

    def unit(self, y: Floats) -> tuple[float, float]:
        return 0.0, 1.0

    def response(self, predictor: Floats) -> Floats:
        return expit(predictor)

    def link(self, mean: Floats) -> Floats:
        return logit(mean.clip(1e-12, 1 - 1e-12))

    def deviance(self, y: Floats, predicted: Floats) -> Floats:
        return -2 * np.log(np.where(y == 1, predicted, 1 - predicted).clip(1e-12))

    def calibration_targets(self, y: Floats) -> Floats:
        """Return targets short of 0 and 1, which keep the gain finite (Platt 1999)."""
        cases, controls = y.sum(), (1 - y).sum()
        return np.where(y == 1, (cases + 1) / (cases + 2), 1 / (controls + 2))

    def information(self, y: Floats) -> float:
        """Return the number of pairs of people from different groups."""
        return float(len(y) ** 2 - np.square(np.bincount(y.astype(int))).sum()) / 2

    def interval(
        self, observed: float, samples: Sequence[Floats], inflation: float
    ) -> tuple[float, float]:
        """Return Newcombe's (2006) score interval, which keeps its width at an AUC of 1."""
        weights = np.array([self.information(y) for y in samples])
        sizes = [[c for c in np.bincount(y.astype(int)) if c] for y in samples]

        def excess(true: float) -> float:
            # Pairs of groups share people, so at worst their errors add up.
            errors = [
                np.mean([_auc_error(true, *two) for two in combinations(s, 2)]) for s in sizes
            ]
            error = np.linalg.norm(weights * errors) / weights.sum()
            return float(abs(observed - true) - Z_95 * np.sqrt(inflation) * error)

        inner = min(max(observed, 1e-9), 1 - 1e-9)
        low = brentq(excess, 0, inner) if observed > 1e-9 else 0.0
        high = brentq(excess, inner, 1) if observed < 1 - 1e-9 else 1.0
        return low, high


@dataclass(frozen=True)
class TwoGroups(Diagnosis):
    """A diagnosis: `y` is 1 for a case and 0 for a control.

    Parameters
    ----------
    case : str, default="case"
    control : str, default="control"
        The groups' names. A `difference` is the case's mean minus the control's.

    Examples
    --------
    >>> TwoGroups("AD", "healthy").wording().task
    'tell AD from healthy'
    """

    case: str = "case"
    control: str = "control"

    def wording(self) -> Wording:
        return Wording(
            contrast=f"{self.case} against {self.control}",
            task=f"tell {self.case} from {self.control}",
            effect=("differs", "differ"),
            effect_on_change=("changes differently", "change differently"),
            signs=(f"Higher in {self.case}", f"Lower in {self.case}"),
            imbalance="The groups differ in",
        )

    def group_names(self) -> tuple[str, ...]:
        return self.control, self.case

    def decide(
        self, value: Floats, votes: Floats | None = None, by_vote: bool = False
    ) -> Prediction:
        votes = np.full(len(value), np.nan) if votes is None else votes
        return Prediction(value, ((votes if by_vote else value) > 0.5) * 1.0, votes)

    def columns(self, prediction: Prediction) -> dict[str, Any]:
        named = np.where(prediction.decision == 1, self.case, self.control)
        value, _, votes = prediction
        return {"predicted": named, "probability": value, "vote_fraction": votes}

    def scores(self, y: Floats, prediction: Prediction) -> dict[str, float]:
        return {
            "auc": auc(y, prediction.value),
            "balanced_accuracy": np.nan,
            "sensitivity": mean_of_known(prediction.decision[y == 1]),
            "specificity": 1 - mean_of_known(prediction.decision[y == 0]),
            "brier": float(np.mean((prediction.value - y) ** 2)),
        }

    def mean_scores(self, means: dict[str, float]) -> dict[str, float]:
        return means | {"balanced_accuracy": (means["sensitivity"] + means["specificity"]) / 2}

    def association(self, trait: pd.Series, y: Floats) -> Association:
        cases, controls = trait[y == 1], trait[y == 0]
        if pd.api.types.is_numeric_dtype(trait):
            detail = f"mean {cases.mean():.3g} in cases, {controls.mean():.3g} in controls"
            return Association(stats.mannwhitneyu(cases, controls).pvalue, detail)
        counts = pd.crosstab(trait.to_numpy(), y)
        test = stats.fisher_exact if len(counts) == 2 else stats.chi2_contingency
        level = counts.index[0]
        shares = (cases == level).mean(), (controls == level).mean()
        name = f"code {level}" if str(level).isdigit() else level
        detail = f"{name} in {shares[0]:.0%} of cases, {shares[1]:.0%} of controls"
        return Association(test(counts.to_numpy()).pvalue, detail)


def _auc_error(true: float, cases: int, controls: int) -> float:
    shape = (1 - true) / (2 - true) + true / (1 + true)
    pairs = cases * controls
    return float(np.sqrt(true * (1 - true) * (1 + ((cases + controls) / 2 - 1) * shape) / pairs))


def auc(y: Floats, score: Floats) -> float:
    """Return the area under the ROC curve, or NaN unless both classes are present."""
    cases, controls = np.sum(y == 1), np.sum(y == 0)
    if not cases or not controls:
        return np.nan
    wins = stats.rankdata(score)[y == 1].sum() - cases * (cases + 1) / 2
    return float(wins / (cases * controls))
