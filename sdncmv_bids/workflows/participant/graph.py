"""The participant level: for each scan, series -> network; then a report for each person."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from nipype import IdentityInterface, Node, Workflow

from sdncmv_bids.errors import Exclusion
from sdncmv_bids.files.digests import digest
from sdncmv_bids.interfaces.outcomes import outcome_of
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
    write_description(settings.output_dir, jobs[0].source)
    if atlas := atlas_to_describe(jobs):
        write_atlas(settings.output_dir, atlas)
    finished, work = sort_jobs(jobs)
    fresh = _run(work, settings, plugin, progress) if work else []
    records = sorted(finished + fresh, key=lambda record: record.name)
    if done := next((record for record in records if record.network), None):
        write_participant_citation(settings.output_dir, done, anew=bool(fresh))
    return ParticipantResult(records, without_runs, len(finished))


def init_person_wf(person: str, jobs: Sequence[Job], settings: Settings) -> Workflow:
    """Return the workflow that makes a network of each of these scans, and then one report.

    Its `inputnode` takes the job of each scan, and its `outputnode` gives the record of each, in
    fields named after the scans.
    """
    workflow, scans = Workflow(f"{_plain(person)}_wf"), [_plain(job.record.name) for job in jobs]
    report = Node(
        ParticipantReport(scans, output_dir=settings.output_dir, participant=person),
        "report",
        mem_gb=0.8,
    )
    reports = [] if settings.execution.no_report else [report]
    workflow.add_nodes(reports)
    if not jobs:
        return workflow
    inputnode = Node(IdentityInterface(scans, **dict(zip(scans, jobs, strict=True))), "inputnode")
    outputnode = Node(IdentityInterface(scans), "outputnode")
    for scan, job in zip(scans, jobs, strict=True):
        # With --work-dir, Nipype keeps the series between runs with other network settings.
        key, nodes = series_key(job), len(job.parcellation.atlas) if job.parcellation else 1000
        series = Node(
            ExtractScanSeries(key=key or ""),
            f"series_{scan}",
            overwrite=not key,
            mem_gb=_LIBRARIES_GB + 0.3,
        )
        memory = round(_LIBRARIES_GB + 0.1 + 400 * nodes**2 / 2**30, 2)
        network = Node(PublishScanNetwork(), f"network_{scan}", mem_gb=memory)
        workflow.connect([
            (inputnode, series, [(scan, "job")]),
            (inputnode, network, [(scan, "job")]),
            (series, network, [("clean_runs", "clean_runs")]),
            *((network, last, [("record", scan)]) for last in (outputnode, *reports)),
        ])  # fmt: skip
    return workflow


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
            some, workflow = people[first : first + size], Workflow("participant_wf")
            workflow.add_nodes([init_person_wf(each, work[each], settings) for each in some])
            nodes = run_graph(workflow, folder, plugin, lambda: progress(next(steps), total))
            records += [_record_of(job, nodes) for each in some for job in work[each]]
    return records


def _record_of(job: Job, nodes: Path) -> Record:
    person, scan = _plain(job.scan.participant), _plain(job.record.name)
    return outcome_of(nodes / f"{person}_wf" / f"network_{scan}").value


def _plain(name: str) -> str:
    """Return the name without the one character of BIDS labels that Nipype refuses."""
    return name.replace("+", "-plus-")
