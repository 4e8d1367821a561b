"""What it takes to keep relatives together. `families` numbers each person's family from 0."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
from scipy import sparse

from sdncmv_bids.arrays import Floats, Integers


def membership(families: Integers) -> sparse.csr_array:
    """Return families x people, with a one where the person is of the family."""
    people = np.arange(len(families))
    return sparse.csr_array((np.ones(len(families)), (families, people)))


def related_pairs(families: Integers) -> tuple[Integers, Integers]:
    """Return every ordered pair of people who share a family, each with themselves included."""
    together = membership(families)
    first, second = (together.T @ together).nonzero()
    return first, second


def deal_families(
    families: Integers, strata: Integers, sites: Integers, folds: int, rng: np.random.Generator
) -> Integers:
    """Return each person's fold. The largest family goes first, to the fold that most lacks it."""
    cells = np.unique(strata * (sites.max() + 1) + sites, return_inverse=True)[1]
    # Balance in the outcome counts for more than balance within each site.
    counts = np.hstack([3 * np.eye(strata.max() + 1)[strata], np.eye(cells.max() + 1)[cells]])
    profiles, sizes = membership(families) @ counts, np.bincount(families)
    loads, fold = np.zeros((folds, counts.shape[1])), np.empty(len(sizes), int)
    for family in np.lexsort([rng.random(len(sizes)), -sizes]):
        fold[family] = np.lexsort([loads.sum(axis=1), loads @ profiles[family]])[0]
        loads[fold[family]] += profiles[family]
    return fold[families]


def exchange_families(
    families: Integers, sites: Integers, y: Floats, count: int, rng: np.random.Generator
) -> Integers:
    """Return permutations within families, and between whole families that are alike.

    Families are alike when they have the same sites, and either both or neither have one outcome
    throughout: relatives who share a diagnosis may be more alike than those who do not.
    """
    order = np.lexsort([sites, families])
    alike = defaultdict(list)
    for members in np.split(order, np.cumsum(np.bincount(families))[:-1]):
        alike[bool(np.ptp(y[members])), *sites[members]].append(members)
    rows = np.empty((count, len(families)), int)
    for places in map(np.array, alike.values()):
        moved = places[rng.random((count, len(places))).argsort(axis=1)]
        within = (sites[moved] + rng.random(moved.shape)).argsort(axis=2)
        rows[:, places] = np.take_along_axis(moved, within, axis=2)
    return rows


def design_effect(families: Integers, basis: Floats) -> Callable[[Floats], Floats]:
    """Return a function: how many times relatives multiply the variance of each row's sum over people.

    Fitting the terms that `basis` spans shrank a large family's residuals most, so each is scaled up
    by its leverage, as in the jackknife.
    """
    together, sizes = membership(families), np.bincount(families)
    of_family = 1 / (1 - np.square(together @ basis.T).sum(axis=1) / sizes).clip(0.5) ** 2
    of_person = 1 / (1 - np.square(basis).sum(axis=0)).clip(0.5) ** 2

    def effect(contributions: Floats) -> Floats:
        related = of_family @ np.square(together @ contributions.T)
        apart = np.square(contributions) @ of_person
        return np.where(apart > 0, related / apart.clip(1e-300), 1.0)

    return effect
