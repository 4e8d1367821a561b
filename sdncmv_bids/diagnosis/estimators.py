"""The ensemble as scikit-learn estimators."""

import warnings
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, is_classifier
from sklearn.metrics import accuracy_score, r2_score
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from sdncmv_bids.arrays import Floats, check_same_names, column_names
from sdncmv_bids.design.outcomes import Outcome, Prediction, Score, SeveralGroups, TwoGroups
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.diagnosis.model import fit_model
from sdncmv_bids.diagnosis.recipe import Recipe
from sdncmv_bids.errors import DataError, listing
from sdncmv_bids.networks.edge_set import EdgeSet
from sdncmv_bids.settings import PRESETS, EnsembleSettings, build

_EDGE_ARRAY = {"dtype": [np.float64, np.float32], "ensure_all_finite": "allow-nan"}


class _EnsembleEstimator(BaseEstimator):
    harmonise = "mean"  # for an estimator that version 0.1 pickled

    def __init__(
        self,
        n_bootstrap: int = EnsembleSettings.n_bootstrap,
        l1_ratio: float = EnsembleSettings.l1_ratio,
        screen_fraction: float = EnsembleSettings.screen_fraction,
        preset: str = "default",
        random_state: Any = None,
        n_jobs: int | None = None,
        n_covariates: int = 0,
        harmonise: str = "mean",
    ) -> None:
        self.n_bootstrap = n_bootstrap
        self.l1_ratio = l1_ratio
        self.screen_fraction = screen_fraction
        self.preset = preset
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.n_covariates = n_covariates
        self.harmonise = harmonise

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def score(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        covariates: ArrayLike | None = None,
        sites: ArrayLike | None = None,
    ) -> float:
        """Return the accuracy for a diagnosis, and R squared for a score."""
        predicted = self.predict(X, covariates, sites)
        metric = accuracy_score if is_classifier(self) else r2_score
        return float(metric(y, predicted, sample_weight=sample_weight))

    def _people(
        self, columns: Floats, y: ArrayLike, covariates: Any, sites: Any, families: Any = None
    ) -> tuple[EdgeSet, StudyDesign]:
        """Edges of any kind are used as they come, as CLIME's are."""
        if self.n_covariates:
            if covariates is not None or not 0 < self.n_covariates < columns.shape[1]:
                raise ValueError(
                    "n_covariates counts the last columns of X, in place of covariates=."
                )
            columns, covariates = np.hsplit(columns, [-self.n_covariates])
        design = StudyDesign(np.ravel(y), self._outcome(), covariates, sites, families=families)
        return EdgeSet({"clime": columns}), design

    def _outcome(self) -> Outcome:
        return Score()

    def _fit(self, people: tuple[EdgeSet, StudyDesign], covariates: ArrayLike | None) -> None:
        if self.n_bootstrap < 1 or not (0 <= self.l1_ratio <= 1 and 0 < self.screen_fraction <= 1):
            raise ValueError(
                "n_bootstrap is at least 1, and l1_ratio and screen_fraction lie between 0 and 1."
            )
        if self.preset not in PRESETS:
            raise ValueError(f"preset is one of {', '.join(PRESETS)}, and got {self.preset!r}.")
        settings = build(EnsembleSettings, PRESETS[self.preset] | self.get_params())
        seed = self.random_state
        if not isinstance(seed, int | np.integer):
            seed = check_random_state(seed).randint(2**31)
        self.model_ = fit_model(
            *people, Recipe(harmonise=self.harmonise, ensemble=settings), int(seed), self.n_jobs
        )
        ensembles = [model.parts[0].ensemble for model in self.model_.models]
        coefficients = np.array([each.mean_coefficient() for each in ensembles])
        self.selection_frequency_ = np.max([e.selection_frequency() for e in ensembles], axis=0)
        self.coef_ = coefficients[0] if len(ensembles) == 1 else coefficients
        self.lambda_ = float(np.median([each.penalty for each in ensembles]))
        self.covariate_names_ = column_names(covariates)

    def _predict(
        self, X: ArrayLike, covariates: ArrayLike | None, sites: ArrayLike | None
    ) -> Prediction:
        check_is_fitted(self)
        edges = validate_data(self, X, reset=False, **_EDGE_ARRAY)
        check_same_names(column_names(covariates), self.covariate_names_, "covariates")
        edges, design = self._people(edges, np.full(len(edges), np.nan), covariates, sites)
        ensemble = self.model_.models[0].parts[0].ensemble
        fitted, given = ensemble.slopes.shape[1], design.covariate_matrix().shape[1]
        if fitted != given:
            raise DataError(f"The model was fitted with {fitted} covariates, and got {given}.")
        if ensemble.preparation.sites and sites is None:
            raise DataError("The model was fitted with sites. Pass sites here too.")
        if sites is not None and len(new := np.setdiff1d(design.sites, ensemble.preparation.sites)):
            warnings.warn(
                f"The model has no correction for the sites {listing(new)}.", stacklevel=3
            )
        return self.model_.predict(edges, design)[0]


