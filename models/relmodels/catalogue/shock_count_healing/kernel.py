"""Repeated solves from the first level, each of which gives the time spent, the shocks that end, and those marked.

The terms are the two timers' `Form`s, s, a `weight`, and the number of steps. The layout is the timers' sizes, the
kinds of event `inside` a solve, the kinds `outside` it, `keep`, and how many of the last steps to give. A step is

    spent = state (s I - Q)⁻¹,    state ← keep · state + weight · spent + what the events outside bring from spent.

The adjoint goes back through the steps with the transposed factors.
"""

import numpy as np

from relmodels._backend.jit import helper, inner, kernel
from relmodels._backend.vectors import dot
from relmodels.aliases import Array, IndexTable, Ints
from relmodels.catalogue.shock_count_healing.resolvent import (
    INTERVENTIONS,
    SHOCKS,
    Factors,
    Timers,
    add,
    contract,
    expand,
    factorise,
    moved,
    planned,
    solve,
)

SPENT, ENDING, MARKED = range(3)


@helper
def _timers(row: Array, p: int, q: int) -> Timers:
    a, b, c = p + p * p, 2 * p + p * p, 2 * p + p * p + q + q * q
    return Timers(row[:p], row[p:a], row[a:b], row[b : b + q], row[b + q : c], row[c : c + q])


@helper
def _run(row: Array, f: Factors, table: IndexTable, layout: Ints, results: Array, record: Array) -> None:
    """`record` takes the time spent in as many steps as it has room for."""
    p, q, inside, outside, keep, given = layout
    c, steps, state = _timers(row, p, q), int(row[-1]), np.zeros((p * q, len(table)))
    factorise(f, c, row[-3], table, inside)
    for pair in range(p * q):
        state[pair, 0] = c.shock_start[pair // q] * c.other_start[pair % q]
    for step in range(steps):
        spent, place = solve(f, c, state, table, inside, step < 0), 3 * (step - steps + given)
        flows, times, entries = contract(spent, c.shock_exits, c.other_exits), spent.ravel(), state.ravel()
        if step < len(record):
            add(record[step], 1.0, times)
        if place >= 0:
            results[place + SPENT] = times.sum()
            for j in range(q):
                for level in range(len(table)):
                    results[place + ENDING] += flows[j, level] * (table[level, 0] < 0)
                    results[place + MARKED] += flows[j, level] * table[level, 2]
        if not keep:
            state.fill(0.0)
        add(entries, row[-2], times)
        if outside:
            expand(state, moved(flows, table, q, outside, step < 0), c.shock_start, c.other_start)


@kernel
def forward(terms: Array, table: IndexTable, factors: Array, layout: Ints) -> Array:
    results, f = np.zeros((len(terms), 3 * layout[5])), planned(table, layout[0], layout[1], layout[2])
    for draw in range(len(terms)):
        _run(terms[draw], f, table, layout, results[draw], np.zeros((0, 0)))
    return results


@inner
def _cross(state: Array, flows: Array, shock: Array, other: Array) -> None:
    """Add the derivatives in the weights with which `contract` or `expand` joins a state and flows."""
    q = len(other)
    for pair in range(len(state)):
        shock[pair // q] += dot(state[pair], flows[pair % q])
        other[pair % q] += dot(state[pair], flows[q + pair // q])


@helper
def _through_events(c: Timers, gradients: Timers, spent: Array, seeds: Array, table: IndexTable, kinds: int) -> Array:
    """The derivative in the flows of `spent`, given that in the state to which they lead."""
    q, flows = len(c.other_start), contract(spent, c.shock_exits, c.other_exits)
    _cross(seeds, moved(flows, table, q, kinds, q < 0), gradients.shock_start, gradients.other_start)
    return moved(contract(seeds, c.shock_start, c.other_start), table, q, kinds, q > 0)


@inner
def _through_rates(gradients: Timers, spent: Array, seeds: Array) -> None:
    p, q = len(gradients.shock_start), len(gradients.other_start)
    for pair in range(p * q):
        i, j = pair // q, pair % q
        for k in range(p):
            gradients.shock_rates[i * p + k] += dot(spent[pair], seeds[k * q + j])
        for k in range(q):
            gradients.other_rates[j * q + k] += dot(spent[pair], seeds[i * q + k])


@inner
def _take_out(common: float, c: Timers, s: float, table: IndexTable, in_spent: Array, in_flows: Array) -> None:
    """Where the end is rare, all states have nearly the same derivative, and only their differences matter.

    What a state holds must end or fade, so the `common` part can be charged to those two ways out instead.
    """
    q = len(c.other_start)
    for level in range(len(table)):
        ends = table[level, 0] < 0
        for pair in range(len(in_spent)):
            in_spent[pair, level] -= common * (s + ends * c.shock_exits[pair // q])
        for j in range(q):
            in_flows[j, level] -= common * ends


@helper
def _go_back(
    row: Array, f: Factors, table: IndexTable, layout: Ints, cotangent: Array, record: Array, results: Array
) -> None:
    p, q, inside, outside, keep, given = layout
    c, gradients, seeds = _timers(row, p, q), _timers(results, p, q), np.zeros((p * q, len(table)))
    for step in range(len(record) - 1, -1, -1):
        spent, place = record[step].reshape(seeds.shape), 3 * (step - len(record) + given)
        in_flows, in_spent = _through_events(c, gradients, spent, seeds, table, outside), np.zeros(seeds.shape)
        if place >= 0:
            in_spent.fill(cotangent[place + SPENT])
            for j in range(q):
                for level in range(len(table)):
                    in_flows[j, level] += cotangent[place + ENDING] * (table[level, 0] < 0)
                    in_flows[j, level] += cotangent[place + MARKED] * table[level, 2]
        add(in_spent.ravel(), row[-2], seeds.ravel())
        expand(in_spent, in_flows, c.shock_exits, c.other_exits)
        in_state = solve(f, c, in_spent, table, inside, step >= 0)
        common = 0.0
        if inside == SHOCKS + INTERVENTIONS and abs(in_state[0, 0] * c.shock_rates[0]) > 1e5 * abs(in_spent[0, 0]):
            common = in_state[0, 0]
            _take_out(common, c, row[-3], table, in_spent, in_flows)
            in_state = solve(f, c, in_spent, table, inside, step >= 0)
        add(in_flows.ravel(), 1.0, _through_events(c, gradients, spent, in_state, table, inside).ravel())
        _cross(spent, in_flows, gradients.shock_exits, gradients.other_exits)
        _through_rates(gradients, spent, in_state)
        results[-3] -= dot(record[step], in_state.ravel()) + common * record[step].sum()
        for pair in range(p * q):
            for level in range(len(table)):
                in_state[pair, level] += common
        results[-2] += dot(record[step], seeds.ravel())
        add(in_state.ravel(), float(keep), seeds.ravel())
        seeds = in_state
    for pair in range(p * q):
        gradients.shock_start[pair // q] += seeds[pair, 0] * c.other_start[pair % q]
        gradients.other_start[pair % q] += seeds[pair, 0] * c.shock_start[pair // q]


@kernel
def adjoint(terms: Array, cotangents: Array, table: IndexTable, factors: Array, layout: Ints) -> Array:
    results, f = np.zeros(terms.shape), planned(table, layout[0], layout[1], layout[2])
    for draw in range(len(terms)):
        record = np.zeros((int(terms[draw, -1]), layout[0] * layout[1] * len(table)))
        _run(terms[draw], f, table, layout, np.zeros(cotangents.shape[1]), record)
        _go_back(terms[draw], f, table, layout, cotangents[draw], record, results[draw])
    return results
