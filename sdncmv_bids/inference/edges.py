"""A p value for each edge: is it independent of the outcome, given the covariates and sites?

The statistic is the score of a generalised linear model.
"""

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr
from scipy.stats import false_discovery_control

from sdncmv_bids.arrays import Booleans, Floats
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.design.terms import orthonormal_basis, standardised_terms
from sdncmv_bids.diagnosis.elastic_net import make_problem, null_predictor
from sdncmv_bids.diagnosis.preparation import Preparation
from sdncmv_bids.inference.saddlepoint import bernoulli_cumulants, empirical_cumulants, upper_tail

_VALUES_AT_ONCE = 200_000
_NORMAL_BELOW = 1.0
_NOISE_SAMPLE = 2000  # edges


def edge_statistics(edges: Floats, design: StudyDesign, any_noise: bool = False) -> pd.DataFrame:
    """Return `difference`, `p_value` and `q_value` for each edge; NaN where too many lack it.

    `difference` is the adjusted mean of cases minus controls, or the slope on a score. With
    `any_noise`, the test allows one group to be noisier than another.
    """
    return statistics_with_pairs(edges, design, any_noise)[0]


def statistics_with_pairs(
    edges: Floats, design: StudyDesign, any_noise: bool = False
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Return `edge_statistics`, and for several groups a row for each edge and pair of them.

    Across several groups the test is Simes's, over each pair and each group against the rest.
    `difference` is then that of the pair with the smallest p value, which `contrast` names.
    """
    tables = [_score_test(edges, each, any_noise) for each in design.contrasts()]
    if len(tables) == 1:
        return _with_q_values(tables[0]), None
    pairs = [
        _score_test(edges[rows], own, any_noise).assign(contrast=own.outcome.wording().contrast)
        for rows, own in design.comparisons()
    ]
    p_values = np.nan_to_num([table["p_value"] for table in (*pairs, *tables)], nan=1.0)
    simes = np.sort(p_values, axis=0).T * len(p_values) / np.arange(1, len(p_values) + 1)
    stacked = pd.concat(pairs).rename_axis("edge").reset_index()
    best = p_values[: len(pairs)].argmin(axis=0) * len(simes) + np.arange(len(simes))
    table = stacked.loc[best, ["contrast", "difference"]].reset_index(drop=True)
    table["p_value"] = np.where(tables[0]["p_value"].isna(), np.nan, simes.min(axis=1))
    return _with_q_values(table), _with_q_values(stacked)


def _with_q_values(table: pd.DataFrame) -> pd.DataFrame:
    tested, q_value = table["p_value"].notna().to_numpy(), np.full(len(table), np.nan)
    q_value[tested] = false_discovery_control(table["p_value"][tested])
    return table.assign(q_value=q_value)


def _score_test(edges: Floats, design: StudyDesign, any_noise: bool) -> pd.DataFrame:
    # A gap gets its site's mean. The grand mean would set it apart from the rest of its site.
    preparation = Preparation.learn(edges, design.sites)
    prepared = preparation.apply(edges, design.sites)
    null, tested = _NullModel(design), np.flatnonzero(preparation.factors)
    difference, p_value = np.full((2, len(prepared)), np.nan)
    usual = 1.0
    if any_noise and len(tested):  # One edge says little of the groups' noise, and many say much.
        sample = prepared[tested[:: 1 + len(tested) // _NOISE_SAMPLE]]
        usual = max(float(null.noise_ratio(sample.astype(np.float64)).mean()), 1.0)
    for rows in np.array_split(tested, 1 + len(tested) * len(design) // _VALUES_AT_ONCE):
        block = prepared[rows].astype(np.float64)
        difference[rows] = block @ null.contrast
        noise = null.noise_ratio(block).clip(usual) if any_noise else np.ones(len(rows))
        p_value[rows] = null.p_values(block, np.nan_to_num(edges[:, rows].T) != 0, noise)
    return pd.DataFrame({"difference": difference, "p_value": p_value})


class _NullModel:
    """The outcome as the covariates and sites alone predict it."""

    def __init__(self, design: StudyDesign) -> None:
        y, terms = design.y, standardised_terms(design.nuisance())[0]
        self._related, plain = design.design_effect(), orthonormal_basis(terms)
        linear_residual = y - (plain @ y) @ plain
        left = linear_residual @ linear_residual
        self._testable = left > 1e-10 * len(y) * y.var()
        self.contrast = linear_residual / (left if self._testable else np.nan)
        self._unit = linear_residual / np.sqrt(left if self._testable else np.inf)
        self._fitted = np.vstack([plain, self._unit])
        if design.outcome.logistic:
            log_odds = null_predictor(
                make_problem(np.empty((0, len(y))), terms, y, np.ones(len(y)))
            )
            mean = expit(log_odds)
            self._residual, self._variance = y - mean, mean * (1 - mean)
            self._cumulants = bernoulli_cumulants(log_odds)
            self._log_chance = np.log(np.where(y == 1, mean, 1 - mean))
        else:
            self._residual = linear_residual / (linear_residual.std() or 1)
            # Fitting the covariates shrank the residuals; draws from them are scaled back up.
            inflation = len(y) / max(len(y) - len(plain) + 1, 1)
            self._variance = np.full(len(y), inflation)
            self._cumulants = empirical_cumulants(self._residual * np.sqrt(inflation))
            self._log_chance = np.full(len(y), -np.log(len(y)))
        self._root = np.sqrt(self._variance)
        self._basis = orthonormal_basis(terms * self._root)

    def noise_ratio(self, edges: Floats) -> Floats:
        """Return each edge's variance if each person keeps their own noise, over the pooled one."""
        squares = np.square(edges - (edges @ self._fitted.T) @ self._fitted)
        squares /= (1 - np.square(self._fitted).sum(axis=0)).clip(0.05)
        return squares @ self._unit**2 / squares.mean(axis=1).clip(1e-300)

    def p_values(self, edges: Floats, informative: Booleans, noise: Floats) -> Floats:
        """Return two-sided p values for edges x people, whose variances are times `noise`."""
        p_value = np.ones(len(edges))
        if not self._testable:
            return p_value
        adjusted = edges - ((edges * self._root) @ self._basis.T) @ (self._basis / self._root)
        spread = np.sqrt(adjusted**2 @ self._variance)
        varies = spread > 1e-5 * np.sqrt(edges**2 @ self._variance)
        adjusted = adjusted[varies] / spread[varies, None]
        score = adjusted @ self._residual
        copies = noise[varies] * self._related(adjusted * self._residual).clip(0.01)
        tail = ndtr(-np.abs(score) / np.sqrt(copies))
        far = np.abs(score) > _NORMAL_BELOW * np.sqrt(copies)
        oriented = adjusted[far] * np.sign(score[far, None])
        tail[far] = upper_tail(oriented, np.abs(score[far]), self._cumulants, copies[far])
        # An edge that k people have is no more surprising than those k people's outcomes.
        floor = np.exp(informative[varies] @ self._log_chance / copies.clip(1))
        p_value[varies] = (2 * np.maximum(tail, floor)).clip(max=1)
        return p_value
