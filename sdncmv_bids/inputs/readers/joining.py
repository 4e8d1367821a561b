"""Which of a scan's runs may be joined, and how much of each is used."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
from bids.utils import natural_sort

from sdncmv_bids.arrays import Booleans, Floats
from sdncmv_bids.inputs.bids.names import BidsFile
from sdncmv_bids.inputs.readers.protocol import CleanRun
from sdncmv_bids.series import denoising

logger = logging.getLogger(__name__)

# The shares of the fullest run's nodes that a run may cost before a warning, and at most.
_NOTABLE_LOSS, _GREATEST_LOSS = 0.05, 0.25
# The median correlation of a node with itself. Two viewings of one film stay far below it.
_SAME_MINUTES = 0.8
_FEWEST_TO_STANDARDISE = 3


def joinable(runs: Sequence[CleanRun]) -> tuple[list[CleanRun], dict[str, str]]:
    """Return the runs to join, and by name why the others would spoil the scan."""
    reasons = partial_runs([(each.run.source, each.present) for each in runs]) if runs else {}
    whole = [each for each in runs if each.run.source.path not in reasons and not each.is_matrix]
    reasons |= repeated_runs([(each.run.source, each.values) for each in whole])
    why = [reasons.get(each.run.source.path) for each in runs]
    fit = [run for run, reason in zip(runs, why, strict=True) if not reason]
    return fit, {run.name: reason for run, reason in zip(runs, why, strict=True) if reason}


def partial_runs(runs: Sequence[tuple[BidsFile, Booleans]]) -> dict[Path, str]:
    """Return the runs that lack many of the fullest run's nodes, as a slab does, with why."""
    (fullest, best), reasons = max(runs, key=lambda run: run[1].sum()), {}
    for file, present in runs:
        lost, total = int(np.sum(best & ~present)), int(best.sum())
        fault = f"lacks {lost} of the {total} nodes of {fullest.run_name}"
        if lost > _GREATEST_LOSS * total:
            reasons[file.path] = (
                f"It {fault}, which joining them would cost the whole scan. To analyse this run "
                "alone, choose it with --bids-filter-file."
            )
        elif lost > _NOTABLE_LOSS * total:
            logger.warning(
                "%s %s, so the scan lacks them too. --bids-filter-file can leave it out.",
                *(file.run_name, fault),
            )
    return reasons


def repeated_runs(runs: Sequence[tuple[BidsFile, Floats]]) -> dict[Path, str]:
    """Return the runs whose minutes others hold too, with why. Numbered runs are trusted."""
    holds: dict[Path, list[Path]] = {file.path: [] for file, _ in runs}
    for (file, series), (other, part) in permutations(runs, 2):
        if not _are_told_apart(file, other) and _starts_or_ends_with(series, part):
            holds[file.path].append(other.path)
    # A file of several runs gives way to them. Otherwise the longer stays, or else the first.
    shorter = {path: [p for p in parts if path not in holds[p]] for path, parts in holds.items()}
    repeats = {path: parts[0] for path, parts in shorter.items() if len(parts) > 1}
    for path, parts in holds.items():
        if path not in repeats:
            repeats |= {part: path for part in parts if part not in repeats}
    return {
        path: f"It holds the same minutes of scanning as {other.name}, which would count twice."
        for path, other in repeats.items()
    }


def first_volumes(runs: Sequence[CleanRun], count: int | None) -> list[CleanRun]:
    """Return the runs in the order of their names, cut to `count` kept volumes in all."""
    if count is None:
        return list(runs)
    used: list[CleanRun] = []
    for run in natural_sort(runs, "name"):
        if count >= _FEWEST_TO_STANDARDISE:
            used.append(run if len(run.volumes) <= count else _cut(run, count, alone=not used))
            count -= len(used[-1].volumes)
    return used


def _are_told_apart(first: BidsFile, second: BidsFile) -> bool:
    pairs = [(first.get(name), second.get(name)) for name in ("run", "dir")]
    return any(one and other and one != other for one, other in pairs)


def _starts_or_ends_with(series: Floats, part: Floats) -> bool:
    shared = np.isfinite(series[0]) & np.isfinite(part[0])
    if len(series) < len(part) or not shared.any():
        return False
    part = _unit_columns(part[:, shared])
    ends = (series[: len(part), shared], series[-len(part) :, shared])
    return any(np.median((_unit_columns(end) * part).sum(axis=0)) > _SAME_MINUTES for end in ends)


def _unit_columns(series: Floats) -> Floats:
    centred = series - series.mean(axis=0)
    return centred / np.linalg.norm(centred, axis=0).clip(1e-300)


def _cut(run: CleanRun, count: int, alone: bool) -> CleanRun:
    volumes, displacement = run.volumes[:count], run.displacement
    if displacement is not None and len(displacement) == run.length:
        displacement = np.where(np.arange(run.length) <= volumes[-1], displacement, np.nan)
    run = _denoised_again(run, count, alone)
    return replace(run, values=run.values[:count], volumes=volumes, displacement=displacement)


def _denoised_again(run: CleanRun, count: int, alone: bool) -> CleanRun:
    """Denoise an image's first volumes by themselves, so that a long scan is like a short one.

    The start of a later run may be too short for that, and then borrows the volumes it needs.
    """
    if (how := run.denoising) is None or (seconds := run.repetition_time) is None:
        return run
    fewest = denoising.fewest_volumes(len(how.names), how.band, seconds)
    kept = run.volumes[: count if alone else max(count, fewest)]
    freedom = denoising.degrees_of_freedom(len(kept), len(how.names), how.band, seconds)
    return replace(
        run,
        values=denoising.denoise(how.raw, how.regressors, kept, how.band, seconds),
        denoising=replace(how, degrees_of_freedom=freedom * count / len(kept)),
    )
