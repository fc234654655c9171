"""Measures that name a chain's states: their probabilities, and any measure from another first state."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from pytensor.graph import vectorize_graph

from relmodels._backend.compiled import GRAPH_LOCK, vector_function
from relmodels.aliases import Tensor
from relmodels.core.calls import Call
from relmodels.core.expressions import STATE_PROBABILITIES
from relmodels.core.system import System
from relmodels.ctmc.means import Means, Process
from relmodels.ctmc.terms import count
from relmodels.errors import InputError, listing, quote, unknown
from relmodels.markov.derived import ChainMeans, Derived
from relmodels.measures import Conditions, Graph, Measure
from relmodels.parameters import Parameters

if TYPE_CHECKING:
    import pandas as pd

_PHASE = ", phase "


def members(label: str, states: Sequence[str]) -> list[bool]:
    """The states that a label names: one, or all the phases of one."""
    if label in states:
        return [each == label for each in states]
    found = [each.rpartition(_PHASE)[0] == label and bool(label) for each in states]
    if not any(found):
        raise InputError(unknown("state", label, states))
    return found


def started_in(process: Process, label: str | None, states: Sequence[str]) -> Process:
    if label is None:
        return process
    places = np.flatnonzero(members(label, states)).tolist()
    if len(places) > 1:
        raise InputError(f"{quote(label)} has several phases. Start in one: {listing(states[i] for i in places)}.")
    return replace(process, start_probabilities=[1], first_state=places[0])


def state_probability(asked: Conditions, states: Sequence[str]) -> Derived:
    if asked.state is None:
        raise InputError(f"{asked.base} needs a state, as in {asked._replace(state=states[0]).key()}.")
    inside = members(asked.state, states)
    if asked.base == "state_probability":
        meaning = f"steady-state probability of the state {quote(asked.state)}"
        return Derived(asked.base, meaning, lambda means, _: means.share(inside), "probability")
    meaning = f"probability at time t of the state {quote(asked.state)}"
    return Derived(asked.base, meaning, partial(_at_t, inside), "probability", takes_t=True)


def _at_t(inside: Sequence[bool], means: ChainMeans, _: Parameters) -> Tensor:
    return means.at_t(count(np.flatnonzero(inside).tolist()))


def borrowed_graph(system: System, chain: System, name: str) -> Graph:
    """A measure of a system's chain, in the system's own symbols."""
    graph, used = chain.graph(name), chain.required_parameters(name)
    replacements = {chain.scalars[each]: system.scalars[each] for each in used}
    return graph._replace(value=vectorize_graph(graph.value, replacements | {chain.time_symbol: system.time_symbol}))


def borrowed(system: System, chain: System, asked: Conditions) -> Measure:
    """For `System._in_states`, in a system that can build a chain."""
    name = asked.key()
    if asked.base not in (*chain.measures, *STATE_PROBABILITIES):
        raise InputError(f"{asked.base} takes no start or state.")
    graph = borrowed_graph(system, chain, name)
    return replace(chain.measures[name], build=lambda _: graph)


def probability_table(chain: System, process: Process, states: Sequence[str], call: Call) -> "pd.Series | pd.DataFrame":
    """Every state's probability, in one solution: in the steady state, or at each of the call's times."""
    import pandas as pd

    if batches := [name for name, value in call.values.items() if np.ndim(value)]:
        raise InputError(
            f"the table of states takes one number for each parameter, not a batch for {listing(batches)}. "
            "The measures state_probability and point_state_probability take batches."
        )
    with GRAPH_LOCK:
        probabilities = Means(process, chain.time_symbol).of_each_state(steady=call.t is None)
        function = vector_function([*(chain.scalars[name] for name in call.values), chain.time_symbol], probabilities)
    times = np.atleast_1d(0.0 if call.t is None else call.t)
    found = np.array([function(*call.values.values(), time) for time in times]).reshape(len(times), len(states))
    if np.isnan(found).any():
        point = {name: float(value) for name, value in call.values.items()}
        raise InputError(f"the states have no probabilities: {chain.why_undefined(call.name, point)}")
    index = pd.Index(states, name="state")
    if call.is_curve:
        return pd.DataFrame(found.T, index, pd.Index(times, name="t"))
    return pd.Series(found[0], index, name="probability")
