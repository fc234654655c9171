"""A series of the Laguerre functions exp(-x / 2) L(x) at some points. The terms are its coefficients, then these."""

import numpy as np

from relmodels._backend.jit import inner, kernel
from relmodels.aliases import Array, IndexTable, Ints


@inner
def _advance(n: int, points: Array, before: Array, now: Array) -> None:
    for i in range(len(points)):
        before[i], now[i] = now[i], ((2 * n + 1 - points[i]) * now[i] - n * before[i]) / (n + 1)


@kernel
def forward(terms: Array, table: IndexTable, factors: Array, layout: Ints) -> Array:
    size = layout[0]
    results = np.zeros((len(terms), terms.shape[1] - size))
    for draw in range(len(terms)):
        points = terms[draw, size:]
        before, now = np.zeros(len(points)), np.exp(-points / 2)
        for n in range(size):
            for i in range(len(points)):
                results[draw, i] += terms[draw, n] * now[i]
            _advance(n, points, before, now)
    return results


@kernel
def adjoint(terms: Array, cotangents: Array, table: IndexTable, factors: Array, layout: Ints) -> Array:
    """A function's derivative is minus half of itself and the whole of each before it."""
    size, results = layout[0], np.zeros(terms.shape)
    for draw in range(len(terms)):
        points, later = terms[draw, size:], terms[draw, :size].sum()
        before, now = np.zeros(len(points)), np.exp(-points / 2)
        for n in range(size):
            later -= terms[draw, n]
            for i in range(len(points)):
                results[draw, n] += cotangents[draw, i] * now[i]
                results[draw, size + i] -= cotangents[draw, i] * now[i] * (terms[draw, n] / 2 + later)
            _advance(n, points, before, now)
    return results
