"""Columns as numbers or as categories, by stated rules, and their coding for a model."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sdncmv_bids.errors import DataError, listing
from sdncmv_bids.files.tables import as_number, key
from sdncmv_bids.inputs.phenotypes.columns import Cell, Column, category, one_category

logger = logging.getLogger(__name__)

Values = Mapping[str, float | str]

MAX_CATEGORIES = 20
SEX_COLUMNS = ("sex", "gender")

_SEXES = dict.fromkeys(("m", "male", "man", "men"), "male")
_SEXES |= dict.fromkeys(("f", "female", "woman", "women", "w"), "female")
_OPEN_AGE = re.compile(r"(\d+)\s*\+|>=?\s*(\d+)")
_AGE_RANGE = re.compile(r"(\d+)\s*(?:-|\u2013|to)\s*(\d+)")
_NUMBER_WITH_UNIT = re.compile(r"[$\u20ac]?\d+([.,]\d+)?\s*[^\d/]*")
_FAR = 5  # standard deviations
_MISSING_CODES = {-9999, -999, -99, 999, 9999}


@dataclass(frozen=True)
class Covariate:
    """A number, or a category with an indicator for each of its `levels` but the first."""

    name: str
    levels: tuple[str, ...] | None = None
    usual: tuple[float, float] | None = None  # a number's mean and SD in training

    @classmethod
    def learn(cls, name: str, values: Sequence[float | str]) -> "Covariate":
        if not any(isinstance(value, str) for value in values):
            numbers = np.array(values, float)
            return cls(name, usual=(numbers.mean(), numbers.std()) if len(values) else None)
        return cls(name, tuple(sorted(set(map(str, values)))))

    def warn_of_unusual(self, values: Values) -> None:
        """Warn of values far from those in training, so that months do not pass for years."""
        if self.usual is None:
            return
        mean, spread = self.usual
        if far := [p for p, value in values.items() if abs(float(value) - mean) > _FAR * spread]:
            logger.warning(
                "The %s of %s is far from that of the people who trained the model (mean %.3g, SD "
                "%.3g). Check its unit: the model extrapolates.",
                *(self.name, listing(far, 5), mean, spread),
            )

    def encode(self, value: float | str | None) -> list[float]:
        """Return a value's codes, or raise a ValueError that says why it has none."""
        if value is None:
            raise ValueError(f"The covariate {self.name} is missing.")
        if self.levels is None:
            if isinstance(value, str):
                raise ValueError(f"The covariate {self.name} is {value!r}, not a number.")
            return [value]
        if (level := category(str(value))) not in self.levels:
            raise ValueError(
                f"The covariate {self.name} is {level!r}, and in training it was {listing(self.levels)}."
            )
        return [float(level == each) for each in self.levels[1:]]


def read_covariate(column: Column, saved: Covariate | None = None) -> Values:
    """Return numbers if every cell is one, and categories if none is. A mixture is an error."""
    cells = [cell for own in column.cells.values() for cell in own]
    if key(column.name) in SEX_COLUMNS:
        return _sexes(column, cells)
    if saved:  # Training has settled which it is.
        return read_numbers(column) if saved.levels is None else read_categories(column)
    words = [cell for cell in cells if _number(cell, column) is None]
    coded = len(column.levels) > 2 and all(category(c.text) in column.levels for c in cells)
    if len(words) < len(cells) and not coded:
        if len(words) > len(cells) / 2:
            odd = next(cell for cell in cells if cell not in words)
            raise DataError(f"{odd.where}, where most cells are words. Use one kind throughout.")
        return read_numbers(column)
    values = read_categories(column)
    levels = sorted(set(values.values()))
    with_units = len(levels) > 5 and all(_NUMBER_WITH_UNIT.fullmatch(each) for each in levels)
    if not coded and (with_units or len(levels) > min(MAX_CATEGORIES, max(len(values) // 3, 3))):
        raise DataError(
            f"{cells[0].where}, and that column has {len(levels)} different values that are not "
            "numbers. Write bare numbers, or merge them into a few categories."
        )
    logger.info("%s is read as categories: %s.", column.name, listing(levels))
    return values


def read_numbers(column: Column) -> dict[str, float]:
    """Return each person's mean over sessions. An age of 89+ is 89, and 20-25 is its midpoint."""
    cells = [cell for own in column.cells.values() for cell in own]
    numbers: dict[Cell, float] = {}
    for cell in cells:
        if (number := _number(cell, column)) is None:
            raise DataError(f"{cell.where}, which should be a number. Mend it, or write n/a.")
        numbers[cell] = number
    usual = max((abs(n) for n in numbers.values() if n not in _MISSING_CODES), default=np.inf)
    for cell, number in numbers.items():
        if number in _MISSING_CODES and abs(number) > usual * (3 if number > 0 else 1):
            raise DataError(f"{cell.where}, which looks like a code for missing. Write n/a.")
    if ruled := [cell for cell in cells if as_number(cell.text) is None]:
        logger.warning(
            "%s has %d ages such as %r, read as %g: a range is its midpoint, and 89+ is 89.",
            *(column.path, len(ruled), ruled[0].text, numbers[ruled[0]]),
        )
    return {p: float(np.mean([numbers[cell] for cell in own])) for p, own in column.cells.items()}


def read_categories(column: Column) -> dict[str, str]:
    return {
        person: one_category(person, column, [category(cell.text) for cell in own])
        for person, own in column.cells.items()
    }


def _number(cell: Cell, column: Column) -> float | None:
    number = as_number(cell.text)
    if number is None and re.search(r"(?<![a-z])age", column.name.casefold()):
        match = _OPEN_AGE.fullmatch(cell.text) or _AGE_RANGE.fullmatch(cell.text)
        return float(np.mean([int(each) for each in match.groups() if each])) if match else None
    return number


def _sexes(column: Column, cells: Sequence[Cell]) -> Values:
    """Return each person's sex. M, m and male are one, and the sidecar may translate codes."""

    def sex(cell: Cell) -> str:
        text = category(cell.text)
        return _SEXES.get(text) or _SEXES.get(category(column.levels.get(text, ""))) or text

    codes = [cell for cell in cells if as_number(sex(cell)) is not None]
    if 0 < len(codes) < len(cells):
        odd = codes[0] if len(codes) <= len(cells) / 2 else next(c for c in cells if c not in codes)
        raise DataError(
            f"{odd.where}, which mixes codes and words. Use one kind, or explain the codes under "
            f"Levels in {column.path.with_suffix('.json').name}."
        )
    values = {p: one_category(p, column, list(map(sex, own))) for p, own in column.cells.items()}
    if len(levels := sorted(set(values.values()))) > 2:
        logger.warning("%s has the categories %s. Check for a slip.", column.name, listing(levels))
    return values
