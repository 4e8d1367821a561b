"""Everyone's edges, of each kind. Every input format ends here."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from sdncmv_bids.arrays import Booleans, Floats, Integers
from sdncmv_bids.atlas import Atlas
from sdncmv_bids.errors import DataError
from sdncmv_bids.networks.edge_kinds import TANGENT_KINDS
from sdncmv_bids.networks.tangent import tangent_edges, tangent_reference


@dataclass(frozen=True, eq=False)
class EdgeSet:
    """The edges of each kind, for each person. `measure_edges` makes one from series.

    Parameters
    ----------
    measures : mapping from kind to array of shape (scans, edges)
        In `numpy.triu_indices(nodes, 1)` order, with NaN where a node is missing.
    atlas : Atlas, optional
        The nodes' names, places and modules.
    rows : array of shape (people,), optional
        Each person's row of the measures; by default all of them. A subset copies nothing.
    baseline : array of shape (people,), optional
        For a change between sessions, the row that is subtracted.
    scale : float, default=1
        The factor on that change.

    Examples
    --------
    >>> edges = EdgeSet({"clime": np.array([[0.1, 0.2, 0.3], [0.4, 0.5, 0.6]])})
    >>> edges.take(np.array([1])).of_kind("clime").tolist()
    [[0.4, 0.5, 0.6]]
    """

    measures: Mapping[str, Floats]
    atlas: Atlas | None = None
    rows: Integers | None = None
    baseline: Integers | None = None
    scale: float = 1.0
    # Each tangent edge costs a matrix logarithm, and several models ask for the same ones.
    _known: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(next(iter(self.measures.values())) if self.rows is None else self.rows)

    def own_rows(self) -> Integers:
        return np.arange(len(self)) if self.rows is None else self.rows

    def take(self, rows: Integers | Booleans) -> Self:
        if rows.dtype == bool and rows.all():
            return self
        baseline = None if self.baseline is None else self.baseline[rows]
        return replace(self, rows=self.own_rows()[rows], baseline=baseline)

    def scans(self) -> Self:
        """Return the scans behind these rows, each once and as it was measured."""
        if self.baseline is None:
            return self
        return replace(
            self, rows=np.union1d(self.own_rows(), self.baseline), baseline=None, scale=1
        )

    def reference(self, kind: str) -> Floats | None:
        """Learn the point that a tangent kind is measured from. Other kinds have none."""
        if kind in TANGENT_KINDS and kind not in self._known:
            self._known[kind] = tangent_reference(self.scans().of_kind(kind))
        return self._known.get(kind)

    def of_kind(self, kind: str, reference: Floats | None = None) -> Floats:
        """Return people x edges."""
        if kind not in self.measures:
            raise DataError(f"These edges lack the kind {kind!r}. Make them with measure_edges.")
        if reference is None:
            return self._measured(kind, None)
        if self._known.get((kind, "edges"), [None])[0] is not reference:
            self._known[kind, "edges"] = reference, self._measured(kind, reference)
        return self._known[kind, "edges"][1]

    def _measured(self, kind: str, reference: Floats | None) -> Floats:
        if self.baseline is not None:
            scans = self.scans()
            values = scans.of_kind(kind, reference)
            later, earlier = np.searchsorted(scans.own_rows(), [self.own_rows(), self.baseline])
            return (values[later] - values[earlier]) * self.scale
        values = np.asarray(self.measures[kind][slice(None) if self.rows is None else self.rows])
        return values if reference is None else tangent_edges(values, reference)