class SDNCMVClassifier(ClassifierMixin, _EnsembleEstimator):
    """A bootstrap ensemble of elastic-net logistic models on screened edges.

    Imputation, screening, tuning and calibration all happen inside `fit`, so scikit-learn's
    cross-validation of this estimator is honest. Edges may hold NaN.

    Parameters
    ----------
    n_bootstrap : int, default=200
        Resamples, each of which gives one member.
    l1_ratio : float, default=0.1
        The lasso's share of the penalty.
    screen_fraction : float, default=0.15
        The share of edges that each resample keeps.
    preset : {"default", "paper"}, default="default"
        "paper" restores the choices of Chen et al. (2022).
    random_state : int or RandomState, optional
        Seeds the resamples.
    n_jobs : int, optional
        Threads, counted as joblib counts them. They do not change the result.
    n_covariates : int, default=0
        The last so many columns of X are covariates. Unlike those given to `fit`, they reach every
        scorer of scikit-learn's cross-validation.
    harmonise : {"mean", "combat"}, default="mean"
        How the effects of any `sites` are removed.

    Attributes
    ----------
    classes_ : ndarray of shape (classes,)
        In sorted order. Of two, the later is the case. More get a model for each pair.
    selection_frequency_ : ndarray of shape (edges,)
        Theta: the share of resamples that keep each edge; for several classes, the largest.
    coef_ : ndarray of shape (edges,), or (pairs, edges) for several classes
        Each edge's mean coefficient.
    lambda_ : float
        The penalty.

    References
    ----------
    Chen et al. (2022), Biostatistics 23(3), 967-989. doi:10.1093/biostatistics/kxab007.

    Examples
    --------
    >>> y = np.arange(40) % 2
    >>> edges = np.random.default_rng(0).normal(size=(40, 45)) + 3 * np.outer(y, np.arange(45) < 2)
    >>> model = SDNCMVClassifier(n_bootstrap=20, random_state=0).fit(edges[:36], y[:36])
    >>> model.predict(edges[36:]).tolist()
    [0, 1, 0, 1]
    """

    score = _EnsembleEstimator.score  # The mixin's takes no covariates.

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        covariates: ArrayLike | None = None,
        sites: ArrayLike | None = None,
        families: ArrayLike | None = None,
    ) -> Self:
        """Train the ensemble, and return the estimator.

        Parameters
        ----------
        X : array of shape (people, edges)
            NaN marks a missing edge.
        y : array of shape (people,)
        covariates : array of shape (people, covariates), optional
            Numbers, which are not penalised. Predictions need them too.
        sites : array of shape (people,), optional
            Names of sites, whose effects are removed. Predictions need them too.
        families : array of shape (people,), optional
            People who share a value are resampled together. Give them to your splitter as well.
        """
        check_no_gaps(y)
        edges, labels = validate_data(self, X, y, ensure_min_samples=4, **_EDGE_ARRAY)
        check_classification_targets(labels)
        self.classes_, codes, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        if len(sizes) < 2:
            raise DataError("y has only one class, and a diagnosis needs two or more.")
        if sizes.min() < 2:
            raise DataError("Each class needs at least two people.")
        self._fit(self._people(edges, codes, covariates, sites, families), covariates)
        return self

    def predict_proba(
        self, X: ArrayLike, covariates: ArrayLike | None = None, sites: ArrayLike | None = None
    ) -> Floats:
        """Return people x classes, as if all classes were equally common."""
        probability = self._predict(X, covariates, sites).value
        return (
            probability
            if probability.ndim == 2
            else np.column_stack([1 - probability, probability])
        )

    def predict(
        self, X: ArrayLike, covariates: ArrayLike | None = None, sites: ArrayLike | None = None
    ) -> Any:
        """Return each person's class."""
        decision = self._predict(X, covariates, sites).decision
        return self.classes_[decision.astype(int)]

    def _outcome(self) -> Outcome:
        names = tuple(map(str, self.classes_))
        return SeveralGroups(names) if len(names) > 2 else TwoGroups(*reversed(names))


