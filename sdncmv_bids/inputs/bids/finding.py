"""The one place that finds each person's runs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sdncmv_bids.errors import Exclusion, NoInputError, UsageError, listing
from sdncmv_bids.inputs.atlases.naming import AtlasRequest, atlas_request
from sdncmv_bids.inputs.bids.absence import explain_absence
from sdncmv_bids.inputs.bids.filters import select_files, select_people
from sdncmv_bids.inputs.bids.kinds import Kind, atlas_of, kind_of
from sdncmv_bids.inputs.bids.names import BidsFile, functional_files, same_value
from sdncmv_bids.inputs.bids.pairing import pair
from sdncmv_bids.inputs.bids.runs import Scan
from sdncmv_bids.inputs.bids.versions import one_for_each_run
from sdncmv_bids.settings import Selection


def find_scans(
    root: Path, selection: Selection, raw: Path | None = None
) -> tuple[list[Scan], list[Exclusion]]:
    """Return the scans to process, and the people who have none. `raw` may hold more sidecars."""
    people, atlas = select_people(root, selection), atlas_request(selection.atlas)
    files = {person: list(functional_files(root, person)) for person in people}
    everything = [file for own in files.values() for file in own]
    kind, chosen = _of_one_kind(everything, selection, atlas, root)
    chosen = select_files(chosen, selection, root)
    if kind in ("series", "matrices"):
        chosen = _of_one_atlas(chosen, selection.atlas, root)
    runs = defaultdict(list)
    for file in one_for_each_run(chosen, atlas, root):
        person = f"sub-{file.get('sub')}"
        run = replace(pair(file, kind, files[person], root, raw), measure=selection.measure)
        runs[person, file.get("ses"), file.get("task")].append(run)
    scans = [Scan(*identity, tuple(own)) for identity, own in runs.items()]
    tasks = " or ".join(sorted({str(scan.task) for scan in scans}))
    reason = f"No run of task {tasks} in a usable space matches the options."
    without = sorted(set(files) - {scan.participant for scan in scans})
    return scans, [Exclusion(person, reason) for person in without]


def _of_one_kind(
    files: Sequence[BidsFile], selection: Selection, atlas: AtlasRequest, root: Path
) -> tuple[Kind, list[BidsFile]]:
    """Return the least processed kind of run that the atlas and the space allow, and its files."""
    wanted = selection.space_entities

    def is_usable(file: BidsFile, kind: Kind) -> bool:
        if wanted:
            return all(same_value(name, value, file.get(name)) for name, value in wanted.items())
        space = str(file.get("space"))
        return kind != "volumes" or space.startswith("MNI152") or space == (atlas.space or "")

    kinds: list[Kind] = ["surfaces" if atlas.on_surface else "volumes", "series", "matrices"]
    for kind in kinds:
        if usable := [file for file in files if kind_of(file) == kind and is_usable(file, kind)]:
            return kind, usable
    raise NoInputError(explain_absence(files, selection.space, atlas.on_surface, root))


def _of_one_atlas(files: list[BidsFile], option: str | None, root: Path) -> list[BidsFile]:
    atlases = sorted({str(atlas_of(file)) for file in files})
    named = atlas_request(option).among(atlases)
    if option and not named and not Path(option).suffix:
        raise NoInputError(f"{root} has no atlas {option}, but {listing(atlases)}. Check --atlas.")
    if len(named := named or atlases) > 1:
        entity = "atlas" if files[0].get("atlas") else "seg"
        remedy = "Choose one with --atlas."
        if option and Path(option).suffix:
            remedy = (
                f"The name of {option} does not say which it describes. Choose one with a "
                f'--bids-filter-file such as {{"bold": {{"{entity}": "{named[0]}"}}}}.'
            )
        raise UsageError(f"{root} has series of {listing(named)}. {remedy}")
    return [file for file in files if atlas_of(file) == named[0]]
