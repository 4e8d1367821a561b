"""All that an analysis needs to know, apart from the people."""

from dataclasses import dataclass, replace

from sdncmv_bids.settings import EnsembleSettings, MethodSettings

# `auto` sets the paper's sparse ensemble beside ridge ensembles on two dense kinds of edge.
_AUTO_DENSE_KINDS = ("shrunk-tangent", "log-correlation")


@dataclass(frozen=True)
class Recipe(MethodSettings):
    """The group level's flags, under the same names and with the same defaults."""

    ensemble: EnsembleSettings = EnsembleSettings()
    random_seed: int = 0

    @property
    def main_kind(self) -> str:
        """The kind of edge in the differential network."""
        return "clime" if self.connectivity == "auto" else self.connectivity

    def candidates(self) -> dict[str, EnsembleSettings]:
        """Return the ensembles' settings by kind of edge, the main one first."""
        others = _AUTO_DENSE_KINDS if self.connectivity == "auto" else ()
        dense = replace(self.ensemble, l1_ratio=0.0, screen_fraction=1.0)
        return {self.main_kind: self.ensemble} | dict.fromkeys(others, dense)
