"""The stationary distribution of a dense discrete-time chain, by Grassmann, Taksar and Heyman's method (1985).

The terms are the matrix of its probabilities, whose diagonal is not read. Nothing is subtracted, so small shares keep
their digits. A row and a column are final once their state is eliminated, so the adjoint needs no other record.
"""

import numpy as np

from relmodels._backend.jit import kernel, reordered
from relmodels.aliases import Array, IndexTable, Ints

_LEAST = 1e-150  # probability of leaving for an earlier state, so that a state which is never left takes all the share


@reordered
def _solve(matrix: Array, leaving: Array, shares: Array) -> None:
    n = len(shares)
    for k in range(n - 1, 0, -1):
        row, total = matrix[k], 0.0
        for j in range(k):
            total += row[j]
        leaving[k] = _LEAST if total < _LEAST else total
        for i in range(k):
            target = matrix[i]
            target[k] /= leaving[k]
            through = target[k]
            for j in range(k):
                target[j] += through * row[j]
    shares[0] = 1.0
    for k in range(1, n):
        share = 0.0
        for i in range(k):
            share += shares[i] * matrix[i, k]
        shares[k] = share
        for i in range(k + 1):
            shares[i] /= 1 + share


@kernel
def forward(terms: Array, table: IndexTable, factors: Array, layout: Ints) -> Array:
    n = layout[0]
    results, leaving = np.empty((len(terms), n)), np.empty(n)
    for draw in range(len(terms)):
        _solve(terms[draw].copy().reshape(n, n), leaving, results[draw])
    return results


@kernel
def adjoint(terms: Array, cotangents: Array, table: IndexTable, factors: Array, layout: Ints) -> Array:
    n = layout[0]
    results, leaving, shares, seeds = np.zeros(terms.shape), np.empty(n), np.empty(n), np.empty(n)
    for draw in range(len(terms)):
        matrix, gradients, mean = terms[draw].copy().reshape(n, n), results[draw].reshape(n, n), 0.0
        _solve(matrix, leaving, shares)
        for k in range(n):
            mean += shares[k] * cotangents[draw, k]
        for k in range(n):
            seeds[k] = cotangents[draw, k] - mean
        for k in range(n - 1, 0, -1):
            for i in range(k):
                gradients[i, k] = seeds[k] * shares[i]
                seeds[i] += seeds[k] * matrix[i, k]
        _undo_elimination(matrix, leaving, gradients)
    return results


@reordered
def _undo_elimination(matrix: Array, leaving: Array, gradients: Array) -> None:
    for k in range(1, len(leaving)):
        row, row_gradients, in_leaving = matrix[k], gradients[k], 0.0
        for i in range(k):
            target, through, in_through = gradients[i], matrix[i, k], gradients[i, k]
            for j in range(k):
                in_through += target[j] * row[j]
                row_gradients[j] += target[j] * through
            gradients[i, k] = in_through / leaving[k]
            in_leaving -= in_through * through / leaving[k]
        for j in range(k):
            row_gradients[j] += in_leaving
