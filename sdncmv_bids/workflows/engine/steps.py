"""The one Nipype interface: call a function on the results of the nodes before it.

Nipype spends time on every node, so nodes are coarse, and arrays pass between them as files.
"""

import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from nipype import Node, Workflow
from nipype.interfaces.base import (
    DynamicTraitedSpec,
    File,
    SimpleInterface,
    TraitedSpec,
    traits,
)

from sdncmv_bids.errors import SdncmvError
from sdncmv_bids.notes import collect_notes, held_back
from sdncmv_bids.parallel import one_blas_thread

_RESULT = "result.pickle"


class Outcome(NamedTuple):
    """An expected failure travels as a value, so that it reaches the user without a traceback."""

    value: Any
    notes: list[str]
    error: SdncmvError | None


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
        before = [_load(Path(getattr(self.inputs, f"after{k}"))) for k in range(self.inputs.count)]
        value, error = None, next((each.error for each in before if each.error), None)
        with held_back(), collect_notes() as notes, one_blas_thread():
            try:
                if error is None:
                    call = self.inputs.call
                    value = call.function(*call.arguments, *(each.value for each in before))
            except SdncmvError as expected:
                error = expected
        path = Path(runtime.cwd) / _RESULT
        with path.open("wb") as file:
            # Two pickles, so that the notes can be read without the arrays.
            pickle.dump((notes, error), file)
            pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)
        self._results["result"] = str(path)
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


def outcome_of(node_folder: Path, with_value: bool = True) -> Outcome:
    return _load(node_folder / _RESULT, with_value)


def _load(path: Path, with_value: bool = True) -> Outcome:
    with path.open("rb") as file:
        notes, error = pickle.load(file)
        return Outcome(pickle.load(file) if with_value else None, notes, error)
