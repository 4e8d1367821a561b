"""Which side of an array of series is time. It is settled by evidence, or asked for."""

from collections.abc import Sequence
from dataclasses import dataclass

from sdncmv_bids.atlas import MAX_NODES
from sdncmv_bids.errors import DataError, UsageError
from sdncmv_bids.inputs.loose.request import Layout
from sdncmv_bids.series.denoising import MIN_VOLUMES

_LAYOUTS: tuple[Layout, Layout] = ("nodes-by-volumes", "volumes-by-nodes")  # by the nodes' axis


@dataclass(frozen=True)
class Outline:
    """An array without its values."""

    source: str
    format: str
    shape: tuple[int, ...]
    layout: Layout | None
    names: tuple[tuple[str, ...], tuple[str, ...]]  # of the rows, and of the columns


def find_layout(
    outlines: Sequence[Outline], asked: Layout | None, nodes: int | None
) -> tuple[Layout, str]:
    """Return the layout of all these series, and the reason for it. An atlas may count the `nodes`."""
    stated = {each.layout: each for each in outlines if each.layout}
    if len(stated) > 1:
        raise DataError(
            " and ".join(f"{each.source} is {layout}" for layout, each in stated.items())
            + ". Save all files in one layout."
        )
    for layout, each in stated.items():
        if asked not in (None, layout) and each.format in ("C-PAC", "CONN"):
            raise UsageError(f"{each.source} is {layout}, as {each.format} writes. Drop --layout.")
    if asked:
        return asked, "as --layout says"
    for layout, each in stated.items():
        return layout, "as the names show" if each.format == "table" else f"as {each.format} writes"
    sides = [[each.shape[axis] for each in outlines] for axis in (0, 1)]
    for reason, could_be_nodes in _clues(sides, nodes).items():
        if sum(could_be_nodes) == 1:
            return _LAYOUTS[could_be_nodes.index(True)], reason
    rows, columns = outlines[0].shape
    raise UsageError(
        f"{outlines[0].source} has {rows} rows and {columns} columns, and nothing says which are "
        f"the nodes. Give --layout volumes-by-nodes for {rows} volumes of {columns} nodes, or "
        f"--layout nodes-by-volumes for {rows} nodes of {columns} volumes."
    )


def _clues(sides: list[list[int]], nodes: int | None) -> dict[str, list[bool]]:
    """Return for each clue whether it lets the rows, and the columns, be the nodes."""
    return {
        f"as the atlas has {nodes} nodes": [set(side) == {nodes} for side in sides],
        "as the other way round would be too many nodes or too few volumes": [
            max(side) <= MAX_NODES and max(other) >= MIN_VOLUMES
            for side, other in (sides, sides[::-1])
        ],
        # A small difference could as well be a few lost nodes.
        "as only the number of volumes differs between people": [
            len(set(side)) == 1 and min(other) < 0.8 * max(other)
            for side, other in (sides, sides[::-1])
        ],
    }
