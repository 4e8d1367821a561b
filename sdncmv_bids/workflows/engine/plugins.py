"""Where nodes run: in this process, in a pool of workers, or on a cluster."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from nipype import Node
from nipype.pipeline import plugins

from sdncmv_bids.errors import DataError, listing
from sdncmv_bids.files.text import read_text
from sdncmv_bids.parallel import allowed_cpus
from sdncmv_bids.settings import Execution
from sdncmv_bids.workflows.engine.pool import WorkerPool
from sdncmv_bids.workflows.engine.schedulers import SCHEDULERS

_LOCAL = ("Linear", "MultiProc")


@dataclass(frozen=True)
class Plugin:
    name: str
    arguments: dict[str, Any]
    cpus: int  # that this process and its workers may use

    @property
    def is_local(self) -> bool:
        return self.name in _LOCAL

    def start(self, status_callback: Any) -> Any:
        arguments = self.arguments | {"status_callback": status_callback}
        if not self.is_local:
            os.environ.setdefault("LOGNAME", "sdncmv")  # The plugins name their jobs after it.
        kind = WorkerPool if self.name == "MultiProc" else getattr(plugins, f"{self.name}Plugin")
        runner = kind(plugin_args=arguments)
        # The error itself is raised anyway, and Nipype's crash report fails for a killed job.
        runner._report_crash = lambda node, result=None: ""
        return runner

    def request_resources(self, node: Node) -> None:
        if scheduler := SCHEDULERS.get(self.name):
            request = scheduler.request(self.arguments, node.n_procs, math.ceil(node.mem_gb * 1024))
            node.plugin_args = {scheduler.argument: request}


def choose_plugin(execution: Execution) -> Plugin:
    cpus = min(execution.n_cpus or allowed_cpus(), allowed_cpus())
    name, arguments = "MultiProc" if cpus > 1 else "Linear", dict[str, Any]()
    if execution.plugin_file:
        name, arguments = _read_plugin_file(execution.plugin_file)
    if name != "MultiProc":
        return Plugin(name, arguments, 1)
    cpus = min(cpus, int(arguments.get("n_procs", cpus)))
    limits = {"memory_gb": execution.mem_mb / 1024} if execution.mem_mb else {}
    return Plugin(name, {**arguments, **limits, "n_procs": cpus}, cpus)


def _read_plugin_file(path: Path) -> tuple[str, dict[str, Any]]:
    example = 'Write, for example: {"plugin": "SLURM", "plugin_args": {"sbatch_args": "-t 30"}}'
    try:
        content = yaml.safe_load(read_text(path).replace("\t", " "))
    except yaml.YAMLError as error:
        reason = " ".join(str(error).split())
        raise DataError(f"{path} is neither YAML nor JSON ({reason}). {example}") from error
    known = {name.lower(): name for name in (*_LOCAL, *SCHEDULERS)}
    if not isinstance(content, dict) or str(content.get("plugin")).lower() not in known:
        raise DataError(f"{path} must name a plugin among {listing(known.values())}. {example}")
    arguments = content.get("plugin_args") or {}
    if not isinstance(arguments, dict) or content.keys() - {"plugin", "plugin_args"}:
        raise DataError(f"{path} may hold only plugin and a mapping of plugin_args. {example}")
    numbers = {k: int(v) for k, v in arguments.items() if isinstance(v, str) and v.isdecimal()}
    return known[content["plugin"].lower()], arguments | numbers
