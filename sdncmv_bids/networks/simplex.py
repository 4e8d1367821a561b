"""A parametric self-dual simplex method for the columns of CLIME.

Column j is: minimise |b|_1 subject to r = S b - e_j and |r|_inf <= lambda.

Write it as y = G x + offset[0], for a symmetric G. At each node one of x and y is b and the other
is r, so G may be S, its inverse, or the small matrix that `column.py` makes. Each of the 2p
variables has a value (the primal side) and a multiplier (the dual side), with
g_x = -G g_y + offset[1]. At the optimum each pair lies on a staircase of three segments. On each
segment one side moves and the other is pinned:

    segment      -1                   0                     +1
    b            b <= 0, g = -1       b = 0, |g| <= 1       b >= 0, g = 1
    r            r = -lambda, g <= 0  |r| <= lambda, g = 0  r = lambda, g >= 0

A choice of segments is a basis, and fixes a `target` that solves both linear systems. From any
`point` on those segments the method walks towards the target, and pivots where a pair reaches a
corner. So it starts as easily from a guess as from zero, and a random start breaks ties.
"""

from typing import NamedTuple

import numpy as np

from sdncmv_bids.arrays import Booleans, Floats, Integers
from sdncmv_bids.kernels import kernel

PRIMAL, DUAL = 0, 1
SOLVED, INFEASIBLE, UNFINISHED = 0, 1, 2

TOLERANCE = 1e-11
_SMALLEST_PIVOT = 1e-9
_PIVOTS_BETWEEN_INVERSIONS = 250


class _Basis(NamedTuple):
    members: Integers  # 2 x (p + 1): the x whose values move; the y whose multipliers move
    size: Integers  # of each list, equal between pivots
    inverse: Floats  # of G[members[DUAL], members[PRIMAL]]
    segment: Integers  # 2p: x first, then y
    lower: Floats  # 2 x 2p: the limits of each side on its segment
    upper: Floats
    x_is_b: Booleans  # p: where it is not, y is


