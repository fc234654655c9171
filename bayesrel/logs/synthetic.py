"""Synthetic logs from a model, in forms that the readers take back."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from bayesrel.logs import synthetic_runs
from relmodels import InputError, System
from relmodels.errors import quote
from relmodels.markov import as_chain
from relmodels.markov.simulation import Simulator, uniforms
from relmodels.schema import Positive, Table, Whole, one_of

MAX_ROWS = 10_000_000


class _Plan(Table):
    duration: Positive
    units: Whole = Field(ge=1, le=1_000_000)
    kind: Annotated[str, one_of("kind", "states", *synthetic_runs.COLUMNS)]
    visit_every: Positive | None
    seed: Whole = Field(ge=0)


def simulate(
    system: System,
    /,
    *,
    duration: float,
    units: int = 1,
    kind: str | None = None,
    visit_every: float | None = None,
    seed: int = 0,
    parameters: Mapping[str, object] | None = None,
) -> pd.DataFrame:
    """A synthetic log of independent copies of a model, each of which is new at time 0.

    Parameters
    ----------
    duration
        How long each copy is observed. One that reaches a state that it never leaves ends there.
    units
        The number of copies.
    kind
        A Markov model gives ``"states"``: the columns unit, time and state, with a row at each change and one that ends
        the observation window. A model of inspections gives ``"inspections"``: unit, time and result. Any other gives
        ``"durations"``: unit, parameter, time and event, for each value of its distributions. For all of them,
        ``"outages"`` gives unit, start and end of each time that the whole system is down.
    visit_every
        For states: give panel data, with rows this far apart.
    parameters
        The true values. One left out takes the model's default.

    Examples
    --------
    >>> import bayesrel, relmodels
    >>> log = bayesrel.simulate(relmodels.get("repairable_unit"), duration=5000)
    >>> log.columns.tolist(), log["state"][:2].tolist()
    (['unit', 'time', 'state'], ['up', 'down'])
    """
    if not isinstance(system, System):
        raise InputError(f"simulate takes a system, such as `relmodels.get` gives, not {quote(system)}.")
    system, values = system.specialise(parameters or {})
    kind = usual_kind(system) if kind is None else kind
    plan = _Plan.parse({"duration": duration, "units": units, "kind": kind, "visit_every": visit_every, "seed": seed})
    if plan.visit_every and (plan.kind != "states" or plan.visit_every > plan.duration):
        raise InputError("visit_every gives a log of states, and must be at most the duration.")
    if system.simulator and not (plan.kind == usual_kind(system) == "states"):
        return synthetic_runs.log_of_runs(system, values, plan.kind, plan.duration, plan.units, plan.seed)
    if system.structure.get("variant") == "published" and usual_kind(system) != "states":
        raise InputError('the variant "published" is only formulas, and describes no system that could be simulated.')
    if plan.kind not in ("states", "outages"):
        raise InputError(f"a Markov model gives a log of states or of outages, not of {plan.kind}.")
    chain, inspections = as_chain(system), None
    if plan.visit_every:
        _check_size(plan.units * plan.duration / plan.visit_every)
        inspections = plan.visit_every * np.arange(int(plan.duration / plan.visit_every * (1 + 1e-12)) + 1)
    simulator, random_numbers, n_transitions = Simulator(chain, values), uniforms(plan.seed), 0
    parts: list[tuple[np.ndarray | list[float], np.ndarray | list[int]]] = []
    is_down = np.array(chain.process.is_down)
    for _ in range(plan.units):
        times, states = simulator.path(plan.duration, MAX_ROWS - n_transitions, random_numbers)
        _check_size(n_transitions := n_transitions + len(times))
        if plan.kind == "outages":
            edges = times[np.diff(is_down[states], prepend=False)]
            parts.append((edges[::2], np.append(edges[1::2], [np.nan] * (len(edges) % 2))))
        elif inspections is not None:
            seen = (
                inspections[: np.searchsorted(inspections, times[-1]) + 1]
                if simulator.is_final(states[-1])
                else inspections
            )
            parts.append((seen, states[np.searchsorted(times, seen, "right") - 1]))
        elif simulator.is_final(states[-1]) and len(times) > 1:
            parts.append((times, states))
        else:
            parts.append((np.append(times, plan.duration), np.append(states, states[-1])))
    first, second = map(np.concatenate, zip(*parts, strict=True))
    unit = np.repeat(np.arange(1, plan.units + 1), [len(each) for each, _ in parts])
    if plan.kind == "outages":
        return pd.DataFrame({"unit": unit, "start": first, "end": second})
    return pd.DataFrame({"unit": unit, "time": first, "state": pd.Series(chain.states, dtype="str").array[second]})


def usual_kind(system: System) -> str:
    try:
        as_chain(system)
    except InputError:
        if system.simulator or system.structure.get("variant") == "published":
            return synthetic_runs.usual_kind(system)
    return "states"


def _check_size(rows: float) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"that takes more than {MAX_ROWS:,} transitions or inspections. Choose a shorter duration or fewer units."
        )
