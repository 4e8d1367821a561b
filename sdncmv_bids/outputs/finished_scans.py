"""What the participant level left, as the group level needs it."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sdncmv_bids.atlas import Atlas
from sdncmv_bids.errors import DataError, Exclusion, NoInputError, UsageError, listing
from sdncmv_bids.inputs.atlases.naming import atlas_request
from sdncmv_bids.inputs.atlases.parcellations import is_power, merge_labels
from sdncmv_bids.inputs.bids.filters import of_chosen_tasks, read_filter, warn_of_absent_sessions
from sdncmv_bids.inputs.bids.names import BidsFile, functional_files, participants_in
from sdncmv_bids.outputs.dataset_files import read_atlas
from sdncmv_bids.outputs.scan_files import read_network_labels
from sdncmv_bids.outputs.scan_records import Record, read_record
from sdncmv_bids.outputs.scan_settings import describe_difference as describe_difference
from sdncmv_bids.settings import Selection

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Processed:
    atlas: Atlas
    settings: Mapping[str, Any]  # of the participant level, the same for everyone
    scans: Mapping[str, Sequence[Record]]  # by person, for those with a network
    exclusions: Sequence[Exclusion]


def find_processed(output_dir: Path, selection: Selection) -> Processed:
    people = [f"sub-{label}" for label in selection.participant_label] or participants_in(
        output_dir
    )
    records = [
        read_record(file.path) for file in _select(output_dir, sorted(set(people)), selection)
    ]
    scans, exclusions = defaultdict(list), []
    for record in records:
        exclusions += record.exclusions()
        if lost := [path.name for path in scan_files(record) if not path.exists()]:
            reason = f"{lost[0]} is missing. Run the participant level again."
            exclusions.append(Exclusion(record.participant, reason, record.name))
        elif record.network and selection.space_entities.get("space") not in (None, record.space):
            reason = f"It was processed in {record.space}, and --space is {selection.space}."
            exclusions.append(Exclusion(record.participant, reason, record.name))
        elif record.network:
            scans[record.participant].append(record)
    usable = [record for own in scans.values() for record in own]
    if not usable:
        reasons = listing((f"{each.participant_id}: {each.reason}" for each in exclusions), 2)
        raise DataError(f"Nobody in {output_dir} has a network. {reasons}")
    _check_alike(usable, output_dir)
    atlas = read_atlas(output_dir, usable[0].atlas, _all_labels(usable))
    return Processed(atlas, usable[0].settings, dict(scans), exclusions)


def scan_files(record: Record) -> list[Path]:
    if record.network is None:
        return []
    series = [record.file(name) for name in record.series]
    matrices = [record.file(name) for name in (record.network, record.correlations) if name]
    return [*matrices, *series, *(path.with_suffix(".json") for path in series)]


def _select(output_dir: Path, people: Sequence[str], selection: Selection) -> list[BidsFile]:
    everything = [file for person in people for file in functional_files(output_dir, person)]
    files = [file for file in everything if file.suffix == "record"]
    if not files:
        whom = f" for {listing(people)}" if selection.participant_label else ""
        raise NoInputError(
            f"{output_dir} has no participant-level results{whom}. Run the participant level into "
            "this folder first."
        )
    atlases, sessions = ({str(file.get(name)) for file in files} for name in ("atlas", "ses"))
    if selection.atlas:
        power = [name for name in atlases if is_power(name) and is_power(selection.atlas)]
        named = power or atlas_request(selection.atlas).among(atlases)
        if len(named) > 1 and not power:
            raise UsageError(f"{output_dir} has {listing(named)}. Name one with --atlas.")
        files = [file for file in files if file.get("atlas") in named]
    elif len(atlases) > 1:
        raise UsageError(f"{output_dir} has {listing(sorted(atlases))}. Choose one with --atlas.")
    files = [f for f in files if not selection.session_id or f.get("ses") in selection.session_id]
    if selection.bids_filter_file:
        # Runs are joined by now, so only entities that name a whole scan can still choose.
        matches = read_filter(selection.bids_filter_file, files, only=("sub", "ses", "task"))
        files = list(filter(matches, files))
    if not files:
        raise NoInputError(
            f"No results in {output_dir} match --atlas, --session-id and --bids-filter-file. It has "
            f"the atlases {listing(sorted(atlases))} and the sessions "
            f"{listing(sorted(sessions - {'None'}))}."
        )
    warn_of_absent_sessions(files, selection)
    return of_chosen_tasks(files, selection, output_dir)


def _check_alike(records: Sequence[Record], output_dir: Path) -> None:
    for record in records:
        if difference := describe_difference(records[0].settings, record.settings):
            raise DataError(
                f"{records[0].name} and {record.name} in {output_dir} were processed differently: "
                f"{difference}. Run the participant level again with the same options for everyone."
            )
    if len(spaces := sorted({str(record.space) for record in records})) > 1:
        logger.warning("People are in different spaces, %s. --space keeps one.", listing(spaces))


def _all_labels(records: Sequence[Record]) -> list[str]:
    """Return the nodes that anyone has, as a tool may leave out those that a person lacks."""
    paths = [record.file(str(record.network)) for record in records]
    return merge_labels({path: read_network_labels(path) for path in paths})
