"""`summary.json`: the answer, and every figure that the report and the methods text quote."""

import math
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from sdncmv_bids.design.outcomes import Outcome
from sdncmv_bids.diagnosis.recipe import Recipe
from sdncmv_bids.files.text import read_json
from sdncmv_bids.files.writing import write_json
from sdncmv_bids.inference.confounding import Imbalance, MotionEffect
from sdncmv_bids.inference.quality import Quality
from sdncmv_bids.inference.replication import Replication
from sdncmv_bids.inputs.phenotypes.question import Question
from sdncmv_bids.outputs.group_tables import FORMAT_VERSION
from sdncmv_bids.settings import EnsembleSettings, build


@dataclass(frozen=True)
class HeadCount:
    analysed: int
    labelled: int
    cases: int | None
    controls: int | None
    excluded: int
    groups: dict[str, int]  # the people in each
    families: int | None


@dataclass(frozen=True)
class Count:
    tested: int
    significant: int


@dataclass(frozen=True)
class EdgeCount(Count):
    selected: int
    confirmed: int


@dataclass(frozen=True)
class Applied:
    scored: int
    in_training: int
    outcome: str  # what the model was trained to predict


@dataclass(frozen=True)
class UsedSettings:
    participant: dict[str, Any]
    group: dict[str, Any]


class Skill(NamedTuple):
    value: float
    low: float
    high: float
    p_value: float | None


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The fields are the file's keys. Those that are None are left out of it, but for `motion`."""

    headline: str = ""
    found: bool | None = None
    warnings: list[str] = field(default_factory=list)
    advice: str | None = None
    notice: str = "These results are for research. They are not a clinical diagnosis."
    design: Question
    people: HeadCount
    performance: dict[str, dict[str, float | None]]  # the rows of performance.tsv
    added_value_p: float | None = None
    applied: Applied | None = None
    overall_p_value: float | None = None
    replication: Replication | None = None
    edges: EdgeCount | None = None
    modules: Count | None = None
    dense_modules: Count | None = None
    regions: Count | None = None
    correlations: Count | None = None
    subnetworks: Count | None = None
    network_p_value: float | None = None
    connectivity: list[dict[str, Any]] | None = None
    differences: dict[str, Imbalance] | None = None
    motion: MotionEffect | None = None
    quality: Quality | None = None
    derived_modules: bool | None = None
    nodes: int
    spaces: list[str]
    settings: UsedSettings
    software: dict[str, str]
    format_version: int = FORMAT_VERSION

    @property
    def outcome(self) -> Outcome:
        return self.design.outcome

    @property
    def recipe(self) -> Recipe:
        used = self.settings.group
        return build(Recipe, used | {"ensemble": build(EnsembleSettings, used)})

    def skill(self, model: str) -> Skill | None:
        """Return a model's metric and its interval, or None where it has none."""
        row, metric = self.performance.get(model, {}), self.outcome.metric
        value, low, high = (row.get(metric + end) for end in ("", "_low", "_high"))
        if value is None or low is None or high is None or math.isnan(value):
            return None
        return Skill(value, low, high, row.get("p_value"))


def write_summary(folder: Path, summary: Summary) -> None:
    content = {k: v for k, v in asdict(summary).items() if v is not None or k == "motion"}
    write_json(folder / "summary.json", content)


def read_summary(folder: Path) -> Summary:
    return msgspec.convert(read_json(folder / "summary.json"), Summary)
