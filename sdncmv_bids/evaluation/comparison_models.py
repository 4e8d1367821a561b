"""The models that ours is compared with, trained on the same people."""

from functools import cache, partial
from typing import Any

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
from sdncmv_bids.design.study import People, design_matrix
from sdncmv_bids.diagnosis.elastic_net import fit_elastic_net
from sdncmv_bids.diagnosis.ensemble import rotate_to_people
from sdncmv_bids.diagnosis.model import Recipe, edges_of_kind, learn_reference
from sdncmv_bids.diagnosis.preparation import Preparation
from sdncmv_bids.diagnosis.resamples import Training
from sdncmv_bids.diagnosis.tuning import response, tune_by_cross_validation
from sdncmv_bids.evaluation.metrics import Prediction
from sdncmv_bids.parallel import one_blas_thread
from sdncmv_bids.settings import EnsembleSettings

_TREES = 500


def compare(train: People, test: People, recipe: Recipe, seed: int) -> dict[str, Prediction]:
    """Predictions for `test` by name of model."""
    settings = recipe.ensemble
    prepared = cache(partial(_prepared, train, test))  # The main kind may be tangent too.
    with one_blas_thread():
        known, new = prepared(recipe.main_kind, settings.scale_edges)
        values = _on_screened_edges(train, test, known, new, settings, seed)
        if "tangent" in train.edges:
            name = "tangent-logistic" if train.binary else "tangent-ridge"
            values[name] = _in_tangent_space(train, *prepared("tangent", False))
        values |= _without_edges(train, test)
    return {name: Prediction.decide(value, None, train.binary) for name, value in values.items()}


def _prepared(train: People, test: People, kind: str, scale: bool) -> tuple[Floats, Floats]:
    """Edges x people of both sets, filled and centred as the ensemble's are."""
    reference = learn_reference(train, kind)
    known, new = (edges_of_kind(people, kind, reference) for people in (train, test))
    preparation = Preparation.learn(known, train.sites, scale)
    return preparation.apply(known, train.sites), preparation.apply(new, test.sites)


def _on_screened_edges(
    train: People, test: People, known: Floats, new: Floats, settings: EnsembleSettings, seed: int
) -> dict[str, Floats]:
    """The paper's random forest, SVM and single penalised model."""
    design, mean, scale = design_matrix(train.nuisance())
    weights = train.weights(settings.balance_classes)
    whole = Training(
        known, design, train.y, weights, train.binary, settings.screen_fraction
    ).whole()
    penalty = tune_by_cross_validation(whole.problem, settings.l1_ratio)
    fit = fit_elastic_net(whole.problem, penalty, settings.l1_ratio)
    given = train.covariate_matrix().shape[1]
    covariates = (test.covariate_matrix() - mean[:given]) / scale[:given]
    single = fit.gamma[0] + covariates @ fit.gamma[1 : 1 + given] + fit.beta @ new[whole.edges]

    known = np.hstack([known[whole.edges].T, design[1 : 1 + given].T])
    new = np.hstack([new[whole.edges].T, covariates])
    forest, machine = _forest_and_machine(train, settings, seed)
    return {
        "random-forest": _fit_predict(forest, known, train, new),
        "svm": _fit_predict(make_pipeline(StandardScaler(), machine), known, train, new),
        "penalised-logistic" if train.binary else "elastic-net": response(single, train.binary),
    }


def _forest_and_machine(train: People, settings: EnsembleSettings, seed: int) -> tuple[Any, Any]:
    if not train.binary:
        forest = RandomForestRegressor(_TREES, max_features="sqrt", random_state=seed)
        return forest, TransformedTargetRegressor(SVR(), transformer=StandardScaler())
    balance = "balanced" if settings.balance_classes else None
    return (
        RandomForestClassifier(_TREES, class_weight=balance, random_state=seed),
        CalibratedClassifierCV(SVC(class_weight=balance), cv=2, ensemble=False),
    )


def _in_tangent_space(train: People, known: Floats, new: Floats) -> Floats:
    """The pipeline that Dadi et al. (2019) recommend: Ledoit-Wolf, tangent space, L2."""
    rotated, basis = rotate_to_people(known)
    return _fit_predict(_linear(train.binary), rotated.T.astype(float), train, (basis @ new).T)


def _without_edges(train: People, test: People) -> dict[str, Floats]:
    columns = {}
    if train.covariate_matrix().size:
        columns["covariates"] = train.covariate_matrix(), test.covariate_matrix()
    if train.motion is not None and test.motion is not None:
        columns["motion"] = train.motion[:, None], test.motion[:, None]
    if train.sites is not None:
        coder = OneHotEncoder(handle_unknown="ignore", sparse_output=False)
        columns["site"] = (
            coder.fit_transform(train.sites[:, None]),
            coder.transform(test.sites[:, None]),
        )
    steps = SimpleImputer(keep_empty_features=True), StandardScaler(), _linear(train.binary)
    return {
        name: _fit_predict(make_pipeline(*steps), known, train, new)
        for name, (known, new) in columns.items()
    }


def _linear(binary: bool) -> Any:
    return LogisticRegression(class_weight="balanced", max_iter=1000) if binary else Ridge()


def _fit_predict(estimator: Any, known: Floats, train: People, new: Floats) -> Floats:
    estimator.fit(known, train.y)
    return estimator.predict_proba(new)[:, 1] if train.binary else estimator.predict(new)
