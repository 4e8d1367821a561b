"""The group level's Nipype graphs: read the edges, run the analysis's steps, draw the figures."""

import math
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from nipype import IdentityInterface, Node, Workflow

from sdncmv_bids.analysis.steps import Piece, Step
from sdncmv_bids.arrays import Floats
from sdncmv_bids.atlas import Atlas
from sdncmv_bids.design.study import StudyDesign
from sdncmv_bids.diagnosis.recipe import Recipe
from sdncmv_bids.files.writing import write_bytes
from sdncmv_bids.interfaces.node_results import result_of
from sdncmv_bids.networks.edge_set import EdgeSet
from sdncmv_bids.outputs.scan_edges import read_measures
from sdncmv_bids.outputs.scan_records import Record
from sdncmv_bids.workflows.engine.calls import Call, call_node
from sdncmv_bids.workflows.engine.plugins import Plugin
from sdncmv_bids.workflows.engine.running import Progress, run_graph
from sdncmv_bids.workflows.group.plan import Plan

_MOST_PEOPLE_PER_LOAD = 500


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

    def read_edges(self) -> EdgeSet:
        plan, atlas = self.plan, self.plan.processed.atlas
        people = [plan.processed.scans[person] for person in plan.cohort.ids]
        size = min(math.ceil(len(people) / self.plugin.cpus), _MOST_PEOPLE_PER_LOAD)
        calls = {
            f"read_{first}_{size}": Call(_read, (people[first : first + size], atlas))
            for first in range(0, len(people), size)
        }
        chunks = self._run("read_wf", calls, {"kinds": plan.kinds}, key=self.key)
        return EdgeSet({k: np.concatenate([c.pop(k) for c in chunks]) for k in plan.kinds}, atlas)

    def run_steps(
        self, steps: Sequence[Step], edges: EdgeSet, design: StudyDesign, recipe: Recipe
    ) -> list[Piece]:
        study, threads = self.folder / "study.pickle", max(1, self.plugin.cpus // len(steps))
        write_bytes(study, pickle.dumps((edges, design, recipe), pickle.HIGHEST_PROTOCOL))
        calls = {step.name: Call(_run_step, (step, threads), step.cost) for step in steps}
        return self._run(
            "analysis_wf", calls, {"study_file": str(study)}, key=self.key, n_procs=threads
        )

    def draw(self, results: Path) -> dict[str, str | None]:
        from sdncmv_bids.reports.group import draw_brain, draw_charts

        calls = {
            d.__name__: Call(d, (self.plan.processed.atlas,)) for d in (draw_brain, draw_charts)
        }
        drawn = self._run("figures_wf", calls, {"folder": results})
        return {name: image for each in drawn for name, image in each.items()}

    def _run(
        self, name: str, calls: Mapping[str, Call], inputs: Mapping[str, Any], **resources: Any
    ) -> list[Any]:
        workflow = init_steps_wf(name, calls, inputs, mem_gb=self.plan.memory_gb, **resources)
        done = count(1)
        self.progress(0, len(calls))
        nodes = run_graph(
            workflow, self.folder, self.plugin, lambda: self.progress(next(done), len(calls))
        )
        return [result_of(nodes / step).value for step in calls]


def _read(
    people: Sequence[Sequence[Record]], atlas: Atlas, kinds: Sequence[str]
) -> dict[str, Floats]:
    rows = [read_measures(scans, atlas, kinds) for scans in people]
    return {kind: np.array([row[kind] for row in rows], np.float32) for kind in kinds}


def _run_step(step: Step, threads: int, study_file: str) -> Piece:
    with Path(study_file).open("rb") as file:
        edges, design, recipe = pickle.load(file)
    return step.run(edges, design, recipe, threads)
