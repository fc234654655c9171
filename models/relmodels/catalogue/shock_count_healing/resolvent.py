"""Solves with s I - Q, where Q changes the count's level and the phases of its two timers, without forming Q.

A state has a row for each pair of phases and a column for each level, so that loops run along the levels. Between
events the timers do not depend on the level, so one small elimination serves all. An event restarts one timer, so its
flow has a row for each phase of the other: first those of shocks, then those of interventions. Only these flows
couple the levels, through a banded system.
"""

from typing import NamedTuple

import numpy as np

from relmodels._backend.jit import helper, inner
from relmodels._backend.vectors import dot, vectorised
from relmodels.aliases import Array, IndexTable, Ints

SHOCKS, INTERVENTIONS = 1, 2  # add them for both


class Timers(NamedTuple):
    """Views of one row of terms, or of their derivatives."""

    shock_start: Array
    shock_rates: Array
    shock_exits: Array
    other_start: Array
    other_rates: Array
    other_exits: Array


class Factors(NamedTuple):
    """`between` holds the LU factors for the timers. Row i of those for the flows is ``band[offset[i] + column]``."""

    between: Array
    band: Array
    offset: Ints
    first: Ints
    last: Ints


@vectorised
def add(target: Array, factor: float, source: Array) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@helper
def contract(state: Array, shock: Array, other: Array) -> Array:
    """Flows from a state, with one timer's phases summed under these weights."""
    p, q = len(shock), len(other)
    flows = np.zeros((q + p, state.shape[1]))
    for i in range(p):
        for j in range(q):
            add(flows[j], shock[i], state[i * q + j])
            add(flows[q + i], other[j], state[i * q + j])
    return flows


@inner
def expand(state: Array, flows: Array, shock: Array, other: Array) -> None:
    """Add the flows to a state, with the restarted timer's phases spread by these weights."""
    p, q = len(shock), len(other)
    for i in range(p):
        for j in range(q):
            add(state[i * q + j], shock[i], flows[j])
            add(state[i * q + j], other[j], flows[q + i])


@helper
def moved(flows: Array, table: IndexTable, q: int, kinds: int, backwards: bool) -> Array:
    """The flows of some `kinds` at the levels to which they lead, or the transpose of that."""
    found = np.zeros(flows.shape)
    for row in range(len(flows)):
        kind = int(row >= q)
        for level in range(len(table) if kinds >> kind & 1 else 0):
            target = table[level, kind]
            if target >= 0 and backwards:
                found[row, level] = flows[row, target]
            elif target >= 0:
                found[row, target] += flows[row, level]
    return found


