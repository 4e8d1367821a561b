"""Finish one column from a good guess, by pivoting among its doubtful nodes alone.

At most nodes b moves and r is pinned, or the reverse, and both are far from a corner of their
staircases (see `simplex.py`). Once those nodes are swept so that the pinned variable is the input,
they drop out, and leave a small problem of the same form. If its answer pushes one of them past a
corner, the column goes round again with a wider margin of doubt.

numba's cache of these kernels holds those that they call, and is renewed only when this file's date
changes. After editing `simplex.py`, `sweep.py` or `lapack.py`, delete `__pycache__`.
"""

from typing import NamedTuple

import numpy as np

from sdncmv_bids.arrays import Booleans, Floats, Integers
from sdncmv_bids.kernels import kernel
from sdncmv_bids.networks.simplex import DUAL, PRIMAL, TOLERANCE, pivot_to_optimum
from sdncmv_bids.networks.sweep import Operator, Sweep, add_product, block, entries, sweep_nodes

_ROUNDS = 6  # The last takes every node as doubtful.
_WIDENING = 1.5


class Problem(NamedTuple):
    """All columns share this."""

    operator: Operator
    inverted: bool  # whether the operator is the inverse of S, and not S
    lam: float
    scale: float  # of S, which makes distances in b and in r comparable


@kernel
def solve_column(
    problem: Problem, column: int, margin: float, segment: Integers, point: Floats
) -> None:
    """Move `segment` (2p) and `point` (2 x 2p) to the optimum, in place, if it can be found.

    A node is doubtful within `margin` of a corner. A finite margin needs a positive definite S.
    """
    room = _room(problem, segment, point)
    for attempt in range(1, _ROUNDS + 1):
        doubtful = room < (margin if attempt < _ROUNDS else np.inf)
        _solve_among(doubtful, problem, column, segment, point)
        room, margin = _room(problem, segment, point), margin * _WIDENING
        if not _overrun(room, doubtful):
            return


@kernel
def _room(problem: Problem, segment: Integers, point: Floats) -> Floats:
    """Return each node's distance from its nearest corner, which is negative beyond one."""
    p = len(segment) // 2
    room = np.zeros(p)  # Where both values move, or neither, a small push goes a long way.
    for b in range(p):
        r = p + b
        if segment[b] and segment[r]:
            nearest = min(segment[b] * point[PRIMAL, b] / problem.lam, segment[r] * point[DUAL, r])
            room[b] = problem.scale * nearest
        elif not segment[b] and not segment[r]:
            room[b] = 1 - max(abs(point[DUAL, b]), abs(point[PRIMAL, r]) / problem.lam)
    return room


@kernel
def _overrun(room: Floats, doubtful: Booleans) -> int:
    """Return how many of the nodes that were taken as settled are past a corner."""
    count = 0
    for i in range(len(room)):
        count += room[i] < -TOLERANCE and not doubtful[i]
    return count


@kernel
def _solve_among(
    doubtful: Booleans, problem: Problem, column: int, segment: Integers, point: Floats
) -> None:
    """Solve the column as if only the `doubtful` nodes had corners."""
    p = len(doubtful)
    sweep = sweep_nodes(problem.operator, _to_sweep(doubtful, problem, segment))
    x_is_b = sweep.is_swept == problem.inverted
    _put_inputs_first(segment, point, x_is_b)
    _negate_outputs(segment, point, sweep.swept)
    inputs, outputs = _inputs(point, ~doubtful), np.zeros((2, p))
    if x_is_b[column]:  # H knows of S b, which is r + e.
        outputs[PRIMAL, column] = 1.0 if sweep.is_swept[column] else -1.0
    else:
        inputs[PRIMAL, column] += 1
    add_product(outputs, inputs, sweep)
    _pivot_among(np.flatnonzero(doubtful), sweep, outputs, x_is_b, problem.lam, segment, point)
    add_product(outputs, _inputs(point, doubtful), sweep)
    for i in range(p):
        if not doubtful[i]:
            point[PRIMAL, p + i], point[DUAL, i] = outputs[PRIMAL, i], outputs[DUAL, i]
    _negate_outputs(segment, point, sweep.swept)
    _put_inputs_first(segment, point, x_is_b)  # This undoes itself.


@kernel
def _to_sweep(doubtful: Booleans, problem: Problem, segment: Integers) -> Booleans:
    """Return the nodes to sweep, whose input moves while their output is pinned."""
    p = len(doubtful)
    # Sweeping doubtful nodes too shrinks the basis, and costs little at low rank.
    low_rank = problem.operator.loadings.size > 0
    chosen = np.empty(p, np.bool_)
    for i in range(p):
        b_moves, r_moves = segment[i] != 0, segment[p + i] == 0
        backwards = b_moves != r_moves and r_moves == problem.inverted
        chosen[i] = backwards and (low_rank or not doubtful[i])
    return chosen


@kernel
def _pivot_among(
    nodes: Integers,
    sweep: Sweep,
    offset: Floats,
    x_is_b: Booleans,
    lam: float,
    segment: Integers,
    point: Floats,
) -> None:
    """Hand the part of the problem on `nodes` to the simplex method, and take its answer back."""
    p, n = len(x_is_b), len(nodes)
    variables, small_segment = np.empty(2 * n, np.int64), np.empty(2 * n, np.int64)
    small_x_is_b = np.empty(n, np.bool_)
    for a, i in enumerate(nodes):
        variables[a], variables[n + a], small_x_is_b[a] = i, p + i, x_is_b[i]
        small_segment[a], small_segment[n + a] = segment[i], segment[p + i]
    sides = np.arange(2)
    small_offset, small_point = entries(offset, sides, nodes), entries(point, sides, variables)
    matrix = block(sweep, nodes)
    pivot_to_optimum(matrix, small_offset, small_x_is_b, lam, small_segment, small_point)
    for a, i in enumerate(variables):
        segment[i] = small_segment[a]
        point[PRIMAL, i], point[DUAL, i] = small_point[PRIMAL, a], small_point[DUAL, a]


@kernel
def _inputs(point: Floats, counted: Booleans) -> Floats:
    """Return what H multiplies on each side, x and -g_y, with zeros at nodes not `counted`."""
    p = len(counted)
    inputs = np.zeros((2, p))
    for i in range(p):
        if counted[i]:
            inputs[PRIMAL, i], inputs[DUAL, i] = point[PRIMAL, i], -point[DUAL, p + i]
    return inputs


@kernel
def _put_inputs_first(segment: Integers, point: Floats, x_is_b: Booleans) -> None:
    p = len(x_is_b)
    for i in range(p):
        if not x_is_b[i]:
            segment[i], segment[p + i] = segment[p + i], segment[i]
            for side in range(2):
                point[side, i], point[side, p + i] = point[side, p + i], point[side, i]


@kernel
def _negate_outputs(segment: Integers, point: Floats, nodes: Integers) -> None:
    """Negate the outputs of `nodes`. A staircase looks the same when it is turned upside down."""
    p = len(segment) // 2
    for i in nodes:
        segment[p + i] *= -1
        point[PRIMAL, p + i] *= -1
        point[DUAL, p + i] *= -1
