"""The discrete renewal equation a[n] = first[n] + sum over lags l from 1 of steps[l] @ a[n - l], for vectors a.

The layout is the number of lags, the size of a, the number of outputs, and whether those include `first`. The terms
are the last n, then `steps` by row, column and lag, then `first` by row and n. The outputs are the first entry of the
last few a. Where a has stopped changing, the recursion ends early; where it would take too long, it gives NaN.
"""

import numpy as np

from relmodels._backend.jit import kernel, reordered
from relmodels._backend.vectors import dot
from relmodels.aliases import Array, IndexTable, Ints

MOST_STEPS = 1_000_000

_SETTLED = 1e-11


@reordered
def _is_settled(backwards: Array, start: int, lags: int) -> bool:
    for row in range(len(backwards)):
        for i in range(start, start + lags):
            if not abs(backwards[row, i] - backwards[row, start]) <= _SETTLED * abs(backwards[row, start]):
                return False
    return True


@reordered
def _solve(terms: Array, lags: int, size: int) -> tuple[Array, int]:
    """The solution from the last n back to 0, so that both factors of each sum run forwards; and where it starts."""
    last = int(min(terms[0], MOST_STEPS))
    steps, first = terms[1 : 1 + size * size * lags].reshape(size, size, lags), terms[1 + size * size * lags :]
    backwards = np.empty((size, last + 1))
    for n in range(last + 1):
        place, reach = last - n, min(n, lags - 1)
        for row in range(size):
            total = first[row * lags + n] if n < lags else 0.0
            for column in range(size):
                total += dot(steps[row, column, 1 : 1 + reach], backwards[column, place + 1 : place + 1 + reach])
            backwards[row, place] = total
        if n >= 2 * lags and n % lags == 0 and _is_settled(backwards, place, lags):
            return backwards, place
    return backwards, 0 if terms[0] <= MOST_STEPS else -1


@kernel
def forward(terms: Array, table: IndexTable, factors: Array, layout: Ints) -> Array:
    lags, size, n_outputs, with_first = layout[0], layout[1], layout[2], layout[3]
    results = np.full((len(terms), n_outputs), np.nan)
    for draw in range(len(terms)):
        if not terms[draw, 0] >= n_outputs - 1:
            continue
        backwards, start = _solve(terms[draw], lags, size)
        for back in range(n_outputs if start >= 0 else 0):
            n = backwards.shape[1] - 1 - start - back
            own = terms[draw, 1 + size * size * lags + n] if n < lags and not with_first else 0.0
            results[draw, n_outputs - 1 - back] = backwards[0, start + back] - own
    return results


@kernel
def adjoint(terms: Array, cotangents: Array, table: IndexTable, factors: Array, layout: Ints) -> Array:
    lags, size, n_outputs, with_first = layout[0], layout[1], layout[2], layout[3]
    results, split = np.zeros(terms.shape), 1 + size * size * lags
    for draw in range(len(terms)):
        if not terms[draw, 0] >= n_outputs - 1:
            continue
        backwards, start = _solve(terms[draw], lags, size)
        seeds, last = np.zeros(backwards.shape), backwards.shape[1] - 1
        for back in range(n_outputs if start >= 0 else 0):
            seeds[0, start + back] = cotangents[draw, n_outputs - 1 - back]
            if last - start - back < lags and not with_first:
                results[draw, split + last - start - back] -= seeds[0, start + back]
        steps, gradients = (
            terms[draw, 1:split].reshape(size, size, lags),
            results[draw, 1:split].reshape(size, size, lags),
        )
        for place in range(start if start >= 0 else last + 1, last + 1):
            n, reach = last - place, min(last - place, lags - 1)
            for row in range(size):
                seed, earlier = seeds[row, place], slice(place + 1, place + 1 + reach)
                if n < lags:
                    results[draw, split + row * lags + n] += seed
                for column in range(size):
                    _add(gradients[row, column, 1 : 1 + reach], seed, backwards[column, earlier])
                    _add(seeds[column, earlier], seed, steps[row, column, 1 : 1 + reach])
    return results


@reordered
def _add(target: Array, factor: float, source: Array) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]