class SDNCMVRegressor(RegressorMixin, _EnsembleEstimator):
    """`SDNCMVClassifier` for a continuous score: the members are linear elastic nets.

    Parameters
    ----------
    n_bootstrap : int, default=200
        Resamples, each of which gives one member.
    l1_ratio : float, default=0.1
        The lasso's share of the penalty.
    screen_fraction : float, default=0.15
        The share of edges that each resample keeps.
    preset : {"default", "paper"}, default="default"
        "paper" restores the choices of Chen et al. (2022).
    random_state : int or RandomState, optional
        Seeds the resamples.
    n_jobs : int, optional
        Threads, counted as joblib counts them. They do not change the result.
    n_covariates : int, default=0
        The last so many columns of X are covariates. Unlike those given to `fit`, they reach every
        scorer of scikit-learn's cross-validation.
    harmonise : {"mean", "combat"}, default="mean"
        How the effects of any `sites` are removed.

    Attributes
    ----------
    selection_frequency_, coef_ : ndarray of shape (edges,)
        The share of resamples that keep each edge, and its mean coefficient for the standardised score.
    lambda_ : float
        The penalty.

    References
    ----------
    Chen et al. (2022), Biostatistics 23(3), 967-989. doi:10.1093/biostatistics/kxab007.

    Examples
    --------
    >>> edges = np.random.default_rng(0).normal(size=(80, 45))
    >>> score = 25 + 3 * edges[:, 0]
    >>> model = SDNCMVRegressor(n_bootstrap=20, random_state=0).fit(edges[:60], score[:60])
    >>> model.score(edges[60:], score[60:]) > 0.9
    True
    """

    score = _EnsembleEstimator.score

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        covariates: ArrayLike | None = None,
        sites: ArrayLike | None = None,
        families: ArrayLike | None = None,
    ) -> Self:
        """Train the ensemble, and return the estimator.

        Parameters
        ----------
        X : array of shape (people, edges)
            NaN marks a missing edge.
        y : array of shape (people,)
        covariates : array of shape (people, covariates), optional
            Numbers, which are not penalised. Predictions need them too.
        sites : array of shape (people,), optional
            Names of sites, whose effects are removed. Predictions need them too.
        families : array of shape (people,), optional
            People who share a value are resampled together. Give them to your splitter as well.
        """
        edges, score = validate_data(
            self, X, y, y_numeric=True, ensure_min_samples=4, **_EDGE_ARRAY
        )
        self._fit(self._people(edges, score, covariates, sites, families), covariates)
        return self

    def predict(
        self, X: ArrayLike, covariates: ArrayLike | None = None, sites: ArrayLike | None = None
    ) -> Floats:
        """Return each person's score."""
        return self._predict(X, covariates, sites).value


def check_no_gaps(y: ArrayLike) -> None:
    if y is not None and np.any(pd.isna(np.asarray(y))):
        raise DataError("y has missing values (NaN). Leave those people out, and predict them.")
