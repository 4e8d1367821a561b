"""Which column holds the diagnosis, and which of its values are compared."""

import logging
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from sdncmv_bids.errors import DataError, UsageError, listing
from sdncmv_bids.files.tables import as_number, commonest_spellings, key
from sdncmv_bids.inputs.phenotypes.columns import Column, Phenotypes, category, one_category

logger = logging.getLogger(__name__)

_COLUMN_NAMES = {"diagnosis", "group", "dx", "dxgroup", "diagnosticgroup", "researchgroup"}
_CONTROL_CODES = {"hc", "cn", "nc", "td", "tdc", "ctl", "ctr", "ctrl", "con", "normal"}
_CONTROL_WORDS = re.compile(r"(?<!non.)(?<!not )\b(controls?|healthy|cognitively normal)\b")


@dataclass(frozen=True)
class Groups:
    """The values of each side, or else the `names` of several groups, as the table spells them."""

    column: str
    case: tuple[str, ...] = ()
    control: tuple[str, ...] = ()
    names: tuple[str, ...] = ()

    @property
    def sides(self) -> list[tuple[str, ...]]:
        return [(name,) for name in self.names] or [self.control, self.case]

    def name(self, label: float) -> str:
        return "/".join(self.sides[int(label)])

    def label(self, value: str | None) -> float:
        """Return the group's code: 1 for a case and 0 for a control. Anyone else gets NaN."""
        for label, side in enumerate(self.sides):
            if value is not None and category(value) in map(category, side):
                return float(label)
        return float("nan")


def find_group_column(phenotypes: Phenotypes, given: str | None) -> Column:
    if given:
        return phenotypes.column(given, "--group-column")
    for deep in (False, True):
        names = {key(n): n for n in phenotypes.names(deep) if key(n) in _COLUMN_NAMES}
        if len(names) > 1:
            raise UsageError(
                f"{phenotypes.path} has more than one column that could hold the diagnosis: "
                f"{listing(names.values())}. Choose one with --group-column."
            )
        if names:
            return phenotypes.column(names.popitem()[1], "--group-column")
    raise DataError(
        f"{phenotypes.path} has no column named diagnosis, group or dx. Its columns are "
        f"{listing(phenotypes.names(deep=False), 30)}. Name one with --group-column, or a score "
        "with --outcome-column."
    )


def diagnoses(column: Column) -> dict[str, str]:
    """Return each person's value, in the spelling that most rows of that group use."""
    texts = [cell.text for own in column.cells.values() for cell in own]
    spelling = commonest_spellings(texts, category)
    spelling |= {text: category(text) for text in spelling if as_number(text) is not None}
    return {
        person: one_category(person, column, [spelling[cell.text] for cell in own])
        for person, own in column.cells.items()
    }


def choose_groups(column: Column, case: Sequence[str], control: Sequence[str]) -> Groups:
    """Take what the flags say, and complete it only where one reading exists."""
    values, there = _values(column)
    cases, controls = (_named(column, values, wanted, there) for wanted in (case, control))
    if both := set(cases) & set(controls):
        raise UsageError(f"{listing(both)} is given to both --case and --control. Choose a side.")
    if len(values) < 2:
        raise DataError(f"{there}. A comparison needs two groups; check --group-column.")
    rest = [value for value in values if value not in cases + controls]
    if not controls:
        controls = rest if cases and len(rest) == 1 else list(filter(_means_control, rest))
        controls = controls if len(controls) == 1 else []
        rest = [value for value in rest if value not in controls]
    if not cases and controls and len(rest) == 1:
        cases, rest = rest, []
    if not cases or not controls:
        raise UsageError(
            f"{there}. Say which are compared, with --case and --control, or with --groups for three or more."
        )
    if rest:
        logger.warning("%s: neither case nor control, so not used in training.", listing(rest))
    return Groups(column.name, tuple(cases), tuple(controls))


def choose_several(column: Column, wanted: Sequence[str]) -> Groups:
    values, there = _values(column)
    names = [name for each in wanted for name in _named(column, values, [each], there)]
    if len(set(names)) != len(wanted):
        raise UsageError(
            f"--groups must name each group once, and names {listing(names)}. {there}."
        )
    if rest := [value for value in values if value not in names]:
        logger.warning("%s: not among --groups, so not used in training.", listing(rest))
    return Groups(column.name, names=tuple(names))


def check_match(column: Column, groups: Groups, saved: Groups) -> None:
    """Check a saved model's groups in a new table, which the flags may give other names."""
    moved = [0 <= saved.label(v) != k for k, s in enumerate(groups.sides) for v in s]
    flags = "--groups" if saved.names else "--case and --control"
    if len(groups.sides) != len(saved.sides) or any(moved):
        roles = f"{saved.name(1)} as the case and {saved.name(0)} as the control"
        roles = f"the groups {listing(saved.names)}, in that order" if saved.names else roles
        raise UsageError(f"The model has {roles}. Do not swap them: match them with {flags}.")
    if others := sorted({v for v in diagnoses(column).values() if math.isnan(groups.label(v))}):
        named = " nor ".join(groups.names or (groups.name(1), groups.name(0)))
        logger.warning(
            "%s: neither %s, so not scored. %s can match them.", listing(others), named, flags
        )


def _values(column: Column) -> tuple[list[str], str]:
    """Return the column's values, and a sentence that lists them for a message."""
    counts = Counter(diagnoses(column).values())
    values = sorted(counts)
    listed = listing(f"{value} ({counts[value]}{_meaning(column, value)})" for value in values)
    return (
        values,
        f"Column {column.name!r} of {column.path} has, among people with networks: {listed}",
    )


def _named(column: Column, values: Sequence[str], wanted: Sequence[str], there: str) -> list[str]:
    chosen = set()
    for name in wanted:
        found = [value for value in values if category(value) == category(name)]
        found = found or [
            value
            for value in values
            if category(column.levels.get(category(value), "")) == category(name)
        ]
        if not found:
            raise DataError(f"Nobody has the value {name!r}. {there}. Check its spelling.")
        chosen.update(found)
    return sorted(chosen)


def _meaning(column: Column, value: str) -> str:
    meaning = column.levels.get(category(value))
    return f", meaning {meaning}" if meaning else ""


def _means_control(value: str) -> bool:
    text = category(value).replace("_", " ")
    return text in _CONTROL_CODES or bool(_CONTROL_WORDS.search(text))