@helper
def planned(table: IndexTable, p: int, q: int, kinds: int) -> Factors:
    """Room for the factors. Elimination without exchanges fills only from each row's first entry to its last."""
    width, end, size = p + q, 0, 0
    n = len(table) * width if kinds else 0
    offset, first, last = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    for row in range(n):
        up, down = table[row // width, 0], table[row // width, 1]
        end = max(end, row + 1, (down + 1) * width, up * width + q)
        first[row], last[row] = min(row, down * width + q, row if up < 0 else up * width), end
        offset[row] = size - first[row]
        size += end - first[row]
    return Factors(np.empty((p * q, p * q)), np.empty(size), offset, first, last)


@helper
def factorise(f: Factors, c: Timers, s: float, table: IndexTable, kinds: int) -> None:
    p, q = len(c.shock_start), len(c.other_start)
    _factorise_timers(f.between, c, s)
    width, state = p + q, np.zeros((p * q, p + q))
    restarts = np.zeros((width, width))
    for row in range(width):
        restarts[row, row] = 1.0
    expand(state, restarts, c.shock_start, c.other_start)
    _wait(f.between, state, False)
    next_event = contract(state, c.shock_exits, c.other_exits)
    f.band.fill(0.0)
    faded, leaving = np.zeros(width), np.empty(len(f.offset))
    for pair in range(p * q):
        add(faded, s, state[pair])
    for row in range(len(f.offset)):
        at, leaving[row] = f.offset[row], faded[row % width]
        for column in range(width):
            kind = int(column >= q)
            target = table[row // width, kind]
            if target >= 0 and kinds >> kind & 1:
                f.band[at + target * width + column] -= next_event[column, row % width]
            else:
                leaving[row] += next_event[column, row % width]
        _eliminate(f, row, leaving)


@inner
def _eliminate(f: Factors, row: int, leaving: Array) -> None:
    """A pivot is the sum of the ways out and not one minus the way back, so that a rare end keeps its digits."""
    band, at = f.band, f.offset[row]
    for k in range(f.first[row], row):
        there, end = f.offset[k], f.last[k]
        band[at + k] /= band[there + k]
        if band[at + k]:
            add(band[at + k + 1 : at + end], -band[at + k], band[there + k + 1 : there + end])
            leaving[row] -= band[at + k] * leaving[k]
    band[at + row] = leaving[row] - band[at + row + 1 : at + f.last[row]].sum()


@inner
def _factorise_timers(matrix: Array, c: Timers, s: float) -> None:
    """Each timer's matrix is triangular or that of phases, so no rows need exchanging."""
    p, q = len(c.shock_start), len(c.other_start)
    for row in range(p * q):
        i, j, entries = row // q, row % q, matrix[row]
        for k in range(p * q):
            entries[k] = s if k == row else 0.0
        for k in range(p):
            entries[k * q + j] -= c.shock_rates[i * p + k]
        for k in range(q):
            entries[i * q + k] -= c.other_rates[j * q + k]
        for k in range(row):
            if entries[k]:
                entries[k] /= matrix[k, k]
                add(entries[k + 1 :], -entries[k], matrix[k, k + 1 :])


@inner
def _wait(matrix: Array, state: Array, backwards: bool) -> None:
    """In place, the time spent in each pair of phases before the next event, or the transpose of that."""
    n = len(matrix)
    for step in range(2 * n):
        k, is_upper = step if step < n else 2 * n - 1 - step, (step < n) != backwards
        entries, row = matrix[k], state[k]
        if is_upper and not backwards:
            _divide(row, entries[k])
        for other in range(k + 1 if is_upper else 0, n if is_upper else k):
            if entries[other] and backwards:
                add(row, -entries[other], state[other])
            elif entries[other]:
                add(state[other], -entries[other], row)
        if is_upper and backwards:
            _divide(row, entries[k])


@inner
def _divide(row: Array, by: float) -> None:
    for i in range(len(row)):
        row[i] /= by


@helper
def _couple(f: Factors, flows: Array, backwards: bool) -> Array:
    """All the flows that follow from these, or the transpose of that."""
    (width, levels), band, n = flows.shape, f.band, len(f.offset)
    x = np.empty(n)
    for row in range(width):
        for level in range(levels):
            x[level * width + row] = flows[row, level]
    for step in range(2 * n):
        k, is_upper = step if step < n else 2 * n - 1 - step, (step < n) != backwards
        at, low, high = f.offset[k], k + 1 if is_upper else f.first[k], f.last[k] if is_upper else k
        if backwards:
            x[k] -= dot(band[at + low : at + high], x[low:high])
        if is_upper:
            x[k] /= band[at + k]
        if not backwards:
            add(x[low:high], -x[k], band[at + low : at + high])
    for row in range(width):
        for level in range(levels):
            flows[row, level] = x[level * width + row]
    return flows


@helper
def solve(f: Factors, c: Timers, state: Array, table: IndexTable, kinds: int, backwards: bool) -> Array:
    """The row `state` times the inverse, or the inverse times the column. Events of other `kinds` end the wait."""
    q, found = len(c.other_start), state.copy()
    _wait(f.between, found, backwards)
    if not kinds:
        return found
    flows = _couple(f, _first_flows(c, found, table, kinds, backwards), backwards)
    found = state.copy()
    if backwards:
        expand(found, moved(flows, table, q, kinds, backwards), c.shock_exits, c.other_exits)
    else:
        expand(found, flows, c.shock_start, c.other_start)
    _wait(f.between, found, backwards)
    return found


@helper
def _first_flows(c: Timers, state: Array, table: IndexTable, kinds: int, backwards: bool) -> Array:
    if backwards:
        return contract(state, c.shock_start, c.other_start)
    return moved(contract(state, c.shock_exits, c.other_exits), table, len(c.other_start), kinds, backwards)
