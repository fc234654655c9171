"""The means of rewards in a chain, of which all its measures are made."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pytensor.tensor as pt

from relmodels.ctmc import steady_state, transient
from relmodels.ctmc.state_space import StateSpace
from relmodels.ctmc.terms import Reward, count
from relmodels.errors import InputError
from relmodels.measures import Graph, Measure, Unit
from relmodels.parameters import Parameters

if TYPE_CHECKING:
    from relmodels.markov.chain import MarkovChain

# A function of a state; the name of a reward that the chain has; or states with what each earns.
type Earning = Callable[[Any], Any] | str | Reward


class Means:
    """What a measure's formula is given. ``means["mttf"]`` is another of the chain's measures, at the same `t`."""

    def __init__(self, chain: "MarkovChain", t: pt.TensorVariable) -> None:
        self._chain, self.t, self.cost = chain, t, 0.0

    def __getitem__(self, name: str) -> pt.TensorVariable:
        return self._paid(self._chain._graph(name)[0])

    def long_run(self, reward: Earning, *, per: Earning | None = None) -> pt.TensorVariable:
        """Its long-run mean, or that over the mean of another."""
        space = self._one_space()
        below = count(range(space.size)) if per is None else self._reward(per)
        return self._paid(steady_state.ratio(space, self._chain._terms, self._reward(reward), below))

    def share(self, inside: Sequence[bool]) -> pt.TensorVariable:
        """The long-run probability of a set of states."""
        return self._paid(steady_state.share(self._one_space(), self._chain._terms, inside))

    def at_t(self, reward: Earning, *, average: bool = False) -> pt.TensorVariable:
        """Its mean at time t, or over the time up to t."""
        earned, terms = self._reward(reward), self._chain._terms
        return self._from_each_start(
            lambda space, number: transient.expected_reward(
                space, terms, _renumbered(earned, number), self.t, average=average
            )
        )

    def until_failure(self, reward: Earning) -> pt.TensorVariable:
        """What it adds up to before the first failure."""
        earned, terms = self._reward(reward), self._chain._terms
        return self._before_failure(
            lambda space, number: steady_state.until_last_state(space, terms, _renumbered(earned, number)), 0.0
        )

    def failed_by_t(self, failed: bool) -> pt.TensorVariable:
        """The probability that there has been a failure by time t, or that there has been none."""

        def build(space: StateSpace, _: Mapping[int, int]) -> Graph:
            counted = count([space.size - 1] if failed else range(space.size - 1))
            return transient.expected_reward(space, self._chain._terms, counted, self.t)

        return self._before_failure(build, float(failed))

    def failure_density(self) -> pt.TensorVariable:
        def build(space: StateSpace, _: Mapping[int, int]) -> Graph:
            arrivals = [(edge.source, edge.rate) for edge in space.edges if edge.target == space.size - 1]
            return transient.expected_reward(space, self._chain._terms, arrivals, self.t)

        return self._before_failure(build, 0.0)

    def _paid(self, graph: Graph) -> pt.TensorVariable:
        self.cost += graph.cost
        return graph.value

    def _reward(self, reward: Earning) -> Reward:
        if isinstance(reward, str):
            return self._chain._rewards.get(reward, [])
        return self._chain._weigh(reward, "a reward") if callable(reward) else reward

    def _one_space(self) -> StateSpace:
        space = self._chain._space
        if len(self._chain._starts) > 1 and len(space.closed_classes()) > 1:
            raise InputError(
                "the chain starts in one of several phases and ends in one of several closed sets, "
                "so has no single long run."
            )
        return space

    def _from_each_start(self, build: Callable[[StateSpace, Mapping[int, int]], Graph]) -> pt.TensorVariable:
        """A chain whose first state has a phase-type time may start in any of its phases."""
        parts = [self._paid(build(*self._chain._space.starting_in(i))) for i in range(len(self._chain._starts))]
        return (
            parts[0]
            if len(parts) == 1
            else sum(each * part for each, part in zip(self._chain._starts, parts, strict=True))
        )

    def _before_failure(
        self, build: Callable[[StateSpace, Mapping[int, int]], Graph], if_down: float
    ) -> pt.TensorVariable:
        chain = self._chain
        if chain._down[0]:
            return pt.constant(np.float64(if_down))
        starts = iter(range(len(chain._starts)))
        return self._from_each_start(lambda *_: build(*chain._space.until(chain._down, next(starts))))


def _renumbered(reward: Reward, number: Mapping[int, int]) -> Reward:
    return [(number[state], weight) for state, weight in reward if state in number]


@dataclass(frozen=True)
class Derived:
    """A measure as a `formula` of a chain's means and parameters. `options` are those of `Measure`."""

    name: str
    meaning: str
    formula: Callable[[Means, Parameters], Any]
    unit: Unit = "other"
    takes_t: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def wait(cls, name: str, meaning: str, number: str, flow: str, *, takes_t: bool = False) -> "Derived":
        """A mean time by Little's law, from the measures that give the `number` present and their `flow`."""
        return cls(name, meaning, lambda m, _: m[number] / m[flow], "time", takes_t, {"shorter_is_better": True})

    def of(self, chain: "MarkovChain") -> Measure:
        def build(t: pt.TensorVariable) -> Graph:
            means = Means(chain, t)
            return Graph(pt.as_tensor(self.formula(means, chain._symbols)).astype("float64"), means.cost)

        bounds = (0.0, 1.0 if self.unit == "probability" else math.inf)
        return Measure(
            self.name, self.meaning, build, self.unit, takes_t=self.takes_t, **{"bounds": bounds, **self.options}
        )
