"""Narrow people and files to those that the options ask for."""

import logging
from collections.abc import Callable, Sequence
from difflib import get_close_matches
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
            list(filter(read_filter(selection.bids_filter_file, files), files)),
        )
        if not files:
            raise NoInputError(
                f"No run in {root} matches {selection.bids_filter_file}. One that is there is "
                f"{example}. Loosen the filter."
            )
    return of_chosen_tasks(files, selection, root)


def warn_of_absent_sessions(files: Sequence[BidsFile], selection: Selection) -> None:
    if absent := sorted(set(selection.session_id) - {str(file.get("ses")) for file in files}):
        logger.warning("None of these people has session %s.", listing(absent))


def of_chosen_tasks(files: Sequence[BidsFile], selection: Selection, root: Path) -> list[BidsFile]:
    """Return the files of the tasks asked for, or else of the only task or the resting one."""
    tasks, wanted = sorted({file.get("task") for file in files}, key=str), selection.task_id
    absent = [name for name in wanted if name not in tasks]
    if wanted and len(absent) == len(wanted):
        raise NoInputError(
            f"{root} has no task {' or '.join(wanted)} for these people. Its tasks are: "
            f"{listing(tasks)}. Check --task-id."
        )
    if absent and not selection.participant_label:  # One person may well have one spelling only.
        logger.warning("Nobody has task %s. The tasks are: %s.", listing(absent), listing(tasks))
    resting = [task for task in tasks if task and task.lower().startswith("rest")]
    if not wanted and len(resting or tasks) > 1:
        raise UsageError(
            f"{root} has several tasks: {listing(tasks)}. Choose one with --task-id, or give it "
            "several names to pool them."
        )
    return [file for file in files if file.get("task") in (wanted or resting or tasks)]


def read_filter(
    path: Path, files: Sequence[BidsFile], only: Sequence[str] | None = None
) -> Callable[[BidsFile], bool]:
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
    known, wanted = {name: name for file in files for name in file.entities}, {}
    known |= short_entity_names()
    for name, values in query.items():
        # Results no longer show a tool's own entities, so there only a slip of the pen is refused.
        if name in _NOT_ENTITIES or (only and not get_close_matches(name, known, 1, 0.8)):
            continue
        if name not in known:
            raise DataError(
                f"{path} names {name!r}, which is no BIDS entity. Use names such as session, task, "
                "acquisition, run or space."
            )
        wanted[known[name]] = values if isinstance(values, list) else [values]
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
