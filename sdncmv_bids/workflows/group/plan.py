"""From the settings to everything that a group analysis needs to know before it starts."""

import logging
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from sdncmv_bids.diagnosis.model import Recipe
from sdncmv_bids.errors import DataError, NoInputError, UsageError, listing
from sdncmv_bids.evaluation.cross_validation import Split, make_splits, site_splits
from sdncmv_bids.files.digests import code_digest, content_digest, digest, files_digest
from sdncmv_bids.files.writing import plain
from sdncmv_bids.inputs.bids.source_folder import find_source, require_folder
from sdncmv_bids.inputs.phenotypes.cohort import Cohort, read_cohort
from sdncmv_bids.notes import collect_notes
from sdncmv_bids.outputs.dataset_files import check_output_folders
from sdncmv_bids.outputs.finished_scans import (
    Processed,
    describe_difference,
    find_processed,
    scan_files,
)
from sdncmv_bids.outputs.model_file import SavedModel, load_model
from sdncmv_bids.settings import Settings

logger = logging.getLogger(__name__)

MAX_EDGE_VALUES = 10**9


@dataclass(frozen=True)
class Plan:
    settings: Settings
    processed: Processed
    cohort: Cohort
    kinds: tuple[str, ...]  # of measure to read
    splits: list[Split]  # both index the labelled people
    site_splits: list[Split]
    notes: list[str]

    @property
    def folder(self) -> Path:
        return result_folder(self.settings)

    @property
    def recipe(self) -> Recipe:
        return Recipe(self.settings.analysis.connectivity, self.settings.ensemble)

    @property
    def seed(self) -> int:
        return self.settings.execution.random_seed

    @property
    def edge_values(self) -> int:
        nodes = len(self.processed.atlas)
        return len(self.cohort.ids) * nodes * (nodes - 1) // 2

    def group_settings(self) -> dict[str, Any]:
        """Those that shape the result, without any path."""
        settings = self.settings
        stated = asdict(settings.ensemble) | asdict(settings.analysis)
        del stated["model"], stated["analysis_label"]
        return dict(plain(stated | {"preset": settings.execution.preset, "random_seed": self.seed}))

    def fingerprint(self) -> str:
        cohort, model = self.cohort, self.settings.analysis.model
        files = (p for own in self.processed.scans.values() for s in own for p in scan_files(s))
        return digest(
            (asdict(cohort.design), cohort.ids, cohort.observed, asdict(cohort.people)),
            (cohort.traits.to_dict(), [asdict(each) for each in cohort.exclusions], self.notes),
            (files_digest(files), asdict(self.processed.atlas), model and content_digest(model)),
            (self.group_settings(), self.settings.execution.no_report, code_digest()),
        )


def result_folder(settings: Settings) -> Path:
    default = "applied" if settings.analysis.model else "main"
    return settings.output_dir / "group" / (settings.analysis.analysis_label or default)


def plan_analysis(settings: Settings) -> Plan:
    roots = _input_folders(settings)
    check_output_folders(settings, *roots)
    saved = _saved_model(settings)
    with collect_notes() as notes:
        processed = find_processed(settings.output_dir, settings.selection)
        if saved:
            _check_compatible(saved, processed, settings)
        cohort = read_cohort(settings, roots, processed, saved.design if saved else None)
        splits, by_site = [], []
        if saved:
            kinds = [part.kind for part in saved.model.parts]
            _warn_of_new_sites(saved, cohort)
        else:
            analysis, seed = settings.analysis, settings.execution.random_seed
            kinds = [*Recipe(analysis.connectivity).candidates(), "tangent"]
            labelled = cohort.people.labelled()
            splits = make_splits(labelled, analysis.cv_folds, analysis.cv_repeats, seed)
            by_site = site_splits(labelled, seed)
    measures = tuple(dict.fromkeys(["clime", *kinds]))
    plan = Plan(settings, processed, cohort, measures, splits, by_site, notes)
    if plan.edge_values > MAX_EDGE_VALUES:
        raise DataError(
            f"{len(cohort.ids)} people at {len(processed.atlas)} nodes make {plan.edge_values:,} "
            f"edge values, and the limit is {MAX_EDGE_VALUES:,}. Use a coarser atlas."
        )
    return plan


def _input_folders(settings: Settings) -> list[Path]:
    """Where tables may be. The group level needs no images, so there may be no source at all."""
    require_folder(settings.bids_dir, "BIDS_DIR")
    unchecked = replace(settings, execution=replace(settings.execution, skip_bids_validator=True))
    try:
        return list(dict.fromkeys([settings.bids_dir, find_source(unchecked)]))
    except (NoInputError, UsageError):
        return [settings.bids_dir]


def _saved_model(settings: Settings) -> SavedModel | None:
    if (path := settings.analysis.model) is None:
        return None
    if path.resolve().parent == result_folder(settings).resolve():
        raise UsageError(f"This analysis would replace {path}. Choose another --analysis-label.")
    return load_model(path)


def _check_compatible(saved: SavedModel, processed: Processed, settings: Settings) -> None:
    path, atlas = settings.analysis.model, processed.atlas
    if difference := describe_difference(saved.participant_settings, processed.settings):
        raise DataError(
            f"The people who trained {path} and those in {settings.output_dir} were processed "
            f"differently: {difference}. Run the participant level with the model's settings."
        )
    if saved.nodes != atlas.labels:
        raise DataError(
            f"{path} has {len(saved.nodes)} nodes ({listing(saved.nodes, 3)}), and atlas "
            f"{atlas.name} here has {len(atlas)} ({listing(atlas.labels, 3)}). Use the same nodes "
            "in the same order."
        )


def _warn_of_new_sites(saved: SavedModel, cohort: Cohort) -> None:
    known = saved.model.parts[0].ensemble.preparation.sites
    if cohort.people.sites is not None and len(new := np.setdiff1d(cohort.people.sites, known)):
        logger.warning("The model has no correction for these sites: %s.", listing(new))
