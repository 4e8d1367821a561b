"""The sweep operator (Goodnight 1979), for a positive definite matrix G.

In y = G x each node has the input x and the output y. Sweeping a node turns it round, so that its
input is y and its output -x. The outputs are then H times the inputs, and H is symmetric again.
H is never formed whole: a Cholesky factor gives its small blocks and its products with vectors.
"""

from typing import NamedTuple

import numpy as np

from sdncmv_bids.arrays import Booleans, Floats, Integers
from sdncmv_bids.kernels import kernel
from sdncmv_bids.networks.lapack import add_gram, cholesky, half_solve, solve


class Operator(NamedTuple):
    """G is `matrix`, and also ridge I + loadings @ loadings.T if `loadings` has any columns."""

    matrix: Floats
    ridge: float
    loadings: Floats

    @staticmethod
    def dense(matrix: Floats) -> "Operator":
        """Return G with no structure to use."""
        return Operator(matrix, 0.0, np.empty((len(matrix), 0)))


class Sweep(NamedTuple):
    """This stands for H, with one set of nodes swept."""

    operator: Operator
    is_swept: Booleans
    swept: Integers
    root: Floats  # of G's block on the swept nodes, or of the core of Woodbury's identity


@kernel
def sweep_nodes(operator: Operator, is_swept: Booleans) -> Sweep:
    """Return H. With loadings, the matrix to factorise is only as large as their rank."""
    swept, rank = np.flatnonzero(is_swept), operator.loadings.shape[1]
    root: Floats
    if rank:
        root, rows = np.eye(rank), entries(operator.loadings, swept, np.arange(rank))
        add_gram(root, 1 / operator.ridge, rows, False)
    else:
        root = entries(operator.matrix, swept, swept)
    cholesky(root)
    return Sweep(operator, is_swept, swept, root)


@kernel
def block(sweep: Sweep, nodes: Integers) -> Floats:
    """Return the block of H on `nodes`. They may be swept ones only if there are loadings."""
    matrix, ridge, loadings = sweep.operator
    if len(nodes) == len(matrix) and len(sweep.swept) == 0:
        return matrix
    part: Floats
    if loadings.size:
        links = entries(loadings, nodes, np.arange(loadings.shape[1]))
        part, sign = np.zeros((len(nodes), len(nodes))), 1.0
        for a, node in enumerate(nodes):
            part[a, a] = -1 / ridge if sweep.is_swept[node] else ridge
            if sweep.is_swept[node]:
                for t in range(links.shape[1]):
                    links[a, t] /= ridge
    else:
        links = entries(matrix, nodes, sweep.swept)
        part, sign = entries(matrix, nodes, nodes), -1.0
    half_solve(links, sweep.root)
    add_gram(part, sign, links, True)
    for a in range(len(nodes)):
        for t in range(a):
            part[t, a] = part[a, t]
    return part


@kernel
def add_product(outputs: Floats, inputs: Floats, sweep: Sweep) -> None:
    """Add `inputs` @ H to `outputs`. Both are 2 x p, and `inputs` is overwritten."""
    if sweep.operator.loadings.size:
        _add_low_rank_product(outputs, inputs, sweep)
    else:
        _add_dense_product(outputs, inputs, sweep)


@kernel
def _add_dense_product(outputs: Floats, inputs: Floats, sweep: Sweep) -> None:
    matrix, swept = sweep.operator.matrix, sweep.swept
    y, x = np.zeros(inputs.shape), np.empty((2, len(swept)))
    # The swept nodes' x has to supply whatever of their y the other nodes do not.
    for side in range(2):
        for a, node in enumerate(swept):
            x[side, a], inputs[side, node] = inputs[side, node], 0.0
    _add_rows(y, inputs, matrix)
    inputs[:] = 0.0
    for side in range(2):
        for a, node in enumerate(swept):
            x[side, a] -= y[side, node]
    solve(x, sweep.root)
    for side in range(2):
        for a, node in enumerate(swept):
            inputs[side, node] = x[side, a]
    _add_rows(y, inputs, matrix)
    for side in range(2):
        for i in range(len(matrix)):
            outputs[side, i] += -inputs[side, i] if sweep.is_swept[i] else y[side, i]


@kernel
def _add_low_rank_product(outputs: Floats, inputs: Floats, sweep: Sweep) -> None:
    _, ridge, loadings = sweep.operator
    for side in range(2):
        for node in sweep.swept:
            inputs[side, node] /= ridge
    scores = np.zeros((2, loadings.shape[1]))
    _add_rows(scores, inputs, loadings)
    solve(scores, sweep.root)
    for i in range(len(loadings)):
        for side in range(2):
            shared = 0.0
            for t in range(loadings.shape[1]):
                shared += loadings[i, t] * scores[side, t]
            own = inputs[side, i]
            outputs[side, i] += shared / ridge - own if sweep.is_swept[i] else shared + ridge * own


@kernel
def entries(matrix: Floats, rows: Integers, columns: Integers) -> Floats:
    """Return a copy of the given rows and columns."""
    chosen = np.empty((len(rows), len(columns)))
    for t in range(len(rows)):
        for a in range(len(columns)):
            # Unsigned indices spare numba its test for negative ones.
            chosen[t, a] = matrix[np.uint64(rows[t]), np.uint64(columns[a])]
    return chosen


@kernel
def _add_rows(totals: Floats, factors: Floats, matrix: Floats) -> None:
    """Add `factors` @ `matrix` to two totals, in one pass over the rows that have a factor."""
    rows, count = np.empty(len(matrix), np.int64), 0
    for i in range(len(matrix)):
        rows[count] = i
        count += factors[0, i] != 0.0 or factors[1, i] != 0.0
    whole = count - count % 4
    for k in range(0, whole, 4):
        r0, r1, r2, r3 = rows[k], rows[k + 1], rows[k + 2], rows[k + 3]
        for side in range(2):
            f0, f1 = factors[side, r0], factors[side, r1]
            f2, f3 = factors[side, r2], factors[side, r3]
            for i in range(totals.shape[1]):
                half = f0 * matrix[r0, i] + f1 * matrix[r1, i]
                totals[side, i] += half + f2 * matrix[r2, i] + f3 * matrix[r3, i]
    for k in range(whole, count):
        for side in range(2):
            for i in range(totals.shape[1]):
                totals[side, i] += factors[side, rows[k]] * matrix[rows[k], i]
