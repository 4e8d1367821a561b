"""The models that ours is compared with, trained on the same people."""

from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.svm import SVC, SVR

from sdncmv_bids.arrays import Floats
from sdncmv_bids.design.outcomes import Prediction
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.diagnosis.elastic_net import fit_elastic_net
from sdncmv_bids.diagnosis.ensemble import rotate_to_people
from sdncmv_bids.diagnosis.model import Features
from sdncmv_bids.diagnosis.preparation import Preparation
from sdncmv_bids.diagnosis.recipe import Recipe
from sdncmv_bids.diagnosis.resamples import Training
from sdncmv_bids.diagnosis.tuning import tune_by_cross_validation
from sdncmv_bids.networks.edge_set import EdgeSet
from sdncmv_bids.parallel import one_blas_thread
from sdncmv_bids.settings import EnsembleSettings

MOST_TO_COMPARE = 2000  # people, beyond whom only the linear model on screened edges is affordable
TREES = 500


class People(NamedTuple):
    edges: EdgeSet
    design: StudyDesign


class _Kit(NamedTuple):
    """scikit-learn's estimators for one link, and the names of the rows that depend on it."""

    forest: Any
    machine: Any
    linear: Any
    single_name: str
    tangent_name: str


def compare(train: People, test: People, recipe: Recipe, seed: int) -> dict[str, Prediction]:
    """Return predictions for `test`, by name of model."""
    outcome, few = train.design.outcome, len(train.design) + len(test.design) <= MOST_TO_COMPARE
    own = [
        _compare(People(train.edges.take(rows), design), test, recipe, seed, few)
        for rows, design in train.design.comparisons()
    ]
    return {name: outcome.decide(outcome.couple([each[name] for each in own])) for name in own[0]}


def _compare(
    train: People, test: People, recipe: Recipe, seed: int, few: bool
) -> dict[str, Floats]:
    settings, design = recipe.ensemble, train.design
    kit = (_classifiers if design.outcome.logistic else _regressors)(settings, seed)
    prepared = cache(partial(_prepared, train, test, recipe))  # The main kind may be tangent too.
    with one_blas_thread():
        edges = prepared(recipe.main_kind, settings.scale_edges)
        values = _on_screened_edges(design, test.design, *edges, settings, kit, few)
        if few and "tangent" in train.edges.measures:  # as Dadi et al. (2019) recommend
            known, new = prepared("tangent", False)
            rotated, basis = rotate_to_people(known)
            values[kit.tangent_name] = _fit_predict(
                kit.linear, rotated.T.astype(float), design, (basis @ new).T
            )
        values |= _without_edges(design, test.design, kit)
    return values


def _classifiers(settings: EnsembleSettings, seed: int) -> _Kit:
    balance = "balanced" if settings.balance_classes else None
    forest = RandomForestClassifier(TREES, class_weight=balance, random_state=seed)
    machine = CalibratedClassifierCV(SVC(class_weight=balance), cv=2, ensemble=False)
    linear = LogisticRegression(class_weight="balanced", max_iter=1000)
    return _Kit(forest, machine, linear, "penalised-logistic", "tangent-logistic")


def _regressors(_: EnsembleSettings, seed: int) -> _Kit:
    forest = RandomForestRegressor(TREES, max_features="sqrt", random_state=seed)
    machine = TransformedTargetRegressor(SVR(), transformer=StandardScaler())
    return _Kit(forest, machine, Ridge(), "elastic-net", "tangent-ridge")


def _prepared(
    train: People, test: People, recipe: Recipe, kind: str, scale: bool
) -> tuple[Floats, Floats]:
    """Return edges x people of both sets, filled and centred as the ensemble's are."""
    features, known = Features.learn(kind, *train, recipe)
    new = features.of(*test)
    preparation = Preparation.learn(known, train.design.sites, scale)
    return preparation.apply(known, train.design.sites), preparation.apply(new, test.design.sites)


def _on_screened_edges(
    train: StudyDesign,
    test: StudyDesign,
    known: Floats,
    new: Floats,
    settings: EnsembleSettings,
    kit: _Kit,
    few: bool,
) -> dict[str, Floats]:
    """Return the predictions of the paper's random forest, SVM and single penalised model."""
    training = Training(known, train, settings)
    whole = training.whole()
    penalty = tune_by_cross_validation(training, whole, settings.l1_ratio)
    fit = fit_elastic_net(whole.problem, penalty, settings.l1_ratio)
    given = train.covariate_matrix().shape[1]
    covariates = (test.covariate_matrix() - training.mean[:given]) / training.scale[:given]
    single = fit.gamma[0] + covariates @ fit.gamma[1 : 1 + given] + fit.beta @ new[whole.edges]
    if not few:
        return {kit.single_name: train.outcome.response(single)}
    known = np.hstack([known[whole.edges].T, training.terms[1 : 1 + given].T])
    new = np.hstack([new[whole.edges].T, covariates])
    return {
        "random-forest": _fit_predict(kit.forest, known, train, new),
        "svm": _fit_predict(make_pipeline(StandardScaler(), kit.machine), known, train, new),
        kit.single_name: train.outcome.response(single),
    }


def _without_edges(train: StudyDesign, test: StudyDesign, kit: _Kit) -> dict[str, Floats]:
    columns = {}
    if train.covariate_matrix().size:
        columns["covariates"] = train.covariate_matrix(), test.covariate_matrix()
    if train.motion is not None and test.motion is not None:
        columns["motion"] = train.motion[:, None], test.motion[:, None]
    if train.sites is not None:
        coder = OneHotEncoder(handle_unknown="ignore", sparse_output=False)
        known = coder.fit_transform(train.sites[:, None])
        columns["site"] = known, coder.transform(test.sites[:, None])
    steps = SimpleImputer(keep_empty_features=True), StandardScaler(), kit.linear
    return {
        name: _fit_predict(make_pipeline(*steps), known, train, new)
        for name, (known, new) in columns.items()
    }


def _fit_predict(estimator: Any, known: Floats, train: StudyDesign, new: Floats) -> Floats:
    estimator.fit(known, train.y)
    return estimator.predict_proba(new)[:, 1] if train.outcome.logistic else estimator.predict(new)
