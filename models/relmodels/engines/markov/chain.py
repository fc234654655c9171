"""A Markov chain given by a rule, and the measures that every chain has."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors

from relmodels.compiled import GRAPH_LOCK, BatchFunction
from relmodels.engines.markov import long_run, transient
from relmodels.engines.markov.state_space import Edge, Rule, explore
from relmodels.engines.markov.terms import Terms, Weight
from relmodels.engines.markov.transient_kernel import MAX_DENSE_STATES, MAX_JUMPS
from relmodels.errors import InputError, listing, located, quote, unknown
from relmodels.measures import Graph, Measure
from relmodels.parameters import Array, Parameter, Parameters
from relmodels.system import System

type StateSet = Callable[[Any], bool] | Collection[Hashable]

_CLASSES_NAMED = 6

_time = partial(Measure, unit="time", bounds=(0.0, math.inf))
_probability = partial(Measure, unit="probability", bounds=(0.0, 1.0))


class MarkovChain(System):
    """A system whose state moves at constant rates.

    Parameters
    ----------
    moves
        The rule: ``moves(state, p)`` yields a `Move` for each way out of `state`. A rate is a number or a PyTensor
        expression of the parameters in `p`.
    initial
        The state at time 0. A state is any hashable value.
    down
        The states in which the system is down: a collection, or a test of a state.
    parameters
        Each a `Parameter`, or the name of one that is any number of 0 or more.
    rewards
        By name, ``reward(state, p)``: what a state earns per unit of time. Each gives the measures ``NAME`` (long
        run), ``point_NAME`` (at t) and ``interval_NAME`` (averaged up to t).
    unavailable
        The states that count against availability, where those are not the `down` ones.
    label
        The text that names a state.
    name
        The model's name in results.

    Examples
    --------
    >>> from relmodels import MarkovChain, Move
    >>> def moves(working, p):
    ...     yield Move(working - 1, rate=working * p.failure_rate)
    >>> pair = MarkovChain(moves, initial=2, down=[0], parameters=["failure_rate"])
    >>> print(pair.evaluate("mttf", failure_rate=0.5))
    3.0
    """

    def __init__(
        self,
        moves: Rule,
        *,
        initial: Hashable,
        down: StateSet,
        parameters: Iterable[Parameter | str] = (),
        rewards: Mapping[str, Callable[[Any, Parameters], Any]] | None = None,
        unavailable: StateSet | None = None,
        label: Callable[[Any], str] = str,
        name: str = "markov_chain",
    ) -> None:
        if isinstance(parameters, str | Mapping):
            raise InputError('parameters must be a list, such as ["x", Parameter("y", default=2)].')
        super().__init__(name, [Parameter(each) if isinstance(each, str) else each for each in parameters])
        self._terms = Terms()
        with GRAPH_LOCK:
            self._states, self._space = explore(initial, moves, self._symbols, self._terms, label)
            self.states: tuple[str, ...] = tuple(label(state) for state in self._states)
            if repeated := [text for text, times in Counter(self.states).items() if times > 1]:
                raise InputError(f"different states share the label {listing(repeated)}.")
            self._down = self._members(down)
            self.down_states: tuple[str, ...] = tuple(s for s, d in zip(self.states, self._down, strict=True) if d)
            self._add_first_failure_measures()
            self._add_availability_measures(self._down if unavailable is None else self._members(unavailable))
            self._add_cycle_measures()
            for reward_name, reward in (rewards or {}).items():
                self._add_reward_measures(reward_name, reward)

    def _members(self, states: StateSet) -> list[bool]:
        if callable(states):
            return [bool(states(state)) for state in self._states]
        chosen = {states} if isinstance(states, str) else set(states)
        for state in chosen - set(self._states):
            raise InputError(unknown("or unreachable state", str(state), self.states))
        return [state in chosen for state in self._states]

    def _add_first_failure_measures(self) -> None:
        def mttf(_: pt.TensorVariable) -> Graph:
            if self._down[0]:
                return Graph(pt.constant(np.float64(0)))
            return long_run.time_to_last_state(self._space.until(self._down), self._terms)

        def survival(t: pt.TensorVariable, *, failed: bool) -> Graph:
            if self._down[0]:
                return Graph(pt.constant(np.float64(failed)))
            space = self._space.until(self._down)
            counted = _indicator([not failed] * (space.size - 1) + [failed])
            return transient.expected_reward(space, self._terms, counted, t)

        self._add(_time("mttf", "mean time to the first failure", mttf))
        for name, meaning, failed in [
            ("reliability", "probability of no failure up to time t", False),
            ("unreliability", "probability of a failure by time t", True),
        ]:
            build = partial(survival, failed=failed)
            self._add(_probability(name, meaning, build, takes_t=True, complement=None if failed else f"un{name}"))

    def _add_availability_measures(self, unavailable: Sequence[bool]) -> None:
        for name, word, inside in [
            ("availability", "up", [not each for each in unavailable]),
            ("unavailability", "down", unavailable),
        ]:
            at = partial(transient.expected_reward, self._space, self._terms, _indicator(inside))
            for prefix, meaning, build in [
                ("", f"long-run share of time {word}", partial(self._share, inside)),
                ("point_", f"probability of being {word} at time t", at),
                ("interval_", f"expected share of time {word} from 0 to t", partial(at, average=True)),
            ]:
                complement = f"{prefix}unavailability" if word == "up" else None
                options = {"takes_t": bool(prefix), "complement": complement, "share_of_time": prefix != "point_"}
                self._add(_probability(prefix + name, meaning, build, **options))  # type: ignore[arg-type]

    def _add_cycle_measures(self) -> None:
        states, is_down = range(self._space.size), self._down
        failures = [(e.source, e.rate) for e in self._space.edges if is_down[e.target] and not is_down[e.source]]
        up, down = (long_run.count(s for s in states if is_down[s] == wanted) for wanted in (False, True))
        frequency = partial(self._ratio, failures, long_run.count(states))
        self._add(Measure("failure_frequency", "long-run failures per unit of time", frequency, "rate", (0, math.inf)))
        self._add(_time("mean_up_time", "long-run time up per failure", partial(self._ratio, up, failures)))
        down_time = partial(self._ratio, down, failures)
        self._add(_time("mean_down_time", "long-run time down per failure", down_time, shorter_is_better=True))

    def _add_reward_measures(self, name: str, reward: Callable[[Any, Parameters], Any]) -> None:
        if not name.isidentifier():
            raise InputError(f"the reward name {quote(name)} must be letters, digits and underscores.")
        weights = []
        for state, text in zip(self._states, self.states, strict=True):
            with located(f"the reward {name} in {quote(text)}"):
                weights.append(self._terms.weight(reward(state, self._symbols)))
        factors = [weight.factor for weight in weights]
        constant = all(weight.term == 0 for weight in weights)
        measure = partial(Measure, bounds=(min(factors), max(factors)) if constant else (-math.inf, math.inf))
        at = partial(transient.expected_reward, self._space, self._terms, weights)
        mean = partial(self._ratio, list(enumerate(weights)), long_run.count(range(self._space.size)))
        self._add(measure(name, f"long-run mean of {name}", mean))
        self._add(measure(f"point_{name}", f"expected {name} at time t", at, takes_t=True))
        self._add(measure(f"interval_{name}", f"mean {name} from 0 to t", partial(at, average=True), takes_t=True))

    def _share(self, inside: Sequence[bool], _: pt.TensorVariable) -> Graph:
        return long_run.share(self._space, self._terms, inside)

    def _ratio(self, numerator: long_run.Reward, denominator: long_run.Reward, _: pt.TensorVariable) -> Graph:
        return long_run.ratio(self._space, self._terms, numerator, denominator)

    def _caveats(self, measures: Iterable[str]) -> dict[str, str]:
        classes, found = self._space.closed_classes(), {}
        safe = [self.states[s] for states in classes if not any(self._down[s] for s in states) for s in states]
        lost = [self.states[s] for states in classes if all(self._down[s] for s in states) for s in states]
        if safe:
            found["no_way_down"] = (
                f"no move leads from {listing(safe)} to a down state. If one should, check the transitions."
            )
        if all(self._measures[name].takes_t or name == "mttf" for name in measures):
            return found
        if len(classes) > 1:
            sets = "; ".join(listing(self.states[s] for s in states) for states in classes[:_CLASSES_NAMED])
            found["several_closed_classes"] = (
                f"the chain ends in one of {len(classes)} sets of states that it never leaves ({sets}). Long-run "
                f"measures average over these by the chance of reaching each from {quote(self.states[0])}."
            )
        elif lost:
            found["never_repaired"] = (
                f"nothing is repaired from {listing(lost)}, so in the long run the system is down."
            )
        return found

    def _distinct_rates(self, point: Mapping[str, Any], *, using: str | None = None) -> Iterator[tuple[Edge, Array]]:
        """One move for each distinct rate expression, or each that has the parameter `using`, and its rate.

        A parameter left out of `point` is at an ordinary value.
        """
        symbols = [self._symbols[name] for name in self.parameters]
        values = [np.asarray(point.get(name, 0.3)) for name in self.parameters]
        shape = np.broadcast_shapes(*(each.shape for each in values))
        for term, edge in {edge.rate.term: edge for edge in reversed(self._space.edges)}.items():
            expression = self._terms.expressions[term]
            if using is None or self._symbols[using] in ancestors([expression]):
                yield edge, edge.rate.factor * BatchFunction(symbols, expression, derivatives=False)(values, shape)[0]

    def _only_slows(self, name: str) -> bool:
        rates = [rate for _, rate in self._distinct_rates({name: [0.1, 0.2]}, using=name)]
        return any(after < before for before, after in rates) and not any(after > before for before, after in rates)

    def _needs_only_means(self, measure: str) -> bool:
        if self._measures[measure].takes_t:
            return False
        return self._space.size == 2 or (self._independent_units and measure != "mttf")

    def _why_undefined(self, measure: str, point: Mapping[str, float]) -> str:
        for edge, rate in self._distinct_rates(point):
            if not 0 <= rate < math.inf:
                move = f"from {quote(self.states[edge.source])} to {quote(self.states[edge.target])}"
                return f"the rate {move} is {'negative' if rate < 0 else 'not finite'} ({rate:.6g})."
        if measure in ("mean_up_time", "mean_down_time"):
            down = f"the down states ({listing(self.down_states)})" if self.down_states else "a down state"
            return f"the chain never goes from an up state to {down}, so there is no failure to average over."
        if self._measures[measure].takes_t and self._space.size > MAX_DENSE_STATES:
            return (
                f"with more than {MAX_DENSE_STATES:,} states, t times the fastest total rate out of a state must stay "
                f"below {MAX_JUMPS:,.0f}. Use a shorter time or a long-run measure."
            )
        return "a reward is not finite there, or a rate times t is beyond 1e300."


def _indicator(inside: Iterable[bool]) -> list[Weight]:
    return [Weight(float(each), 0) for each in inside]
