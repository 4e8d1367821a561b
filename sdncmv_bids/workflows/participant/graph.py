"""The participant level: for each scan, series -> network; then a report for each person."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import count
from pathlib import Path

from nipype import Workflow

from sdncmv_bids.errors import Exclusion
from sdncmv_bids.files.digests import code_digest, digest
from sdncmv_bids.outputs.dataset_files import write_atlas, write_description
from sdncmv_bids.outputs.scan_records import Record, earlier_record
from sdncmv_bids.reports.methods import write_participant_citation
from sdncmv_bids.settings import Settings
from sdncmv_bids.workflows.engine.plugins import Plugin, choose_plugin
from sdncmv_bids.workflows.engine.running import Progress, run_graph, working_folder
from sdncmv_bids.workflows.engine.steps import Call, add_step, outcome_of
from sdncmv_bids.workflows.engine.warm_up import load_network_kernels
from sdncmv_bids.workflows.participant.network_step import publish_network
from sdncmv_bids.workflows.participant.plan import Work, atlas_to_describe, plan_jobs, sort_jobs
from sdncmv_bids.workflows.participant.series_step import Job, clean_runs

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


def init_participant_wf(work: Work, settings: Settings, name: str = "participant_wf") -> Workflow:
    workflow = Workflow(name)
    for person, jobs in work.items():
        networks = []
        for job in jobs:
            # Nipype keeps series between runs with other network settings, but never a failure.
            stored = earlier_record(job.record.path)
            key = digest(job.record.inputs, _series_settings(job), code_digest())
            series = add_step(
                workflow,
                _node_name("series", job.record.name),
                Call(clean_runs, (job,)),
                memory_gb=_LIBRARIES_GB + 0.3,
                key=None if stored and stored.failed else key,
            )
            nodes = len(job.parcellation.atlas) if job.parcellation else 1000
            networks.append(
                add_step(
                    workflow,
                    _node_name("network", job.record.name),
                    Call(publish_network, (job,)),
                    [series],
                    memory_gb=_LIBRARIES_GB + 0.1 + 400 * nodes**2 / 2**30,
                )
            )
        if not settings.execution.no_report:
            call = Call(_report, (settings.output_dir, person))
            add_step(workflow, _node_name("report", person), call, networks, memory_gb=0.8)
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
            some = {person: work[person] for person in people[first : first + size]}
            workflow = init_participant_wf(some, settings)
            nodes = run_graph(workflow, folder, plugin, lambda: progress(next(steps), total))
            names = [_node_name("network", job.record.name) for own in some.values() for job in own]
            records += [outcome_of(nodes / name).value for name in names]
    return records


def _report(output_dir: Path, person: str, *_records: Record) -> None:
    from sdncmv_bids.reports.participant import write_participant_report

    write_participant_report(output_dir, person)


def _series_settings(job: Job) -> Sequence[object]:
    nodes = job.parcellation and job.parcellation.description()
    return asdict(job.settings.series), job.record.settings.get("atlas_digest"), nodes


def _node_name(step: str, subject: str) -> str:
    return f"{step}_{subject.replace('+', '-plus-')}"
