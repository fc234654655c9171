"""The measures that follow from any reliability: life quantiles, and reliability from a present age."""

import math
from dataclasses import replace
from typing import Protocol

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import vectorize_graph

from relmodels.accuracy import checked
from relmodels.aliases import Tensor
from relmodels.core.quantile_op import time_to_reach
from relmodels.measures import MAINTAINED, NO_POLICY, UNDER_POLICY, Graph, Measure

# Each quantile's reliability.
QUANTILES = {f"{prefix}life_quantile": f"{prefix}reliability" for prefix in ("", MAINTAINED)}

_USUAL_FLOOR = 1e-3  # of a reliability that has no complement, and so comes from an approximate method


class HasGraphs(Protocol):
    @property
    def time_symbol(self) -> Tensor: ...

    def graph(self, name: str) -> Graph: ...


def life_quantile(name: str, reliability: Measure, system: HasGraphs, symbols: list[Tensor]) -> Measure:
    def build(share: Tensor) -> Graph:
        probability = system.graph(reliability.complement or reliability.name)
        return time_to_reach(probability, share, symbols, rises=reliability.complement is not None)

    meaning = "time by which a share t of such systems has failed"
    if reliability.ignores_policy:
        meaning += NO_POLICY
    elif reliability.name.startswith(MAINTAINED):
        meaning += UNDER_POLICY
    return Measure(
        name,
        meaning,
        build,
        "time",
        (0.0, math.inf),
        takes_t=True,
        t_is_share=True,
        ignores_policy=reliability.ignores_policy,
    )


def from_age(measure: Measure, reliability: Measure, age: float, system: HasGraphs) -> Measure:
    """The `reliability` or its complement over a further time t, given that there has been no failure up to `age`."""

    def then_and_later(name: str) -> tuple[Tensor, Tensor]:
        graph, time = system.graph(name).value, system.time_symbol
        return vectorize_graph(graph, {time: pt.constant(np.float64(age))}), vectorize_graph(graph, {time: age + time})

    def build(_: Tensor) -> Graph:
        then, later = then_and_later(reliability.name)
        if measure.name == reliability.name:
            value = later / then
        else:  # the difference of whichever tail is the smaller keeps its digits
            failed_then, failed_later = then_and_later(measure.name)
            value = pt.switch(then > 0.5, failed_later - failed_then, then - later) / then
        floor = reliability.floor if reliability.complement else _USUAL_FLOOR
        cause = f"too few systems reach the age {age:.12g} for their reliability to be computed."
        value = checked(pt.clip(value, 0, 1), (floor + 1e-290) / then, warn=1, refuse=100, cause=cause)
        graph = system.graph(measure.name)
        return Graph(value, 2 * graph.cost, graph.width)

    return replace(measure, build=build)
