"""All that an analysis needs to know, apart from the people."""

from dataclasses import dataclass, fields

from sdncmv_bids.networks.edge_kinds import DENSE_KIND
from sdncmv_bids.settings import EnsembleSettings, MethodSettings

# `auto` sets the paper's sparse ensemble beside a ridge on each of these.
_AUTO_KINDS = ("tangent", DENSE_KIND)
# Beyond this many people the tangent space, which each fold must measure anew, is left out.
MOST_FOR_TANGENT = 2000


@dataclass(frozen=True)
class Recipe(MethodSettings):
    """How to analyse: the group level's flags, under the same names and with the same defaults.

    Parameters
    ----------
    connectivity : {"clime", "correlation", "tangent", "log-correlation", "auto"}, default="clime"
    edge_threshold : float, default=0.5
    edge_fdr : float, default=0.05
    cv_folds : int, default=5
    cv_repeats : int, default=1
    permutations : int, default=0
    harmonise : {"mean", "combat"}, default="mean"
    subnetwork_threshold : float, default=3.1
    ensemble : EnsembleSettings
        With `n_bootstrap`, `l1_ratio` and `screen_fraction`.
    random_seed : int, default=0

    Examples
    --------
    >>> Recipe(connectivity="auto", cv_repeats=5).parts(people=100)
    ('clime', 'tangent', 'scaled-log-correlation')
    """

    ensemble: EnsembleSettings = EnsembleSettings()
    random_seed: int = 0

    def __post_init__(self) -> None:
        for each in fields(MethodSettings):
            choices, given = each.metadata["option"].choices, getattr(self, each.name)
            if choices and given not in choices:
                raise ValueError(f"{each.name} is one of {', '.join(choices)}, and got {given!r}.")

    @property
    def main_kind(self) -> str:
        """This is the kind of edge in the differential network."""
        return "clime" if self.connectivity == "auto" else self.connectivity

    def parts(self, people: int) -> tuple[str, ...]:
        """Return the kinds of edge that a model of so many people blends, the main one first."""
        blended = _AUTO_KINDS[people > MOST_FOR_TANGENT :] if self.connectivity == "auto" else ()
        return self.main_kind, *blended

    @property
    def kinds(self) -> tuple[str, ...]:
        """Every kind of edge that an analysis uses, for its model, its tests and its comparisons."""
        return tuple(dict.fromkeys([self.main_kind, "correlation", *_AUTO_KINDS]))
