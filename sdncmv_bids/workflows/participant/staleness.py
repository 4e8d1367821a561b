"""Whether a scan's stored results still follow from its inputs, settings and algorithms."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

from sdncmv_bids import __version__
from sdncmv_bids.files.digests import are_intact, digest
from sdncmv_bids.inputs.atlases.parcellations import Parcellation
from sdncmv_bids.interfaces.scans import Job
from sdncmv_bids.outputs.scan_records import Record, earlier_record

# Raise one when the same inputs and settings would give other numbers. All is then computed again.
ALGORITHMS = {"series": 1, "network": 1}

# Version 0.1.0 had the first of each, and stored this digest of its source in their place.
_FIRST_ALGORITHMS = "1c520916cdcca5ab2e08"


def fingerprint(applied: Mapping[str, Any], nodes: Parcellation | None) -> Callable[[str], str]:
    """Return the function that gives a scan's fingerprint from the digest of its inputs."""
    versions = _FIRST_ALGORITHMS if set(ALGORITHMS.values()) == {1} else ALGORITHMS
    shared = digest(applied, nodes and nodes.description(), versions)
    return lambda inputs: digest(inputs, shared)


def series_key(job: Job) -> str | None:
    """Return what Nipype may keep a scan's series under, or None after a failure."""
    if (stored := earlier_record(job.record.path)) and stored.failed:
        return None
    nodes = (
        job.record.settings.get("atlas_digest"),
        job.parcellation and job.parcellation.description(),
    )
    return digest(
        job.record.inputs, asdict(job.settings.series), nodes, ALGORITHMS["series"], __version__
    )


def finished_record(job: Job) -> Record | None:
    """Return the stored record, if it and its files are what this job would write."""
    stored = earlier_record(job.record.path)
    if stored is None or stored.fingerprint != job.record.fingerprint or stored.failed:
        return None
    intact = are_intact(stored.path.parent, stored.outputs, f"{stored.participant}_")
    return stored if intact else None
