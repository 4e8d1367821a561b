"""`quality.tsv`: how much each person moved, how much data they gave, and how usual it looks."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from sdncmv_bids.inference.quality import Quality, motion_by_distance, scan_quality
from sdncmv_bids.inputs.phenotypes.cohort import Cohort
from sdncmv_bids.inputs.phenotypes.confounders import MOTION
from sdncmv_bids.networks.edge_set import EdgeSet
from sdncmv_bids.outputs.finished_scans import Processed
from sdncmv_bids.outputs.group_results import write_tables
from sdncmv_bids.outputs.summary import Summary
from sdncmv_bids.parallel import one_blas_thread


def write_quality(
    folder: Path, scans: EdgeSet, cohort: Cohort, processed: Processed, summary: Summary
) -> Summary:
    """Write the table, and return `summary` with its outliers. `scans` are as they were measured."""
    table, sites = _from_records(cohort, processed), cohort.design.site_codes()
    if MOTION in cohort.traits:
        table["mean_fd"] = table["mean_fd"].fillna(cohort.traits[MOTION])
    with one_blas_thread():
        table = table.reset_index().join(scan_quality(scans, sites))
    if cohort.design.sites is not None:
        table["site"] = cohort.design.sites
    write_tables(folder, {"quality": table}, cohort, summary.settings)
    quality = Quality(
        table.loc[table["outlier"], "participant_id"].tolist(),
        motion_by_distance(scans, table["mean_fd"].to_numpy(), sites),
    )
    return replace(summary, quality=quality)


def _from_records(cohort: Cohort, processed: Processed) -> pd.DataFrame:
    """Return the means over each person's analysed scans, as the covariates take them."""
    sessions = cohort.question.sessions
    scans = pd.DataFrame(
        [
            (person, scan.mean_displacement, scan.volumes, scan.degrees_of_freedom)
            for person in cohort.ids
            for scan in processed.scans[person]
            if not sessions or scan.session in sessions
        ],
        columns=["participant_id", "mean_fd", "volumes", "degrees_of_freedom"],
    )
    return scans.set_index("participant_id").astype(float).groupby(level=0, sort=False).mean()
