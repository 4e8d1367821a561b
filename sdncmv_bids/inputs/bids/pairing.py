"""The files that go with a run: its sidecars, mask, confounds and more regressors."""

import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from sdncmv_bids.errors import SdncmvError
from sdncmv_bids.inputs.bids.kinds import NIFTI, Kind, kind_of
from sdncmv_bids.inputs.bids.names import (
    ACQUISITION,
    BidsFile,
    inherited_sidecars,
    parse_name,
    same_value,
)
from sdncmv_bids.inputs.bids.runs import Run
from sdncmv_bids.inputs.formats.sidecars import stated_spacing


def pair(
    source: BidsFile, kind: Kind, files: Sequence[BidsFile], root: Path, raw: Path | None
) -> Run:
    """Return the run of `source`, with those of the person's `files` that belong to it."""
    sidecars = inherited_sidecars(source, root)
    tables = [file for file in files if file.extension == ".tsv"]
    if kind in ("series", "matrices"):
        motion, outliers = (
            _own(source, [file for file in tables if file.suffix == suffix], files)
            for suffix in ("motion", "outliers")
        )
        timed = _with_timing(sidecars, source, files, root)
        return Run(source, kind, timed, confounds=motion, outliers=outliers)
    if raw and raw != root:
        sidecars = inherited_sidecars(source, raw, source.path.parent.relative_to(root)) + sidecars
    confounds = [file for file in tables if file.get("desc") == "confounds"]
    # Where two fMRIPrep versions wrote to one folder, "timeseries" is the later name.
    confounds.sort(key=lambda file: file.suffix != "timeseries")
    run = Run(source, kind, tuple(sidecars), confounds=_own(source, confounds, files))
    if kind == "surfaces":
        return replace(run, sidecars=_with_timing(sidecars, source, files, root))
    masks = [
        file
        for file in files
        if (file.suffix, file.get("desc")) == ("mask", "brain")
        and file.extension in NIFTI
        and all(same_value(k, file.get(k), source.get(k)) for k in ("space", "cohort", "res"))
    ]
    return replace(run, mask=_own(source, masks, files))


def regressor_pairing(folder: Path, people: Sequence[str]) -> Callable[[Run], Run]:
    """Return the function that gives a run those tables in `folder` whose entities it has."""
    by_person, wanted = defaultdict(list), set(people)
    for parent, folders, names in os.walk(folder, followlinks=True):
        # No other person's folder is opened.
        folders[:] = [f for f in folders if f in wanted or not f.startswith(("sub-", "."))]
        for name in names:
            if name.endswith("_timeseries.tsv") and (file := parse_name(Path(parent, name))):
                by_person[file.get("sub")].append(file)

    def paired(run: Run) -> Run:
        files = [f for person in {run.source.get("sub"), None} for f in by_person.get(person, [])]
        own = [file for file in files if _describes(file, run.source)]
        # run-1 and run-01 may be two runs, and then each has its own table.
        if any(file.get("run") and file.get("run") == run.source.get("run") for file in own):
            own = [file for file in own if file.get("run") in (None, run.source.get("run"))]
        return replace(run, regressors=tuple(sorted(file.path for file in own)))

    return paired


def _describes(table: BidsFile, source: BidsFile) -> bool:
    named = (ACQUISITION | {"rec"}).intersection(table.entities)
    return bool(named) and all(same_value(k, table.get(k), source.get(k)) for k in named)


def _with_timing(
    sidecars: Sequence[Path], source: BidsFile, files: Sequence[BidsFile], root: Path
) -> tuple[Path, ...]:
    """Add the sidecar of the run's image, if the run's own give no repetition time."""
    of_images = [file for file in files if (file.suffix, file.extension) == ("bold", ".json")]
    more = inherited_sidecars(replace(source, suffix="bold"), root)
    more += [file.path for file in of_images if file.run_name == source.run_name]
    with suppress(SdncmvError):  # The reader reports a damaged sidecar.
        if more and not stated_spacing(sidecars, source):
            timed = next((path for path in more[::-1] if stated_spacing([path], source)), None)
            return tuple(filter(None, [timed, *sidecars]))
    return tuple(sidecars)


def _own(
    source: BidsFile, candidates: Sequence[BidsFile], files: Sequence[BidsFile]
) -> Path | None:
    """Return the candidate of this very run. Another spelling serves if no other run owns it."""
    if exact := [file for file in candidates if file.run_name == source.run_name]:
        return exact[0].path
    rivals = {f.run_name for f in files if kind_of(f) and f.get("space") == source.get("space")}
    loose = [
        file.path
        for file in candidates
        if file.loose_run_name == source.loose_run_name and file.run_name not in rivals
    ]
    return loose[0] if len(loose) == 1 else None