@kernel
def pivot_to_optimum(
    matrix: Floats, offset: Floats, x_is_b: Booleans, lam: float, segment: Integers, point: Floats
) -> int:
    """Move `segment` (2p) and `point` (2 x 2p) to the optimum, in place, and return the status."""
    p = len(matrix)
    basis = _Basis(
        np.empty((2, p + 1), np.int64),
        np.zeros(2, np.int64),
        np.empty((p + 1, p + 1)),
        segment,
        np.empty((2, 2 * p)),
        np.empty((2, 2 * p)),
        x_is_b,
    )
    for variable in range(2 * p):
        _set_limits(basis, variable, lam)
    target, rays = np.empty((2, 2 * p)), np.empty((2, 2 * p))
    # Paths take a few p pivots. Many more means cycling, which the caller's fallback ends.
    for _ in range(4 + p // 4):
        if not _invert(matrix, basis):
            return UNFINISHED
        _basic_solution(matrix, offset, basis, target)
        _clip(point, basis)
        for _ in range(_PIVOTS_BETWEEN_INVERSIONS):
            status = _step(matrix, lam, basis, point, target, rays)
            if status != UNFINISHED:
                return status
    return UNFINISHED


@kernel
def _step(
    matrix: Floats, lam: float, basis: _Basis, point: Floats, target: Floats, rays: Floats
) -> int:
    """Walk to the next corner and pivot there."""
    side, first, direction = _walk(point, target, basis)
    if first < 0:
        return SOLVED
    other = 1 - side
    basis.segment[first] += direction
    _set_limits(basis, first, lam)
    _ray(matrix, basis, other, first, rays[other])
    second, turn = _slide(point[other], rays[other], direction, basis, other)
    if second < 0:
        return INFEASIBLE
    basis.segment[second] += turn
    _set_limits(basis, second, lam)
    _pin(target[other], rays[other], second, basis.lower[other, second])
    point[other, second] = target[other, second]
    if second != first:  # Otherwise one variable crossed its whole segment: same basis matrix.
        _ray(matrix, basis, side, second, rays[side])
        _pin(target[side], rays[side], first, basis.lower[side, first])
        point[side, first] = target[side, first]
        entering, leaving = (second, first) if side == PRIMAL else (first, second)
        _exchange(basis, rays, entering, leaving)
    return UNFINISHED


@kernel
def _set_limits(basis: _Basis, variable: int, lam: float) -> None:
    p = len(basis.x_is_b)
    is_b = basis.x_is_b[variable] if variable < p else not basis.x_is_b[variable - p]
    bounded, open_ended, bound = (1, 0, 1.0) if is_b else (0, 1, lam)
    segment = basis.segment[variable]
    basis.lower[bounded, variable] = bound if segment > 0 else -bound
    basis.upper[bounded, variable] = -bound if segment < 0 else bound
    basis.lower[open_ended, variable] = -np.inf if segment < 0 else 0.0
    basis.upper[open_ended, variable] = np.inf if segment > 0 else 0.0


@kernel
def _clip(point: Floats, basis: _Basis) -> None:
    for side in range(2):
        for i in range(point.shape[1]):
            point[side, i] = min(max(point[side, i], basis.lower[side, i]), basis.upper[side, i])


@kernel
def _invert(matrix: Floats, basis: _Basis) -> bool:
    """List the basis and invert its matrix afresh. Return False if it has no inverse."""
    p = len(matrix)
    for side in range(2):
        basis.size[side] = 0
        for i in range(p):
            if basis.lower[side, side * p + i] < basis.upper[side, side * p + i]:
                basis.members[side, basis.size[side]] = i
                basis.size[side] += 1
    size = basis.size[PRIMAL]
    if size != basis.size[DUAL] or size == 0:
        return size == basis.size[DUAL]
    block = np.empty((size, size))
    for t in range(size):
        for a in range(size):
            block[t, a] = matrix[basis.members[DUAL, t], basis.members[PRIMAL, a]]
    try:
        inverse = np.linalg.inv(block)
    except Exception:
        return False
    for t in range(size):
        for a in range(size):
            basis.inverse[a, t] = inverse[a, t]
    return True


@kernel
def _basic_solution(matrix: Floats, offset: Floats, basis: _Basis, target: Floats) -> None:
    p = len(matrix)
    for side in range(2):
        inputs, outputs = _halves(target[side], side)
        lower, pinned = _halves(basis.lower[side], side)
        upper = _halves(basis.upper[side], side)[0]
        for i in range(p):
            inputs[i] = lower[i] if lower[i] == upper[i] else 0.0
            outputs[i] = offset[side, i]
        for i in range(p):
            if inputs[i] != 0.0:
                _add(outputs, _sign(side) * inputs[i], matrix[i])
        _restore(matrix, basis, side, target[side], pinned)


@kernel
def _ray(matrix: Floats, basis: _Basis, side: int, released: int, ray: Floats) -> None:
    """Find how one side changes when `released` grows by one and the other pinned variables stay."""
    p = len(matrix)
    ray[:] = 0.0
    inputs, outputs = _halves(ray, side)
    wanted = np.zeros(p)
    if released // p == side:
        inputs[released % p] = 1.0
        _add(outputs, _sign(side), matrix[released % p])
    else:
        wanted[released % p] = 1.0
    _restore(matrix, basis, side, ray, wanted)


@kernel
def _restore(matrix: Floats, basis: _Basis, side: int, vector: Floats, wanted: Floats) -> None:
    """Change the moving inputs of one side so that its pinned outputs take the wanted values."""
    inputs, outputs = _halves(vector, side)
    size = basis.size[side]
    moving, pinned = basis.members[side, :size], basis.members[1 - side, :size]
    gap, change = np.empty(size), np.zeros(size)
    for i in range(size):
        gap[i] = wanted[pinned[i]] - outputs[pinned[i]]
    for a in range(size):
        row = basis.inverse[a, :size]
        if side == PRIMAL:
            total = 0.0
            for t in range(size):
                total += row[t] * gap[t]
            change[a] = total
        elif gap[a] != 0.0:
            _add(change, gap[a], row)
    _add_rows(outputs, change, matrix, moving)
    for i in range(size):
        inputs[moving[i]] = _sign(side) * change[i]
        outputs[pinned[i]] = wanted[pinned[i]]


@kernel
def _walk(point: Floats, target: Floats, basis: _Basis) -> tuple[int, int, int]:
    """Advance `point` until a limit stops it; return the side, the variable and its direction."""
    share, stop = 1.0, (0, -1, 0)
    for side in range(2):
        for i in range(point.shape[1]):
            goal, lower, upper = target[side, i], basis.lower[side, i], basis.upper[side, i]
            if max(goal - upper, lower - goal) > TOLERANCE and lower < upper:
                limit, direction = (upper, 1) if goal > upper else (lower, -1)
                reach = max((limit - point[side, i]) / (goal - point[side, i]), 0.0)
                if reach < share:
                    share, stop = reach, (side, i, direction)
    for side in range(2):
        for i in range(point.shape[1]):
            point[side, i] += share * (target[side, i] - point[side, i])
    return stop


@kernel
def _slide(point: Floats, ray: Floats, sense: int, basis: _Basis, side: int) -> tuple[int, int]:
    """Advance along `ray` (the ratio test), and return the variable that stops it and its way."""
    lower, upper = basis.lower[side], basis.upper[side]
    reach = np.empty(len(ray))
    for i in range(len(ray)):
        rate = sense * ray[i]
        room = max(upper[i] - point[i], 0.0) if rate > 0 else max(point[i] - lower[i], 0.0)
        # The tolerance settles a tie in favour of the larger, safer pivot.
        reach[i] = (room + 1e-14) / abs(rate) if abs(rate) > _SMALLEST_PIVOT else np.inf
    length, stop = np.inf, -1
    for i in range(len(ray)):
        if reach[i] < length:
            length, stop = reach[i], i
    if stop < 0:
        return -1, 0
    _add(point, sense * length, ray)
    return stop, 1 if sense * ray[stop] > 0 else -1


@kernel
def _pin(target: Floats, ray: Floats, variable: int, value: float) -> None:
    _add(target, (value - target[variable]) / ray[variable], ray)
    target[variable] = value


@kernel
def _exchange(basis: _Basis, rays: Floats, entering: int, leaving: int) -> None:
    """Update the inverse by rank one, as the value of `entering` starts to move."""
    p = rays.shape[1] // 2
    members, size, inverse = basis.members, basis.size, basis.inverse
    if entering < p:
        members[PRIMAL, size[PRIMAL]] = entering
        inverse[size[PRIMAL], : size[DUAL]] = 0.0
        size[PRIMAL] += 1
    if leaving >= p:
        members[DUAL, size[DUAL]] = leaving - p
        inverse[: size[PRIMAL], size[DUAL]] = 0.0
        size[DUAL] += 1
    row = np.empty(size[DUAL])
    for t in range(size[DUAL]):
        row[t] = rays[DUAL, p + members[DUAL, t]] / rays[PRIMAL, leaving]
    for a in range(size[PRIMAL]):
        _add(inverse[a], rays[PRIMAL, members[PRIMAL, a]], row)
    if leaving < p:
        place = _remove(basis, PRIMAL, leaving)
        for t in range(size[DUAL]):
            inverse[place, t] = inverse[size[PRIMAL], t]
    if entering >= p:
        place = _remove(basis, DUAL, entering - p)
        for a in range(size[PRIMAL]):
            inverse[a, place] = inverse[a, size[DUAL]]


@kernel
def _remove(basis: _Basis, side: int, member: int) -> int:
    """Move the last member into the place of this one, and return that place."""
    place = 0
    while basis.members[side, place] != member:
        place += 1
    basis.size[side] -= 1
    basis.members[side, place] = basis.members[side, basis.size[side]]
    return place


@kernel
def _halves(vector: Floats, side: int) -> tuple[Floats, Floats]:
    """Return the inputs and outputs of one side: y follows from x, and g_x from g_y."""
    p = len(vector) // 2
    return (vector[:p], vector[p:]) if side == PRIMAL else (vector[p:], vector[:p])


@kernel
def _sign(side: int) -> float:
    return 1.0 if side == PRIMAL else -1.0


@kernel
def _add(total: Floats, factor: float, vector: Floats) -> None:
    for i in range(len(vector)):
        total[i] += factor * vector[i]


@kernel
def _add_rows(total: Floats, factors: Floats, matrix: Floats, rows: Integers) -> None:
    """Add factors @ matrix[rows] to `total`, four rows at a time, which saves most stores."""
    whole = len(rows) - len(rows) % 4
    for k in range(0, whole, 4):
        r0, r1, r2, r3 = rows[k], rows[k + 1], rows[k + 2], rows[k + 3]
        f0, f1, f2, f3 = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
        for i in range(len(total)):
            total[i] += (
                f0 * matrix[r0, i] + f1 * matrix[r1, i] + f2 * matrix[r2, i] + f3 * matrix[r3, i]
            )
    for k in range(whole, len(rows)):
        _add(total, factors[k], matrix[rows[k]])
