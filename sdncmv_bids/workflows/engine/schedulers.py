"""What to ask a scheduler for. Nipype's cluster plugins ignore a node's mem_gb and n_procs."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sdncmv_bids.files.text import read_text


@dataclass(frozen=True)
class Scheduler:
    argument: str  # the plugin's argument that holds options
    directive: str  # starts a line of options in a job's template
    requests: Mapping[str, str]  # our words, and a pattern that finds the user's own
    prefix: str = ""
    separator: str = " "
    variables: tuple[str, ...] = ()  # of the environment, which ask for memory

    def request(self, arguments: Mapping[str, Any], cpus: int, megabytes: int) -> str:
        """Return the options that ask for what the user's own `arguments` do not ask for."""
        theirs = " ".join([str(arguments.get(self.argument, "")), *self._directives(arguments)])
        theirs += " --mem=" * any(map(os.environ.get, self.variables))
        ours = [words for words, pattern in self.requests.items() if not re.search(pattern, theirs)]
        return (
            (self.prefix + self.separator.join(ours)).format(cpus=cpus, mb=megabytes)
            if ours
            else ""
        )

    def _directives(self, arguments: Mapping[str, Any]) -> list[str]:
        template = str(arguments.get("template", ""))
        if os.path.isfile(template):  # noqa: PTH113  Unlike Path, it takes text of any length.
            template = read_text(Path(template))
        return [line for line in template.splitlines() if line.startswith(self.directive)]


SCHEDULERS = {
    "SLURM": Scheduler(
        "sbatch_args",
        "#SBATCH",
        {
            "--cpus-per-task={cpus}": r"(?<!\S)(--cpus-per-task|-c)[=\s\d]",
            "--mem={mb}M": r"(?<!\S)--mem(-per-[cg]pu)?[=\s]",
        },
        variables=("SBATCH_MEM_PER_NODE", "SBATCH_MEM_PER_CPU", "SBATCH_MEM_PER_GPU"),
    ),
    # Each site of SGE chooses its own name for memory.
    "SGE": Scheduler(
        "qsub_args",
        "#$",
        {"mem_free={mb}M": r"\b(\w*mem\w*|[hs]_(data|rss)|virtual_free|ram_free|[mv]f)=\d"},
        prefix="-l ",
    ),
    # PBS Pro refuses any other request for CPUs or memory beside a select.
    "PBS": Scheduler(
        "qsub_args",
        "#PBS",
        {
            "nodes=1:ppn={cpus}": r"(\b|-l)(select|nodes|ncpus|procs)=",
            "mem={mb}mb": r"(\b|-l)(select|p?v?mem)=",
        },
        prefix="-l ",
        separator=",",
    ),
}
