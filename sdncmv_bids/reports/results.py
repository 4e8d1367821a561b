"""A folder of group results, as the page and its figures see it."""

from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from sdncmv_bids.atlas import Atlas
from sdncmv_bids.outputs.group_tables import COLUMNS, read_result
from sdncmv_bids.outputs.summary import read_summary
from sdncmv_bids.reports.drawing import DOWN, EITHER, UP

MOST_DRAWN = 300  # More edges than this hide each other.
_EDGE_COLUMNS = ["node_a", "node_b", "difference", "p_value"]


class Results:
    """`direct`, `indirect` and `regions` hold only findings: none unless the overall test passed."""

    def __init__(self, atlas: Atlas, folder: Path) -> None:
        self.atlas, self.summary = atlas, read_summary(folder)
        read = {name: read_result(folder, name) for name in COLUMNS}
        self.tables = {name: table for name, table in read.items() if table is not None}
        self.wording, self.found = self.summary.outcome.wording(), bool(self.summary.found)
        self.fdr = self.summary.recipe.edge_fdr
        self.several = len(self.summary.people.groups) > 2
        self.has_places = atlas.coordinates is not None and np.isfinite(atlas.coordinates).any()

    @cached_property
    def names(self) -> list[str]:
        """Return a name for each node. Anatomy is shared by several, so it comes with the number."""
        pairs = enumerate(zip(self.atlas.names, self.atlas.labels, strict=True), 1)
        return [label if name == label else f"{name} ({node})" for node, (name, label) in pairs]

    @cached_property
    def modules(self) -> list[str]:
        return self.tables["regions"]["module"].fillna("None").tolist()

    @cached_property
    def direct(self) -> pd.DataFrame:
        return self._strongest_first("edges", "confirmed")

    def in_words(self, edges: pd.DataFrame) -> list[str]:
        """Return each edge's two ends and its direction."""
        legend = {colour: text[0].lower() + text[1:] for colour, text in self.legend.items()}
        return [
            f"{self.names[a - 1]} and {self.names[b - 1]}: {legend[colour]}"
            for a, b, colour in edges[["node_a", "node_b", "colour"]].to_numpy()
        ]

    @cached_property
    def indirect(self) -> pd.DataFrame:
        """Return the correlations that pass their own test, or lie in a subnetwork that does."""
        return self._strongest_first("correlations")

    @cached_property
    def regions(self) -> pd.DataFrame:
        if not self.found:
            return pd.DataFrame(columns=["node", "statistic"])
        table = self.tables["regions"]
        return table[table["q_value"] <= self.fdr].sort_values("statistic", ascending=False)

    @property
    def module_pairs(self) -> int:
        """Return how many pairs of modules pass on either kind of edge."""
        return int(
            (self.tables["modules"][["q_value", "dense_q_value"]] <= self.fdr).any(axis=1).sum()
        )

    @cached_property
    def hubs(self) -> pd.DataFrame:
        """Return the nodes at which more than one confirmed edge meets."""
        return self.tables["hubs"].query("degree > 1") if self.found else pd.DataFrame()

    @property
    def edge_kind(self) -> str:
        """Return what to call the differential network's edges. Only CLIME's are direct."""
        kind = self.summary.recipe.main_kind
        return "Direct connections" if kind == "clime" else f"Confirmed {kind} edges"

    @property
    def legend(self) -> dict[str, str]:
        """Return the meaning of each colour of edge."""
        if self.several:
            return {EITHER: f"{self.wording.effect[0].capitalize()} among the groups"}
        signs = list(self.wording.signs)
        if self.summary.design.sessions and not self.summary.outcome.mirrored:
            signs = [
                f"The change {'is ' * sign.startswith(('High', 'Low'))}{sign[0].lower()}{sign[1:]}"
                for sign in signs
            ]
        return dict(zip((UP, DOWN), signs, strict=True))

    def _strongest_first(self, name: str, passed: str | None = None) -> pd.DataFrame:
        table = self.tables[name] if self.found else pd.DataFrame(columns=_EDGE_COLUMNS)
        if passed and self.found:
            table = table[table[passed].astype(bool)]
        # Among several groups, each edge's sign belongs to another pair, so no colour can show it.
        colours = EITHER if self.several else np.where(table["difference"] > 0, UP, DOWN)
        return table.assign(colour=colours).sort_values("p_value", kind="stable")
