"""Which column holds the diagnosis, and which of its values are cases and controls."""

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
    """The values of each side, as the table spells them."""

    column: str
    case: tuple[str, ...]
    control: tuple[str, ...]

    def name(self, is_case: float) -> str:
        return "/".join(self.case if is_case else self.control)

    def label(self, value: str | None) -> float:
        """1 for a case, 0 for a control, and NaN for anyone else."""
        for label, side in enumerate((self.control, self.case)):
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
    counts = Counter(diagnoses(column).values())
    values = sorted(counts)
    there = f"Column {column.name!r} of {column.path} has, among people with networks: " + listing(
        f"{value} ({counts[value]}{_meaning(column, value)})" for value in values
    )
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
        raise UsageError(f"{there}. Say which are compared, with --case and --control.")
    if rest:
        logger.warning("%s: neither case nor control, so not used in training.", listing(rest))
    return Groups(column.name, tuple(cases), tuple(controls))


def match_groups(
    column: Column, saved: Groups, case: Sequence[str], control: Sequence[str]
) -> Groups:
    """A saved model's groups in a new table, which the flags may give other names."""
    groups = choose_groups(column, case, control) if case or control else saved
    if 0 in map(saved.label, groups.case) or 1 in map(saved.label, groups.control):
        raise UsageError(
            f"The model has {saved.name(1)} as the case and {saved.name(0)} as the control. Do not "
            "swap them with --case and --control."
        )
    if others := sorted(
        {value for value in diagnoses(column).values() if math.isnan(groups.label(value))}
    ):
        logger.warning(
            "%s: neither %s nor %s, so not scored. --case and --control can match them.",
            listing(others),
            groups.name(1),
            groups.name(0),
        )
    return groups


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
            raise DataError(f"Nobody has the value {name!r}. {there}. Check --case and --control.")
        chosen.update(found)
    return sorted(chosen)


def _meaning(column: Column, value: str) -> str:
    meaning = column.levels.get(category(value))
    return f", meaning {meaning}" if meaning else ""


def _means_control(value: str) -> bool:
    text = category(value).replace("_", " ")
    return text in _CONTROL_CODES or bool(_CONTROL_WORDS.search(text))
