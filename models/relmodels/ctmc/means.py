"""The means of rewards in a chain, of which all its measures are made."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from relmodels.aliases import TensorLike
from relmodels.ctmc import stationary, steady_state, transient
from relmodels.ctmc.state_space import StateSpace
from relmodels.ctmc.terms import Reward, Terms, count
from relmodels.errors import InputError
from relmodels.measures import Graph


@dataclass(frozen=True)
class Process:
    """A chain as the solvers take it. It starts in one of its first states, with the `start_probabilities`.

    Those are the states from the number `first_state` on.
    """

    space: StateSpace
    terms: Terms
    start_probabilities: Sequence[TensorLike]
    is_down: Sequence[bool]
    first_state: int = 0


class Means:
    """Expressions for the means of a process, at the time `t` where they take one. `cost` adds up their seconds."""

    def __init__(self, process: Process, t: pt.TensorVariable) -> None:
        self._process, self.t, self.cost = process, t, 0.0

    def steady_state(self, reward: Reward, *, per: Reward | None = None) -> pt.TensorVariable:
        """Its steady-state mean, or that over the mean of another."""
        space, number = self._one_space()
        below = count(range(space.size)) if per is None else _renumbered(per, number)
        return self._paid(steady_state.ratio(space, self._process.terms, _renumbered(reward, number), below))

    def share(self, inside: Sequence[bool]) -> pt.TensorVariable:
        """The steady-state probability of a set of states."""
        space, number = self._one_space()
        return self._paid(steady_state.share(space, self._process.terms, [inside[i] for i in _originals(number)]))

    def of_each_state(self, *, steady: bool) -> pt.TensorVariable:
        """The vector of the states' probabilities, in the steady state or at time t."""
        terms = self._process.terms
        if self._process.space.size == 1:
            return pt.ones(1, dtype="float64")
        if steady:
            space, number = self._one_space()
            return stationary.probabilities(space, terms, _originals(number))
        return self._from_each_start(
            lambda space, number: Graph(transient.probabilities(space, terms, _originals(number), self.t))
        )

    def at_t(self, reward: Reward, *, average: bool = False) -> pt.TensorVariable:
        """Its mean at time t, or over the time up to t."""
        terms = self._process.terms
        return self._from_each_start(
            lambda space, number: transient.expected_reward(
                space, terms, _renumbered(reward, number), self.t, average=average
            )
        )

    def until_failure(self, reward: Reward) -> pt.TensorVariable:
        """What it adds up to before the first failure."""
        terms = self._process.terms
        return self._before_failure(
            lambda space, number: steady_state.until_last_state(space, terms, _renumbered(reward, number)), 0.0
        )

    def failed_by_t(self, failed: bool) -> pt.TensorVariable:
        """The probability that there has been a failure by time t, or that there has been none."""

        def build(space: StateSpace, _: Mapping[int, int]) -> Graph:
            counted = count([space.size - 1] if failed else range(space.size - 1))
            return transient.expected_reward(space, self._process.terms, counted, self.t)

        return self._before_failure(build, float(failed))

    def failure_density(self) -> pt.TensorVariable:
        def build(space: StateSpace, _: Mapping[int, int]) -> Graph:
            arrivals = [(edge.source, edge.rate) for edge in space.edges if edge.target == space.size - 1]
            return transient.expected_reward(space, self._process.terms, arrivals, self.t)

        return self._before_failure(build, 0.0)

    def _paid(self, graph: Graph) -> pt.TensorVariable:
        self.cost += graph.cost
        return graph.value

    def _one_space(self) -> tuple[StateSpace, Mapping[int, int]]:
        space = self._process.space
        if len(self._process.start_probabilities) > 1 and len(space.closed_classes()) > 1:
            raise InputError(
                "the chain starts in one of several phases and ends in one of several closed sets, "
                "so has no single steady state."
            )
        return space.starting_in(self._process.first_state)

    def _first_states(self) -> range:
        return range(self._process.first_state, self._process.first_state + len(self._process.start_probabilities))

    def _from_each_start(self, build: Callable[[StateSpace, Mapping[int, int]], Graph]) -> pt.TensorVariable:
        """A chain whose first state has a phase-type time may start in any of its phases."""
        starts = self._process.start_probabilities
        parts = [self._paid(build(*self._process.space.starting_in(i))) for i in self._first_states()]
        if len(parts) == 1:
            return parts[0]
        return sum(each * part for each, part in zip(starts, parts, strict=True))

    def _before_failure(
        self, build: Callable[[StateSpace, Mapping[int, int]], Graph], if_down: float
    ) -> pt.TensorVariable:
        process = self._process
        if process.is_down[process.first_state]:
            return pt.constant(np.float64(if_down))
        starts = iter(self._first_states())
        return self._from_each_start(lambda *_: build(*process.space.until(process.is_down, next(starts))))


def _originals(number: Mapping[int, int]) -> list[int]:
    """The state that has each new number."""
    return sorted(number, key=number.__getitem__)


def _renumbered(reward: Reward, number: Mapping[int, int]) -> Reward:
    return [(number[state], weight) for state, weight in reward if state in number]
