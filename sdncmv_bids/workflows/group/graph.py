"""The group level: load -> folds, final model and tests -> tables -> report."""

import math
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from nipype import Node, Workflow

from sdncmv_bids.evaluation.cross_validation import Split
from sdncmv_bids.outputs.group_tables import read_summary, results_are_current, stamp_results
from sdncmv_bids.reports.methods import write_group_citation
from sdncmv_bids.settings import Settings
from sdncmv_bids.workflows.engine.plugins import choose_plugin
from sdncmv_bids.workflows.engine.running import Progress, run_graph, working_folder
from sdncmv_bids.workflows.engine.steps import Call, add_step
from sdncmv_bids.workflows.engine.warm_up import load_ensemble_kernels
from sdncmv_bids.workflows.group import steps
from sdncmv_bids.workflows.group.plan import Plan, plan_analysis
from sdncmv_bids.workflows.group.results import write_applied, write_trained

_LIBRARIES_GB = 0.6
# For the models that a node holds. The pool starts the largest nodes first, and they last longest.
_EXTRA_GB = {"compare": 0.1, "permute": 0.1, "final": 0.05, "fold": 0.05, "site": 0.05}
_MOST_PERMUTATION_NODES = 100
_MOST_PEOPLE_PER_LOAD = 500


def run_group_level(settings: Settings, progress: Progress) -> Path:
    """Returns the folder of results."""
    plugin, plan = choose_plugin(settings.execution), plan_analysis(settings)
    if results_are_current(plan.folder, fingerprint := plan.fingerprint()):
        write_group_citation(settings.output_dir, read_summary(plan.folder))
        return plan.folder
    workflow = init_group_wf(plan, plugin.cpus)
    total, done = len(workflow.list_node_names()), count(1)
    progress(0, total)
    if not settings.analysis.model:
        load_ensemble_kernels()
    with working_folder(settings, plugin, f"group-{plan.folder.name}") as folder:
        run_graph(workflow, folder, plugin, lambda: progress(next(done), total))
    stamp_results(plan.folder, fingerprint)
    return plan.folder


def init_group_wf(plan: Plan, cpus: int = 1, name: str = "group_wf") -> Workflow:
    workflow, ids = Workflow(name), plan.cohort.ids
    # Each measure is held twice while a split is taken, beside the working copies of one.
    memory = _LIBRARIES_GB + 4 * plan.edge_values * (2 * len(plan.kinds) + 5) / 2**30
    memory += 16 * plan.settings.ensemble.n_bootstrap * plan.edge_values / len(ids) / 2**30

    def add(name: str, call: Call, after: Sequence[Node] = (), threads: int = 1) -> Node:
        extra = _EXTRA_GB.get(name.partition("_")[0], 0)
        return add_step(workflow, name, call, after, memory_gb=memory + extra, cpus=threads)

    size = min(math.ceil(len(ids) / cpus), _MOST_PEOPLE_PER_LOAD)
    loads = [
        add(f"load_{first // size}", Call(steps.load_measures, (plan, ids[first : first + size])))
        for first in range(0, len(ids), size)
    ]
    if plan.settings.analysis.model:
        applied = add("apply", Call(steps.apply_model, (plan,)), loads)
        tables = add("tables", Call(write_applied, (plan,)), [applied])
    else:
        computed = [
            add(name, call, loads, threads) for name, call, threads in _training(plan, cpus)
        ]
        tables = add("tables", Call(write_trained, (plan,)), computed)
    if not plan.settings.execution.no_report:
        figures = [
            add(name, Call(_draw, (plan.folder, name == "brain")), [tables])
            for name in ("brain", "charts")
        ]
        add("report", Call(_report, (plan.folder,)), figures)
    return workflow


def _training(plan: Plan, cpus: int) -> list[tuple[str, Call, int]]:
    """Names, calls and threads, in the order that `write_trained` takes their results."""
    permutations = plan.settings.analysis.permutations
    batch = max(1, math.ceil(permutations / _MOST_PERMUTATION_NODES))
    batches = [range(k, min(k + batch, permutations)) for k in range(0, permutations, batch)]
    ensembles = 1 + len(plan.splits) + len(plan.site_splits)
    threads = max(1, cpus // (ensembles + len(plan.splits) + len(batches)))

    def validations(name: str, splits: Sequence[Split]) -> list[tuple[str, Call, int]]:
        calls = (Call(steps.validate, (plan, split, threads)) for split in splits)
        return [(f"{name}_{k}", call, threads) for k, call in enumerate(calls)]

    comparisons = (Call(steps.validate_comparisons, (plan, split)) for split in plan.splits)
    return [
        ("final", Call(steps.fit_final, (plan, threads)), threads),
        ("tests", Call(steps.run_tests, (plan,)), 1),
        *validations("fold", plan.splits),
        *((f"compare_{k}", call, 1) for k, call in enumerate(comparisons)),
        *validations("site", plan.site_splits),
        *((f"permute_{b.start}", Call(steps.permute, (plan, b)), 1) for b in batches),
    ]


def _draw(folder: Path, brain: bool, _tables: None) -> dict[str, str | None]:
    from sdncmv_bids.reports.group import draw_brain, draw_charts

    return draw_brain(folder) if brain else draw_charts(folder)


def _report(folder: Path, *drawn: dict[str, str | None]) -> None:
    from sdncmv_bids.reports.group import write_group_report

    write_group_report(folder, {name: image for each in drawn for name, image in each.items()})
