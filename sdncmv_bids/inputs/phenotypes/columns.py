"""Tables about people: participants.tsv, sessions files and phenotype/, joined by person."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from sdncmv_bids.errors import DataError, UsageError, listing
from sdncmv_bids.files.tables import Table, as_number, is_missing, key
from sdncmv_bids.files.text import read_json
from sdncmv_bids.inputs.bids.names import list_folder
from sdncmv_bids.inputs.phenotypes.identities import (
    EVENT_COLUMNS,
    SESSION_COLUMNS,
    Roster,
    loose,
    read_people,
    session_of_event,
)

logger = logging.getLogger(__name__)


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
    sidecars: Sequence[Path]  # the most specific last
    event_rows: Mapping[str, Sequence[int]]  # by person; all of them, in an export from REDCap

    def rows_for(self, column: int) -> Mapping[str, Sequence[int]]:
        """Return each person's rows. What a study asks at only one event holds for them all."""
        if self.event_rows:
            events = self.table.cells(self.table.require(*EVENT_COLUMNS))
            cells = zip(events, self.table.cells(column), strict=True)
            if len({session_of_event(event) for event, cell in cells if not is_missing(cell)}) == 1:
                return self.event_rows
        return self.rows

    def cells(self, name: str) -> dict[str, list[Cell]]:
        """Return each person's cells in a column, without those that are missing."""
        table, column = self.table, self.table.require(name)
        table.check_decimal_marks(column)
        texts = table.cells(column)
        return {
            person: [
                Cell(texts[k], table.where(k, column)) for k in own if not is_missing(texts[k])
            ]
            for person, own in self.rows_for(column).items()
        }


def main_table(roots: Sequence[Path]) -> Path | None:
    """Return the first table of participants that these datasets have, if they have one."""
    paths = (root / f"participants.{kind}" for kind in ("tsv", "csv", "xlsx") for root in roots)
    return next((path for path in paths if path.exists() or path.is_symlink()), None)


class Phenotypes:
    """`sessions` names the people with networks. `everyone` is all that an id could mean."""

    def __init__(
        self,
        main: Path | None,
        roots: Sequence[Path],
        sessions: Mapping[str, Sequence[str | None]],
        everyone: Sequence[str],
    ) -> None:
        self.path, self._roots, self._roster = main, roots, Roster(everyone)
        self._sessions = {p: {loose(each) for each in own if each} for p, own in sessions.items()}
        self._main = [self._read(main)] if main else []

    def listed(self) -> list[str]:
        """Return everyone in the main table, with networks or not."""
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
            return self._join(name, found, pooled=False)
        if deep:
            found = _having(name, self._phenotype) or _having(name, self._phenotype_by_session)
        first_in: dict[str, Path] = {}
        for path in (source.table.path for source in found):
            if (first := first_in.setdefault(path.parent.name, path)) != path:
                raise DataError(
                    f"Column {name!r} is in both {first} and {path}. Give one as "
                    "--participants-file."
                )
        return self._join(name, found, pooled=True) if found else None

    def names(self, deep: bool = True) -> list[str]:
        sources = [*self._main, *self._by_session]
        sources += [*self._phenotype, *self._phenotype_by_session] if deep else []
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
        return [self._read(path) for path in self._tables_in(Path("phenotype"))]

    @cached_property
    def _phenotype_by_session(self) -> list[_Source]:
        entries = {path.name for root in self._roots for path in list_folder(root / "phenotype")}
        return [
            self._read(path, session=session)
            for session in sorted(name for name in entries if name.startswith("ses-"))
            for path in self._tables_in(Path("phenotype", session))
        ]

    def _tables_in(self, folder: Path) -> list[Path]:
        paths = (path for root in self._roots for path in list_folder(root / folder))
        tables = {p.name: p for p in paths if p.suffix == ".tsv" and not p.name.startswith(".")}
        return [path for path in tables.values() if path != self.path]

    def _read(self, path: Path, owner: str | None = None, session: str | None = None) -> _Source:
        """Read a table. Its place may say that it is about one `owner`, or one `session`."""
        table = read_people(path)
        every_row: dict[str, list[int]] = {}
        people = [owner] * len(table.rows) if owner else self._roster.identify(table)
        for row, person in enumerate(people):
            if person is not None:
                every_row.setdefault(person, []).append(row)
        stated = [loose(session)] * len(table.rows) if session else _stated_sessions(table)
        events = [] if stated else self._events(table)
        sessions = stated or events
        rows = {
            person: [k for k in own if sessions[k] in used] if sessions and used else own
            for person, own in every_row.items()
            for used in [self._sessions.get(person)]
        }
        if not session and (unmatched := [person for person, own in rows.items() if not own]):
            logger.warning(
                "%s has no row for the sessions in use of %s, so their values there count as missing.",
                path,
                listing(unmatched),
            )
        inherited = [root / "sessions.json" for root in self._roots] if owner else []
        inherited += [path.parents[1] / f"{path.stem}.json"] if session else []
        sidecars = [*inherited, path.with_suffix(".json")]
        return _Source(table, rows, bool(sessions), sidecars, every_row if events else {})

    def _events(self, table: Table) -> list[str]:
        """Return each row's session, if REDCap's events are named as the sessions in use are."""
        column = table.find(*EVENT_COLUMNS)
        events = [] if column is None else list(map(session_of_event, table.cells(column)))
        return events if any(used & set(events) for used in self._sessions.values()) else []

    def _join(self, name: str, sources: Sequence[_Source], pooled: bool) -> Column:
        """Join the sources' cells. A later source overrides an earlier one, unless `pooled`."""
        cells: dict[str, Sequence[Cell]] = {}
        for source in sources:
            for person, own in source.cells(name).items():
                if own and person in self._sessions:
                    if not source.by_session:
                        _check_agreement(person, own)
                    cells[person] = [*cells.get(person, ()), *own] if pooled else own
        table = sources[0].table
        spelled = table.columns[table.require(name)]
        if not cells and table.path.parent.name.startswith("ses-"):
            logger.warning("%s has %r, but not for the sessions in use.", table.path, spelled)
        return Column(spelled, table.path, dict(sorted(cells.items())), _levels(sources, spelled))


