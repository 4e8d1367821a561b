"""Differential network analysis and research diagnoses from resting-state fMRI."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sdncmv_bids.analysis.differential import differential_network
    from sdncmv_bids.diagnosis.estimators import SDNCMVClassifier, SDNCMVRegressor
    from sdncmv_bids.networks.clime import clime
    from sdncmv_bids.networks.estimator import CLIME
    from sdncmv_bids.networks.features import EdgeFeatures

__version__ = "0.1.0"
__all__ = [
    "CLIME",
    "EdgeFeatures",
    "SDNCMVClassifier",
    "SDNCMVRegressor",
    "clime",
    "differential_network",
]

# Imported on first use, so that `sdncmv-bids --help` does not wait for numba and scikit-learn.
_HOMES = {
    "CLIME": "networks.estimator",
    "EdgeFeatures": "networks.features",
    "SDNCMVClassifier": "diagnosis.estimators",
    "SDNCMVRegressor": "diagnosis.estimators",
    "clime": "networks.clime",
    "differential_network": "analysis.differential",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
