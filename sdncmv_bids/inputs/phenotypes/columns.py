"""Tables about people: participants.tsv, sessions files and phenotype/, joined by person."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from sdncmv_bids.errors import DataError, UsageError, listing
from sdncmv_bids.files.tables import Table, as_number, is_missing, key, read_table
from sdncmv_bids.files.text import read_json
from sdncmv_bids.inputs.bids.names import list_folder, unpadded

logger = logging.getLogger(__name__)

_ID_COLUMNS = ("participant_id", "participant", "subject_id", "subject", "sub_id", "sub", "id")
_SESSION_COLUMNS = ("session_id", "session", "ses")


class Cell(NamedTuple):
    text: str
    where: str  # for a message: the file, the line, the text and the column


@dataclass(frozen=True)
class Column:
    """Each person's cells that are not missing: several, if they have several sessions."""

    name: str
    path: Path
    cells: Mapping[str, Sequence[Cell]]
    levels: Mapping[str, str]  # what the JSON sidecar says that codes mean


@dataclass(frozen=True)
class _Source:
    table: Table
    rows: Mapping[str, Sequence[int]]  # by person; only those of the sessions in use
    by_session: bool


class Phenotypes:
    """`sessions` names the people with networks. `everyone` is all that an id could mean."""

    def __init__(
        self,
        main: Path | None,
        roots: Sequence[Path],
        sessions: Mapping[str, Sequence[str | None]],
        everyone: Sequence[str],
    ) -> None:
        self.path, self._roots, self._sessions = main, roots, sessions
        self._everyone = set(everyone)
        self._spellings = defaultdict(list)
        for person in sorted(self._everyone):
            self._spellings[_loose(person)].append(person)
        self._main = [self._read(main)] if main else []

    def listed(self) -> list[str]:
        """Everyone in the main table, with networks or not."""
        return [person for source in self._main for person in source.rows]

    def column(self, name: str, flag: str) -> Column:
        if (column := self.find(name)) is None:
            raise DataError(
                f"{flag} names {name!r}, which is no column of {self.path or 'any table'}, the "
                f"sessions files or phenotype/. The columns are {listing(self.names(), 30)}."
            )
        return column

    def find(self, name: str, deep: bool = True) -> Column | None:
        """A person's sessions file overrides the main table. phenotype/ comes last, if `deep`."""
        if found := _having(name, [*self._main, *self._by_session]):
            return self._join(name, found)
        found = _having(name, self._phenotype) if deep else []
        if len(found) > 1:
            raise DataError(
                f"Column {name!r} is in both {found[0].table.path} and {found[1].table.path}. Give "
                "one as --participants-file."
            )
        return self._join(name, found) if found else None

    def names(self, deep: bool = True) -> list[str]:
        sources = [*self._main, *self._by_session, *(self._phenotype if deep else [])]
        return list(dict.fromkeys(name for source in sources for name in source.table.columns))

    @cached_property
    def _by_session(self) -> list[_Source]:
        shared = [root / "sessions.tsv" for root in self._roots]
        own = {p: [root / p / f"{p}_sessions.tsv" for root in self._roots] for p in self._sessions}
        sources = [self._read(path) for path in shared if path.exists() and path != self.path]
        return sources + [
            self._read(path, person) for person in own for path in own[person] if path.exists()
        ]

    @cached_property
    def _phenotype(self) -> list[_Source]:
        paths = (path for root in self._roots for path in list_folder(root / "phenotype"))
        tables = {p.name: p for p in paths if p.suffix == ".tsv" and not p.name.startswith(".")}
        return [self._read(path) for path in tables.values() if path != self.path]

    def _read(self, path: Path, owner: str | None = None) -> _Source:
        known = {key(name) for name in _ID_COLUMNS + _SESSION_COLUMNS}
        table = read_table(
            path, lambda row: any(key(cell) in known for cell in row), short_rows=True
        )
        people = [owner] * len(table.rows) if owner else list(self._identify(table))
        session = table.find(*_SESSION_COLUMNS)
        rows: dict[str, list[int]] = {}
        for row, person in enumerate(people):
            if person is None:
                continue
            own = rows.setdefault(person, [])
            used = {_loose(each) for each in self._sessions.get(person, ()) if each}
            if session is None or not used or _loose(table.rows[row][session]) in used:
                own.append(row)
        if unmatched := [person for person, own in rows.items() if not own]:
            logger.warning(
                "%s has no row for the sessions in use of %s, so their values there count as missing.",
                path,
                listing(unmatched),
            )
        return _Source(table, rows, session is not None)

    def _identify(self, table: Table) -> Iterator[str | None]:
        """Ids as folders spell them. A spreadsheet may have changed their case or their zeros."""
        column = table.require(*_ID_COLUMNS)
        ids = [f"sub-{re.sub(r'(?i)^sub[-_]', '', cell)}" for cell in table.cells(column)]
        claimed = self._everyone.intersection(ids)
        for row, (cell, person) in enumerate(zip(table.cells(column), ids, strict=True)):
            readings = [] if person in claimed else self._spellings.get(_loose(person), [])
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

    def _join(self, name: str, sources: Sequence[_Source]) -> Column:
        cells: dict[str, Sequence[Cell]] = {}
        for source in sources:
            table, column = source.table, source.table.require(name)
            table.check_decimal_marks(column)
            for person in self._sessions.keys() & source.rows.keys():
                own = [
                    Cell(table.rows[k][column], table.where(k, column)) for k in source.rows[person]
                ]
                if not source.by_session and len({cell.text.casefold() for cell in own}) > 1:
                    raise DataError(
                        f"{person} is listed more than once: {own[0].where}, and {own[-1].where}. "
                        "Keep one row for each person."
                    )
                if known := [cell for cell in own if not is_missing(cell.text)]:
                    cells[person] = known
        table = sources[0].table
        spelled = table.columns[table.require(name)]
        return Column(
            spelled, table.path, dict(sorted(cells.items())), _levels(table.path, spelled)
        )


def category(text: str) -> str:
    """What makes two cells the same category: not case, spacing or a trailing .0."""
    number = as_number(text)
    return " ".join(text.casefold().split()) if number is None else f"{number:.15g}"


def one_category(person: str, column: Column, values: Sequence[str]) -> str:
    """A person is one row, so their sessions must agree."""
    if len(distinct := sorted(set(values))) > 1:
        raise UsageError(
            f"The {column.name} of {person} changes between sessions ({listing(distinct)}): "
            f"{column.cells[person][-1].where}. Choose a session with --session-id."
        )
    return distinct[0]


def _having(name: str, sources: Sequence[_Source]) -> list[_Source]:
    return [source for source in sources if source.table.find(name) is not None]


def _loose(label: str) -> str:
    bare = re.sub(r"^(sub|ses)[-_]", "", label.casefold())
    return unpadded(re.sub(r"^(\d+)[.,]0+$", r"\1", bare))


def _levels(table: Path, name: str) -> dict[str, str]:
    sidecar = table.with_suffix(".json")
    entry = read_json(sidecar).get(name) if sidecar.exists() else None
    levels = entry.get("Levels") if isinstance(entry, dict) else None
    if not isinstance(levels, dict):
        return {}
    return {
        category(code): str(
            meaning.get("Description", "") if isinstance(meaning, dict) else meaning
        )
        for code, meaning in levels.items()
    }