def category(text: str) -> str:
    """Return a cell's category, which does not depend on case, spacing or a trailing .0."""
    number = as_number(text)
    return " ".join(text.casefold().split()) if number is None else f"{number:.15g}"


def one_category(person: str, column: Column, values: Sequence[str]) -> str:
    """Return the category that a person's sessions agree on, since a person is one row."""
    if len(distinct := sorted(set(values))) > 1:
        raise UsageError(
            f"The {column.name} of {person} changes between sessions ({listing(distinct)}): "
            f"{column.cells[person][-1].where}. Choose a session with --session-id, or drop this column and give --compare-sessions EARLIER LATER to analyse the change."
        )
    return distinct[0]


def _having(name: str, sources: Sequence[_Source]) -> list[_Source]:
    return [source for source in sources if source.table.find(name) is not None]


def _stated_sessions(table: Table) -> list[str]:
    column = table.find(*SESSION_COLUMNS)
    return [] if column is None else list(map(loose, table.cells(column)))


def _check_agreement(person: str, cells: Sequence[Cell]) -> None:
    if others := [cell for cell in cells if category(cell.text) != category(cells[0].text)]:
        raise DataError(
            f"{person} is listed more than once: {cells[0].where}, and {others[0].where}. Keep one "
            "row for each person, or add a column session_id."
        )


def _levels(sources: Sequence[_Source], name: str) -> dict[str, str]:
    """Return what the sidecars say that a column's codes mean. The first source has the last word."""
    paths = {path for source in sources for path in source.sidecars}
    stated = {path: _stated_levels(path, name) for path in paths if path.exists()}
    levels: dict[str, str] = {}
    for source in reversed(sources):
        levels |= next(filter(None, map(stated.get, reversed(source.sidecars))), {})
    return levels


def _stated_levels(sidecar: Path, name: str) -> dict[str, str]:
    entries = read_json(sidecar)
    entry = entries.get(name) or {key(each): entries[each] for each in entries}.get(key(name))
    levels = entry.get("Levels") if isinstance(entry, dict) else None
    if not isinstance(levels, dict):
        return {}
    return {
        category(code): str(
            meaning.get("Description", "") if isinstance(meaning, dict) else meaning
        )
        for code, meaning in levels.items()
    }
