"""The participant level: for each scan, series -> network; then a report for each person."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

from nipype import IdentityInterface, Node, Workflow

from sdncmv_bids.errors import Exclusion, listing
from sdncmv_bids.files.digests import digest
from sdncmv_bids.interfaces.node_results import result_of
from sdncmv_bids.interfaces.publishing import ParticipantReport, PublishScanNetwork
from sdncmv_bids.interfaces.scans import ExtractScanSeries, Job
from sdncmv_bids.outputs.dataset_files import write_atlas, write_description
from sdncmv_bids.outputs.scan_records import Record
from sdncmv_bids.reports.methods import write_participant_citation
from sdncmv_bids.settings import Settings
from sdncmv_bids.workflows.engine.plugins import Plugin, choose_plugin
from sdncmv_bids.workflows.engine.running import Progress, run_graph, working_folder
from sdncmv_bids.workflows.engine.warm_up import load_network_kernels
from sdncmv_bids.workflows.participant.plan import Work, atlas_to_describe, plan_jobs, sort_jobs
from sdncmv_bids.workflows.participant.staleness import series_key

logger = logging.getLogger(__name__)

# Nipype's bookkeeping grows with the graph, and it finishes a graph's people all at the end.
_PEOPLE_PER_CPU = 16
_LIBRARIES_GB = 0.45


@dataclass(frozen=True)
class ParticipantResult:
    records: list[Record]
    without_runs: list[Exclusion]
    up_to_date: int


def run_participant_level(settings: Settings, progress: Progress) -> ParticipantResult:
    plugin = choose_plugin(settings.execution)
    jobs, without_runs = plan_jobs(settings)
    link = write_description(settings.output_dir, jobs[0].source)
    jobs = [replace(job, source_name=link) for job in jobs]
    if atlas := atlas_to_describe(jobs):
        write_atlas(settings.output_dir, atlas)
    finished, work = sort_jobs(jobs)
    fresh = _run(work, settings, plugin, progress) if work else []
    records = sorted(finished + fresh, key=lambda record: record.name)
    if done := next((record for record in records if record.network), None):
        write_participant_citation(settings.output_dir, done, anew=bool(fresh))
    _warn_of_short_scans(records, settings.series.max_volumes)
    return ParticipantResult(records, without_runs, len(finished))


def init_participant_wf(work: Work, settings: Settings, name: str = "participant_wf") -> Workflow:
    """Return the workflow that makes a network of each scan, and then a report for each person.

    Its `inputnode` takes each scan's job and its `outputnode` gives each scan's record, in fields
    that are named after the scans.
    """
    workflow = Workflow(name)
    jobs = {_plain(job.record.name): job for own in work.values() for job in own}
    fields = list(jobs) or ["none"]  # Only reports may be left, and Nipype asks for a field.
    inputnode = Node(IdentityInterface(fields, **jobs), "inputnode")
    outputnode = Node(IdentityInterface(fields), "outputnode")
    for person, own in work.items():
        scans = [_plain(job.record.name) for job in own]
        reports = [] if settings.execution.no_report else [_report_node(person, scans, settings)]
        workflow.add_nodes(reports)
        for scan in scans:
            series, network = _scan_nodes(scan, jobs[scan])
            workflow.connect([
                (inputnode, series, [(scan, "job")]),
                (inputnode, network, [(scan, "job")]),
                (series, network, [("clean_runs", "clean_runs")]),
                (network, outputnode, [("record", scan)]),
                *((network, report, [("record", scan)]) for report in reports),
            ])  # fmt: skip
    return workflow


def _scan_nodes(scan: str, job: Job) -> tuple[Node, Node]:
    # With --work-dir, Nipype keeps the series between runs with other network settings.
    key, nodes = series_key(job), len(job.parcellation.atlas) if job.parcellation else 1000
    extract = ExtractScanSeries(key=key or "")
    network_gb = round(_LIBRARIES_GB + 0.1 + 400 * nodes**2 / 2**30, 2)
    return (
        Node(extract, f"series_{scan}", overwrite=not key, mem_gb=_LIBRARIES_GB + 0.3),
        Node(PublishScanNetwork(), f"network_{scan}", mem_gb=network_gb),
    )


def _report_node(person: str, scans: Sequence[str], settings: Settings) -> Node:
    report = ParticipantReport(scans, output_dir=settings.output_dir, participant=person)
    return Node(report, f"report_{_plain(person)}", mem_gb=0.8)


def _run(work: Work, settings: Settings, plugin: Plugin, progress: Progress) -> list[Record]:
    load_network_kernels(settings.network.covariance)
    if not settings.execution.no_report:
        import sdncmv_bids.reports.participant  # noqa: F401  (once, before the workers fork)
    total = 2 * sum(map(len, work.values())) + (0 if settings.execution.no_report else len(work))
    steps, people, records = count(1), sorted(work), []
    size = _PEOPLE_PER_CPU * plugin.cpus if plugin.is_local else len(people)
    progress(0, total)
    name = f"participant-{digest(settings.selection.participant_label)[:8]}"
    with working_folder(settings, plugin, name) as folder:
        for first in range(0, len(people), size):
            some = {person: work[person] for person in people[first : first + size]}
            workflow = init_participant_wf(some, settings)
            nodes = run_graph(workflow, folder, plugin, lambda: progress(next(steps), total))
            names = [_plain(job.record.name) for own in some.values() for job in own]
            records += [result_of(nodes / f"network_{name}").value for name in names]
    return records


def _warn_of_short_scans(records: Sequence[Record], wanted: int | None) -> None:
    short = [each for each in records if wanted and each.volumes and each.volumes < wanted]
    if short:
        logger.warning(
            "These scans have fewer than the %d volumes of --max-volumes, and keep all they have: "
            "%s. Lower it to give everyone the same amount of data.",
            wanted,
            listing(f"{each.name} ({each.volumes})" for each in short),
        )


def _plain(name: str) -> str:
    """Return the name without the one character of BIDS labels that Nipype refuses."""
    return name.replace("+", "-plus-")
