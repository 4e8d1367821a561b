"""The group level's Nipype graphs: read the edges, run the analysis's steps, draw the figures."""

import math
import pickle
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from nipype import IdentityInterface, Node, Workflow

from sdncmv_bids.analysis.steps import Piece, Step
from sdncmv_bids.arrays import Floats
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.diagnosis.recipe import Recipe
from sdncmv_bids.files.array_folder import ArrayFolder
from sdncmv_bids.files.writing import write_bytes
from sdncmv_bids.interfaces.node_results import result_of
from sdncmv_bids.networks.edge_set import EdgeSet
from sdncmv_bids.outputs.edge_cache import SKETCHES, EdgeCache
from sdncmv_bids.outputs.scan_records import Record
from sdncmv_bids.workflows.engine.calls import Call, call_node
from sdncmv_bids.workflows.engine.plugins import Plugin
from sdncmv_bids.workflows.engine.running import Progress, run_graph
from sdncmv_bids.workflows.group.plan import LIBRARIES_GB, Plan

_MOST_PEOPLE_PER_READ = 250


def init_steps_wf(
    name: str, calls: Mapping[str, Call], inputs: Mapping[str, Any], **resources: Any
) -> Workflow:
    """Build a graph of independent nodes, each of which gets the fields of `inputnode`."""
    workflow = Workflow(name)
    inputnode = Node(IdentityInterface(fields=list(inputs), **inputs), "inputnode")
    outputnode = Node(IdentityInterface(fields=list(calls)), "outputnode")
    for step, call in calls.items():
        node = call_node(step, call, list(inputs), **resources)
        workflow.connect([
            (inputnode, node, [(field, field) for field in inputs]),
            (node, outputnode, [("result", step)]),
        ])  # fmt: skip
    return workflow


@dataclass(frozen=True)
class Graphs:
    """Runs the graphs of one analysis in `folder`. A node that has finished is not run again."""

    plan: Plan
    key: str
    folder: Path
    plugin: Plugin
    progress: Progress

    def read_edges(self) -> tuple[EdgeSet, list[Floats]]:
        """Return the edges of the plan's rows, and their sketches. Only what is new is parsed."""
        plan, atlas, rows = self.plan, self.plan.processed.atlas, self.plan.rows()
        cache, sketches = EdgeCache(plan.settings.output_dir, atlas, plan.kinds), []
        if new := [scans for scans in rows if not cache.has(scans)]:
            size = min(math.ceil(len(new) / self.plugin.cpus), _MOST_PEOPLE_PER_READ)
            batches = {f"read_{k}": new[k : k + size] for k in range(0, len(new), size)}
            calls = {name: Call(_read, (batch,)) for name, batch in batches.items()}
            self._run("read_wf", calls, {"cache": cache}, mem_gb=LIBRARIES_GB)

        def stored() -> Iterator[dict[str, Floats]]:
            for scans in rows:
                arrays = cache.get(scans)
                sketches.append(arrays[SKETCHES])
                yield arrays

        measures = ArrayFolder(self.folder, plan.kinds)
        measures.write(stored(), (len(rows), len(atlas) * (len(atlas) - 1) // 2))
        return EdgeSet(measures, atlas), sketches

    def run_steps(
        self, steps: Sequence[Step], edges: EdgeSet, design: StudyDesign, recipe: Recipe
    ) -> list[Piece]:
        study, threads = self.folder / "study.pickle", max(1, self.plugin.cpus // len(steps))
        write_bytes(study, pickle.dumps((edges, design, recipe), pickle.HIGHEST_PROTOCOL))
        calls = {step.name: Call(_run_step, (step, threads), step.cost) for step in steps}
        return self._run(
            "analysis_wf",
            calls,
            {"study_file": str(study)},
            key=self.key,
            n_procs=threads,
            mem_gb=self.plan.memory_gb,
        )

    def draw(self, results: Path) -> dict[str, str | None]:
        from sdncmv_bids.reports.group_figures import SHARES, draw_figures

        atlas = self.plan.processed.atlas
        calls = {f"draw_{share}": Call(draw_figures, (atlas, share)) for share in range(SHARES)}
        drawn = self._run("figures_wf", calls, {"folder": results}, mem_gb=LIBRARIES_GB + 0.2)
        return {name: image for each in drawn for name, image in each.items()}

    def _run(
        self, name: str, calls: Mapping[str, Call], inputs: Mapping[str, Any], **resources: Any
    ) -> list[Any]:
        workflow = init_steps_wf(name, calls, inputs, **resources)
        done = count(1)
        self.progress(0, len(calls))
        nodes = run_graph(
            workflow, self.folder, self.plugin, lambda: self.progress(next(done), len(calls))
        )
        return [result_of(nodes / step).value for step in calls]


def _read(rows: Sequence[Sequence[Record]], cache: EdgeCache) -> None:
    cache.fill(rows)


def _run_step(step: Step, threads: int, study_file: str) -> Piece:
    with Path(study_file).open("rb") as file:
        edges, design, recipe = pickle.load(file)
    return step.run(edges, design, recipe, threads)
