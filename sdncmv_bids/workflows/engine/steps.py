"""The one Nipype interface: call a function on the results of the nodes before it.

Nipype spends time on every node, so nodes are coarse, and arrays pass between them as files.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from nipype import Node, Workflow
from nipype.interfaces.base import (
    DynamicTraitedSpec,
    File,
    SimpleInterface,
    TraitedSpec,
    traits,
)

from sdncmv_bids.interfaces.outcomes import attempt
from sdncmv_bids.interfaces.outcomes import outcome_of as outcome_of


@dataclass(frozen=True, repr=False)
class Call:
    """Opaque to Nipype, which would otherwise hash and print all of `arguments`."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __deepcopy__(self, _: object) -> "Call":
        return self


class _Inputs(DynamicTraitedSpec):
    call = traits.Any(mandatory=True, nohash=True)
    key = traits.Str(desc="a digest of the input files, the settings and the code")
    count = traits.Int(desc="of the inputs after0, after1 and so on")


class _Outputs(TraitedSpec):
    result = File(exists=True)


class Step(SimpleInterface):
    input_spec = _Inputs
    output_spec = _Outputs

    def __init__(self, count: int = 0, **inputs: Any) -> None:
        super().__init__(count=count, **inputs)
        for k in range(count):
            self.inputs.add_trait(f"after{k}", File(exists=True))

    def _run_interface(self, runtime: Any) -> Any:
        before = [getattr(self.inputs, f"after{k}") for k in range(self.inputs.count)]
        call = self.inputs.call
        self._results["result"] = attempt(partial(call.function, *call.arguments), before, runtime)
        return runtime


def add_step(
    workflow: Workflow,
    name: str,
    call: Call,
    after: Sequence[Node] = (),
    *,
    memory_gb: float,
    cpus: int = 1,
    key: str | None = None,
) -> Node:
    """A node that gets the results of `after` as its last arguments. Only a `key` caches it."""
    step = Step(len(after), call=call, key=key or "")
    node = Node(step, name, overwrite=key is None, mem_gb=round(memory_gb, 2), n_procs=cpus)
    workflow.add_nodes([node])
    for k, earlier in enumerate(after):
        workflow.connect(earlier, "result", node, f"after{k}")
    return node
