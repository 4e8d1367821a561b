"""Everyone's edges, of each kind. Every input format ends here."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sdncmv_bids.arrays import Booleans, Floats, Integers
from sdncmv_bids.atlas import Atlas
from sdncmv_bids.networks.edge_kinds import TANGENT_KINDS
from sdncmv_bids.networks.tangent import tangent_edges, tangent_reference


@dataclass(frozen=True)
class EdgeSet:
    """`measures` holds people x edges for each kind, with NaN where a node is missing."""

    measures: Mapping[str, Floats]
    atlas: Atlas | None = None
    rows: Integers | None = None  # of the measures, which a subset shares and does not copy

    def take(self, rows: Integers | Booleans) -> Self:
        everyone = np.arange(len(next(iter(self.measures.values()))))
        return replace(self, rows=(everyone if self.rows is None else self.rows)[rows])

    def reference(self, kind: str) -> Floats | None:
        """Learn the point that a tangent kind is measured from. Other kinds have none."""
        return tangent_reference(self.of_kind(kind)) if kind in TANGENT_KINDS else None

    def of_kind(self, kind: str, reference: Floats | None = None) -> Floats:
        measured = np.asarray(self.measures[kind][slice(None) if self.rows is None else self.rows])
        return measured if reference is None else tangent_edges(measured, reference)
