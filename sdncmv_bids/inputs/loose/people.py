"""The table of participants that goes with loose files, and which of its rows goes with which."""

import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sdncmv_bids.errors import DataError, listing
from sdncmv_bids.files.tables import Table, as_number, is_missing, key
from sdncmv_bids.files.text import read_json
from sdncmv_bids.inputs.loose.patterns import Identity, bids_label
from sdncmv_bids.inputs.phenotypes.identities import (
    SESSION_COLUMNS,
    Roster,
    id_column,
    read_people,
)

logger = logging.getLogger(__name__)


class PeopleTable:
    """A user's table, whose ids become labels that BIDS allows."""

    def __init__(self, path: Path) -> None:
        self.path, self._table = path, read_people(path)
        self._id, self._session = id_column(self._table), self._table.find(*SESSION_COLUMNS)
        self._labels = [_label(cell, "sub") for cell in self._table.cells(self._id)]
        self._check_distinct()

    def __len__(self) -> int:
        return len(self._labels)

    def in_order(self) -> list[Identity]:
        """Return whose scan each row is, for a stack in the order of the rows."""
        identities: dict[Identity, int] = {}
        for row, (label, session) in enumerate(zip(self._labels, self._sessions(), strict=True)):
            if identities.setdefault(Identity(label, session), row) != row or not label:
                raise DataError(
                    f"{self._table.where(row, self._id)}, which is missing or repeated. A stack "
                    "needs a row for each array, with an id, or an id and a session_id, of its own."
                )
        return list(identities)

    def knows_any(self, labels: Iterable[str]) -> bool:
        people = {f"sub-{label}" for label in labels}
        return bool(people & set(self._identified(people)))

    def match(self, labels: Iterable[str], numbered_by: str | None) -> None:
        """Spell the ids as the files do. Files that a tool has `numbered_by` place all need a row."""
        people = {f"sub-{label}" for label in labels}
        listed = self._identified(people)
        unlisted = sorted(people.difference(listed))
        if len(unlisted) == len(people) or (unlisted and numbered_by):
            counting = (
                f"{numbered_by} numbers people in the order of its inputs. " if numbered_by else ""
            )
            raise DataError(
                f"{self.path} has no row for the files of {listing(unlisted, 3)}: its ids are "
                f"{listing(self._labels, 3)}. {counting}Give each row the id that {{participant}} "
                "stands for in FILES."
            )
        if unlisted:
            logger.warning("%s has no row for %s.", self.path, listing(unlisted))
        if absent := sorted(set(filter(None, listed)) - people):
            logger.warning("No file matches these people of %s: %s.", self.path, listing(absent))
        self._labels = [(person or "").removeprefix("sub-") for person in listed]

    def frame(self) -> pd.DataFrame:
        """Return the table as BIDS writes it. Cells stay text, so that nothing is reformatted."""
        table = self._table
        columns: dict[str, Sequence[str | None]] = {
            "participant_id": [f"sub-{label}" for label in self._labels]
        }
        if self._session is not None:
            columns["session_id"] = [f"ses-{each}" if each else None for each in self._sessions()]
        for k, name in enumerate(table.columns):
            if name and k != self._session and key(name) != key("participant_id"):
                columns[name] = _portable(table, table.require(name))
        return pd.DataFrame(columns)[[bool(label) for label in self._labels]]

    def sidecar(self) -> Mapping[str, Any]:
        path = self.path.with_suffix(".json")
        return read_json(path) if path.exists() else {}

    def _sessions(self) -> list[str]:
        if self._session is None:
            return [""] * len(self)
        return [_label(cell, "ses") for cell in self._table.cells(self._session)]

    def _identified(self, people: set[str]) -> list[str | None]:
        ids = replace(self._table, columns=["id"], rows=[[label] for label in self._labels])
        return list(Roster(people).identify(ids))

    def _check_distinct(self) -> None:
        """Refuse ids such as 1_11 and 11_1, which would become one person."""
        first: dict[str, str] = {}
        for row, (label, cell) in enumerate(
            zip(self._labels, self._table.cells(self._id), strict=True)
        ):
            bare = re.sub(r"(?i)^sub[-_]|(?<=\d)[.,]0+$", "", cell)
            if label and first.setdefault(label, bare) != bare:
                raise DataError(
                    f"{self._table.where(row, self._id)}, which has the letters and digits of "
                    f"{first[label]!r}. BIDS keeps only those, so rename one."
                )


def _label(cell: str, entity: str) -> str:
    return "" if is_missing(cell) or cell.startswith("#") else bids_label(cell, entity)


def _portable(table: Table, column: int) -> list[str | None]:
    """Return a column whose numbers mean the same in a file with another delimiter."""
    cells = [None if is_missing(cell) else cell for cell in table.cells(column)]
    with suppress(DataError):  # The group level names an unclear number, if it uses the column.
        table.check_decimal_marks(column)
        return [cell and _with_point(cell) for cell in cells]
    return cells


def _with_point(cell: str) -> str:
    number = as_number(cell)
    if number is None or cell.replace(".", "", 1).isdecimal():
        return cell
    return np.format_float_positional(number, trim="-")
