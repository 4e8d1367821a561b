"""Who takes part in a group analysis, with which label, covariates and site."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.errors import (
    DataError,
    Exclusion,
    NoInputError,
    UsageError,
    listing,
)
from sdncmv_bids.files.tables import key
from sdncmv_bids.inputs.bids.names import participants_in
from sdncmv_bids.inputs.phenotypes.columns import Phenotypes
from sdncmv_bids.inputs.phenotypes.confounders import MOTION, Scanned, read_traits, trait_of
from sdncmv_bids.inputs.phenotypes.covariates import (
    Covariate,
    Values,
    read_categories,
    read_covariate,
    read_numbers,
)
from sdncmv_bids.inputs.phenotypes.groups import (
    Groups,
    choose_groups,
    diagnoses,
    find_group_column,
    match_groups,
)
from sdncmv_bids.inputs.phenotypes.question import Question
from sdncmv_bids.settings import CohortSettings, Settings

logger = logging.getLogger(__name__)

MIN_PER_GROUP = 5
MIN_WITH_SCORE = 15
MAX_PEOPLE = 20_000


@dataclass(frozen=True)
class Cohort:
    question: Question
    ids: list[str]
    observed: list[Any]  # a diagnosis as it is shown, or a score, or None
    design: StudyDesign
    traits: pd.DataFrame  # what the groups are checked for differing in
    exclusions: list[Exclusion]
    table: Path | None


def read_cohort(
    settings: Settings, roots: Sequence[Path], processed: Scanned, saved: Question | None = None
) -> Cohort:
    """With a `saved` question nobody needs a label, and the table may be absent."""
    everyone = {p for root in (*roots, settings.output_dir) for p in participants_in(root)}
    table = _main_table(settings.cohort, roots, needed=saved is None)
    phenotypes = Phenotypes(table, roots, processed.sessions(), sorted(everyone))
    if table and (unlisted := sorted(processed.scans.keys() - set(phenotypes.listed()))):
        _warn_of_unlisted(unlisted, processed, phenotypes, needed=saved is None)
    groups, column, observed = _outcome(settings.cohort, phenotypes, saved)
    y = {p: groups.label(value) if groups else value for p, value in observed.items()}

    names = [each.name for each in saved.covariates] if saved else settings.cohort.covariates
    site_column = settings.cohort.site_column or (saved.site_column if saved else None)
    _check_roles(column, names, site_column)
    known = {each.name: each for each in saved.covariates} if saved else {}
    values = [_covariate(name, known.get(name), phenotypes, processed) for name in names]
    sites = (
        read_categories(phenotypes.column(site_column, "--site-column")) if site_column else None
    )
    labelled = [person for person, label in y.items() if np.isfinite(label)]
    covariates = saved.covariates if saved else _learn_covariates(names, values, labelled)

    rows, exclusions = _code_people(list(processed.scans), covariates, values, sites)
    ids = list(rows)
    traits = read_traits(phenotypes, processed, ids)
    question = Question(groups, column, covariates, site_column)
    design = StudyDesign(
        y=np.array([y.get(person, np.nan) for person in ids], float),
        outcome=question.outcome,
        covariates=np.array(list(rows.values()), float) if covariates else None,
        sites=np.array([sites[person] for person in ids]) if sites is not None else None,
        motion=traits[MOTION].to_numpy(float) if MOTION in traits else None,
    )
    _check_size(design, question, exclusions, table, training=saved is None)
    shown = [
        groups.name(label) if groups and np.isfinite(label) else observed.get(person)
        for person, label in zip(ids, design.y, strict=True)
    ]
    exclusions += _without_networks(settings, everyone | set(phenotypes.listed()), processed)
    exclusions.sort(key=lambda each: (each.participant_id, each.run or ""))
    return Cohort(question, ids, shown, design, traits, exclusions, table)


def _main_table(settings: CohortSettings, roots: Sequence[Path], needed: bool) -> Path | None:
    if settings.participants_file:
        return settings.participants_file
    for path in (root / f"participants.{kind}" for kind in ("tsv", "csv") for root in roots):
        if path.exists() or path.is_symlink():
            return path
    if needed:
        raise NoInputError(
            f"{roots[0]} has no participants.tsv, so nobody has a diagnosis. Give a table with "
            "--participants-file."
        )
    return None


def _warn_of_unlisted(
    unlisted: list[str], processed: Scanned, phenotypes: Phenotypes, needed: bool
) -> None:
    if needed and len(unlisted) == len(processed.scans):
        raise DataError(
            f"No id in {phenotypes.path} ({listing(phenotypes.listed(), 3)}) matches a person with "
            f"a network ({listing(unlisted, 3)}). Check its participant_id column."
        )
    logger.warning("%s has no row for %s.", phenotypes.path, listing(unlisted))


def _outcome(
    settings: CohortSettings, phenotypes: Phenotypes, saved: Question | None
) -> tuple[Groups | None, str, Mapping[str, Any]]:
    if saved is None and settings.outcome_column:
        scores = phenotypes.column(settings.outcome_column, "--outcome-column")
        return None, scores.name, read_numbers(scores)
    if saved is None:
        column = find_group_column(phenotypes, settings.group_column)
        return (
            choose_groups(column, settings.case, settings.control),
            column.name,
            diagnoses(column),
        )
    given = settings.outcome_column or settings.group_column
    if given and bool(settings.outcome_column) == bool(saved.groups):
        flag = "--group-column" if saved.groups else "--outcome-column"
        raise UsageError(f"The model predicts {saved.column!r}. Name its column with {flag}.")
    found = phenotypes.column(given, "The option") if given else phenotypes.find(saved.column)
    if found is None:
        return saved.groups, saved.column, {}
    if saved.groups is None:
        return None, found.name, read_numbers(found)
    return (
        match_groups(found, saved.groups, settings.case, settings.control),
        found.name,
        diagnoses(found),
    )


def _check_roles(outcome: str, covariates: Sequence[str], site: str | None) -> None:
    names = [outcome, *covariates, *([site] if site else [])]
    if twice := [name for k, name in enumerate(names) if key(name) in map(key, names[:k])]:
        raise UsageError(
            f"Column {twice[0]!r} is used twice among the outcome, --covariates and --site-column. "
            "Give it one role."
        )


def _covariate(
    name: str, saved: Covariate | None, phenotypes: Phenotypes, processed: Scanned
) -> Values:
    values: Values = {}
    if trait_of(name) == MOTION and not phenotypes.find(name):
        values = processed.motion()
    values = values or read_covariate(phenotypes.column(name, "--covariates"), saved)
    if saved:
        saved.warn_of_unusual(values)
    return values


def _learn_covariates(
    names: Sequence[str], values: Sequence[Mapping[str, Any]], labelled: Sequence[str]
) -> tuple[Covariate, ...]:
    return tuple(
        Covariate.learn(name, [own[person] for person in labelled if person in own])
        for name, own in zip(names, values, strict=True)
    )


def _code_people(
    people: Sequence[str],
    covariates: Sequence[Covariate],
    values: Sequence[Mapping[str, Any]],
    sites: Mapping[str, str] | None,
) -> tuple[dict[str, list[float]], list[Exclusion]]:
    rows, exclusions = {}, []
    for person in people:
        try:
            if sites is not None and person not in sites:
                raise ValueError("The site is missing.")
            pairs = zip(covariates, values, strict=True)
            rows[person] = [code for each, own in pairs for code in each.encode(own.get(person))]
        except ValueError as reason:
            exclusions.append(Exclusion(person, str(reason)))
    return rows, exclusions


def _without_networks(settings: Settings, known: set[str], processed: Scanned) -> list[Exclusion]:
    asked = {f"sub-{label}" for label in settings.selection.participant_label}
    if strangers := sorted(asked - known):
        raise NoInputError(f"Nobody is called {listing(strangers)}. Check --participant-label.")
    explained = {each.participant_id for each in processed.exclusions}
    reason = "No participant-level results for this task, atlas and session."
    absent = (asked or known) - processed.scans.keys() - explained
    return [*processed.exclusions, *(Exclusion(person, reason) for person in absent)]


def _check_size(
    design: StudyDesign,
    question: Question,
    left_out: list[Exclusion],
    table: Path | None,
    training: bool,
) -> None:
    reasons = listing((f"{each.participant_id} ({each.reason})" for each in left_out), 3)
    note = f" Left out: {reasons}." if left_out else ""
    if not 0 < len(design) <= MAX_PEOPLE:
        raise DataError(
            f"{len(design)} people can be analysed; the limit is 1 to {MAX_PEOPLE:,}.{note}"
        )
    if not training:
        return
    y = design.labelled().y
    if question.groups is None and (len(y) < MIN_WITH_SCORE or np.ptp(y) == 0):
        raise DataError(
            f"Column {question.column!r} of {table} has {len(set(y))} different values in {len(y)} "
            f"people. A prediction needs {MIN_WITH_SCORE} people whose scores vary.{note}"
        )
    for label in (1, 0) if question.groups else ():
        if question.groups and (size := int(np.sum(y == label))) < MIN_PER_GROUP:
            raise DataError(
                f"Group {question.groups.name(label)!r} of {table} has {size} people with networks, "
                f"and a group needs {MIN_PER_GROUP}. Add people, or merge groups with --case and "
                f"--control.{note}"
            )
    if (terms := design.labelled().nuisance().shape[1]) > len(y) / 2:
        raise DataError(
            f"The covariates and sites take {terms} terms, too many for the {len(y)} people of "
            f"{table}. Use fewer, or merge their categories."
        )
