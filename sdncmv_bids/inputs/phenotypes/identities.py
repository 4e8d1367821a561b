"""Which person, and which session, a row of a table is about."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from sdncmv_bids.errors import DataError
from sdncmv_bids.files.tables import Table, is_missing, key, read_table
from sdncmv_bids.inputs.bids.names import unpadded

logger = logging.getLogger(__name__)

SESSION_COLUMNS = ("session_id", "session", "ses")
EVENT_COLUMNS = ("redcap_event_name", "event_name")
_ID_COLUMNS = (
    *("participant_id", "participant", "subject_id", "subject", "sub_id", "sub", "id"),
    "record_id",
)
_HEADER_WORDS = {key(name) for name in (*_ID_COLUMNS, *SESSION_COLUMNS, EVENT_COLUMNS[0])}


class Roster:
    """Everyone whom an id could mean, as their folders spell them."""

    def __init__(self, everyone: Iterable[str]) -> None:
        self._everyone = set(everyone)
        self._spellings = defaultdict(list)
        for person in sorted(self._everyone):
            self._spellings[loose(person)].append(person)

    def identify(self, table: Table) -> Iterator[str | None]:
        """Yield each row's person. A spreadsheet may have changed an id's case or its zeros."""
        column = id_column(table)
        ids = [f"sub-{re.sub(r'(?i)^sub[-_]', '', cell)}" for cell in table.cells(column)]
        claimed = self._everyone.intersection(ids)
        for row, (cell, person) in enumerate(zip(table.cells(column), ids, strict=True)):
            readings = [] if person in claimed else self._spellings.get(loose(person), [])
            if len(readings) > 1:
                raise DataError(
                    f"{table.where(row, column)}, which could be {' or '.join(readings)}. Write "
                    "the id in full."
                )
            if is_missing(cell) or cell.startswith("#"):
                logger.warning(
                    "%s, line %d, has no id and is passed over.", table.path, table.lines[row]
                )
                yield None
            else:
                yield readings[0] if readings and readings[0] not in claimed else person


def read_people(path: Path) -> Table:
    """Read a table whose header names a column of people or of sessions."""
    return read_table(path, lambda row: any(key(c) in _HEADER_WORDS for c in row), short_rows=True)


def id_column(table: Table) -> int:
    """Return the column of ids. REDCap puts it first, under any name that a study gives it."""
    if table.find(*_ID_COLUMNS) is None and table.find(EVENT_COLUMNS[0]) == 1:
        return 0
    return table.require(*_ID_COLUMNS)


def loose(label: str) -> str:
    """Return a person's or a session's label without its prefix, case and leading zeros."""
    bare = re.sub(r"^(sub|ses)[-_]", "", label.casefold())
    return unpadded(re.sub(r"^(\d+)[.,]0+$", r"\1", bare))


def session_of_event(event: str) -> str:
    """Return the session that a REDCap event would be: month_6_arm_1 is month6."""
    return loose(key(re.sub(r"_arm_\d+$|\s*\(Arm \d+.*\)$", "", event)))
