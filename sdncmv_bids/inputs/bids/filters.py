"""Narrow people and files to those that the options ask for."""

import logging
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from bids.layout import Query

from sdncmv_bids.errors import DataError, NoInputError, UsageError, listing
from sdncmv_bids.files.text import read_json
from sdncmv_bids.inputs.bids.names import BidsFile, participants_in, same_value, short_entity_names
from sdncmv_bids.settings import Selection

logger = logging.getLogger(__name__)

_BOLD_SECTIONS = ("bold", "timeseries")
_OTHER_SECTIONS = {"t1w", "t2w", "flair", "fmap", "sbref", "roi", "mask", "dwi", "pet", "asl"}
_NOT_ENTITIES = {"datatype", "suffix", "extension"}


def select_people(root: Path, selection: Selection) -> list[str]:
    """Return the people to process. With labels, no other person's folder is looked at."""
    if not selection.participant_label:
        return participants_in(root)
    people = sorted({f"sub-{label}" for label in selection.participant_label})
    if absent := [person for person in people if not (root / person).is_dir()]:
        raise NoInputError(
            f"{root} has no folder for {listing(absent)}. It has {listing(participants_in(root))}. "
            "Check --participant-label."
        )
    return people


def select_files(files: Sequence[BidsFile], selection: Selection, root: Path) -> list[BidsFile]:
    """Apply the sessions, the filter file and the task, and say which of them left nothing."""
    if selection.session_id:
        there = sorted({session for file in files if (session := file.get("ses"))})
        files = [file for file in files if file.get("ses") in selection.session_id]
        if not files:
            raise NoInputError(
                f"{root} has no session {listing(selection.session_id)} for these people. Its "
                f"sessions are: {listing(there)}. Check --session-id."
            )
    warn_of_absent_sessions(files, selection)
    if selection.bids_filter_file:
        example, files = (
            files[0].path.name,
            list(filter(read_filter(selection.bids_filter_file), files)),
        )
        if not files:
            raise NoInputError(
                f"No run in {root} matches {selection.bids_filter_file}. One that is there is "
                f"{example}. Loosen the filter."
            )
    task = choose_task((file.get("task") for file in files), selection.task_id, root)
    return [file for file in files if file.get("task") == task]


def warn_of_absent_sessions(files: Sequence[BidsFile], selection: Selection) -> None:
    if absent := sorted(set(selection.session_id) - {str(file.get("ses")) for file in files}):
        logger.warning("None of these people has session %s.", listing(absent))


def choose_task(found: Iterable[str | None], wanted: str | None, root: Path) -> str | None:
    tasks = sorted(set(found), key=str)
    if wanted is not None:
        if wanted not in tasks:
            raise NoInputError(
                f"{root} has no task {wanted} for these people. Its tasks are: {listing(tasks)}. "
                "Check --task-id."
            )
        return wanted
    resting = [task for task in tasks if task and task.lower().startswith("rest")]
    if len(resting or tasks) > 1:
        raise UsageError(f"{root} has several tasks: {listing(tasks)}. Choose one with --task-id.")
    return (resting or tasks)[0]


def read_filter(path: Path, only: Sequence[str] | None = None) -> Callable[[BidsFile], bool]:
    """Read fMRIPrep's format: under "bold", a value, a list, null for absent, or "*" for any."""
    content = read_json(path)
    sections = {name: value for name, value in content.items() if isinstance(value, dict)}
    if unknown := [
        name for name in sections if name.lower() not in {*_BOLD_SECTIONS, *_OTHER_SECTIONS}
    ]:
        raise DataError(
            f'{path} has the unknown section {unknown[0]!r}. Put entities under "bold".'
        )
    query = {name: value for name, value in content.items() if name not in sections}
    for name, section in sections.items():
        query |= section if name.lower() in _BOLD_SECTIONS else {}
    wanted = {}
    for name, values in query.items():
        if name in _NOT_ENTITIES:
            continue
        if name not in short_entity_names():
            raise DataError(
                f"{path} names {name!r}, which is no BIDS entity. Use names such as session, task, "
                "acquisition, run or space."
            )
        wanted[short_entity_names()[name]] = values if isinstance(values, list) else [values]
    return lambda file: all(
        any(_matches(entity, value, file.get(entity)) for value in values)
        for entity, values in wanted.items()
        if only is None or entity in only
    )


def _matches(entity: str, wanted: Any, actual: str | None) -> bool:
    if isinstance(wanted, str):
        wanted = wanted.strip().removeprefix(f"{entity}-")
        # fMRIPrep writes pybids's queries as text, such as <Query.NONE: 1>.
        named = (query for name, query in Query.__members__.items() if f"Query.{name}" in wanted)
        if query := Query.ANY if wanted == "*" else next(named, None):
            return query is Query.OPTIONAL or (actual is None) == (query is Query.NONE)
    # JSON has no way to write the number 01.
    is_number = isinstance(wanted, int | float) and wanted % 1 == 0
    return (
        same_value("run", int(wanted), actual) if is_number else same_value(entity, wanted, actual)
    )
