"""Which of each person's scans take part, and the rows of the tables that go with them."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Protocol, Self

import numpy as np

from sdncmv_bids.errors import DataError, Exclusion, NoInputError, listing
from sdncmv_bids.inputs.phenotypes.columns import Phenotypes

logger = logging.getLogger(__name__)


class Scan(Protocol):
    """What the participant level knows of one scan."""

    @property
    def session(self) -> str | None: ...
    @property
    def mean_displacement(self) -> float | None: ...
    @property
    def volumes(self) -> int | None: ...


@dataclass(frozen=True)
class Visits:
    scans: Mapping[str, Sequence[Scan]]  # by person
    table: Path | None
    roots: Sequence[Path]
    everyone: Sequence[str]  # all that an id in a table could mean
    compared: tuple[str, ...] = ()  # the earlier and the later session

    @cached_property
    def tables(self) -> Phenotypes:
        sessions = {person: [scan.session for scan in own] for person, own in self.scans.items()}
        return Phenotypes(self.table, self.roots, sessions, self.everyone)

    def each(self) -> Sequence[Self]:
        """Return the two sessions that are compared, or else all sessions as one."""
        return self._by_session if self.compared else [self]

    def motion(self) -> dict[str, float]:
        """Return mean framewise displacement, for those in whom the participant level measured it."""
        known = {
            person: [scan.mean_displacement for scan in own if scan.mean_displacement is not None]
            for person, own in self.scans.items()
        }
        return {person: float(np.mean(values)) for person, values in known.items() if values}

    def volumes(self) -> dict[str, float]:
        """Return the kept volumes of each person's mean scan, as each scan has its own network."""
        known = {person: [scan.volumes or 0 for scan in own] for person, own in self.scans.items()}
        return {person: float(np.mean(counts)) for person, counts in known.items() if all(counts)}

    def comparing(self, sessions: tuple[str, ...]) -> tuple[Self, list[Exclusion]]:
        """Return the visits of those who have both `sessions`, and why the others are left out."""
        if not sessions:
            self._warn_of_averaging()
            return self, []
        there = {scan.session for own in self.scans.values() for scan in own}
        if absent := [session for session in sessions if session not in there]:
            raise NoInputError(
                f"Nobody has a network of session {absent[0]}. The sessions are "
                f"{listing(sorted(filter(None, there)))}. Check --compare-sessions."
            )
        lacking = {
            person: [each for each in sessions if each not in {scan.session for scan in own}]
            for person, own in self.scans.items()
        }
        scans = {
            person: [scan for scan in own if scan.session in sessions]
            for person, own in self.scans.items()
            if not lacking[person]
        }
        if not scans:
            raise DataError(
                f"Nobody has both sessions, {listing(sessions)}. Check --compare-sessions."
            )
        return replace(self, scans=scans, compared=sessions), [
            Exclusion(person, f"No network of session {' or '.join(own)}, so no change is known.")
            for person, own in lacking.items()
            if own
        ]

    @cached_property
    def _by_session(self) -> list[Self]:
        return [
            replace(
                self,
                scans={
                    p: [s for s in own if s.session == session] for p, own in self.scans.items()
                },
                compared=(),
            )
            for session in self.compared
        ]

    def _warn_of_averaging(self) -> None:
        several = [own for own in self.scans.values() if len({scan.session for scan in own}) > 1]
        if several:
            logger.warning(
                "The sessions of %d of %d people were averaged (%s). To analyse the change, give "
                "--compare-sessions EARLIER LATER; to use one session, --session-id.",
                len(several),
                len(self.scans),
                listing(sorted({str(scan.session) for own in several for scan in own})),
            )
