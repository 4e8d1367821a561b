"""Compile or load the kernels before workers start, so that none repeats it.

An image's build runs this module to bake them all in.
"""

import numpy as np

from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.diagnosis.model import fit_model
from sdncmv_bids.diagnosis.recipe import Recipe
from sdncmv_bids.inference.association import AdjustedEdges, Outcomes
from sdncmv_bids.inference.regions import region_sets
from sdncmv_bids.inference.sums import Sums
from sdncmv_bids.networks.edge_set import EdgeSet
from sdncmv_bids.networks.estimator import CLIME
from sdncmv_bids.settings import EnsembleSettings


def load_network_kernels(covariance: str) -> None:
    CLIME(covariance=covariance).fit(np.random.default_rng(0).normal(size=(40, 6)))


def load_ensemble_kernels() -> None:
    edges = np.random.default_rng(0).normal(size=(12, 28)).astype(np.float32)
    people = EdgeSet({"clime": edges}), StudyDesign(np.arange(12.0) % 2)
    fit_model(*people, Recipe(ensemble=EnsembleSettings(n_bootstrap=10)), 0)
    for precision in (np.float32, np.float64):  # Held-out scores are tested in the second.
        adjusted = AdjustedEdges(edges.astype(precision), Outcomes(people[1]))
    Sums(adjusted, region_sets(8)).of(adjusted.outcomes.flipped(2, 0))


if __name__ == "__main__":
    load_network_kernels("huber")
    CLIME().fit(np.random.default_rng(0).normal(size=(10, 301)))  # Large atlases have their own.
    load_ensemble_kernels()
