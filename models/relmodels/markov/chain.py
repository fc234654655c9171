"""A Markov chain given by a rule."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Final, Protocol, cast, runtime_checkable

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.graph.traversal import ancestors

from relmodels._backend.compiled import GRAPH_LOCK, BatchFunction
from relmodels.aliases import Array, TensorLike, UserState
from relmodels.core.capabilities import Traits
from relmodels.core.expressions import STATE_PROBABILITIES
from relmodels.core.inputs import Input
from relmodels.core.notebook import Rows
from relmodels.core.system import System
from relmodels.ctmc import stationary
from relmodels.ctmc.arithmetic import remembering
from relmodels.ctmc.means import Process
from relmodels.ctmc.state_space import Edge, StateSpace, check_size, explore
from relmodels.ctmc.terms import Reward, Terms, product
from relmodels.ctmc.transient_kernel import MAX_DENSE_STATES, MAX_JUMPS
from relmodels.ctmc.transitions import Move, Rule, TimedMove
from relmodels.distributions import PHASE_TYPES, Slot
from relmodels.errors import InputError, listing, located, quote, unknown
from relmodels.markov import measures
from relmodels.markov.derived import ChainMeans, Derived, Earning
from relmodels.markov.phases import Phases, bad_probabilities
from relmodels.markov.states import probability_table, started_in, state_probability
from relmodels.measures import Conditions, Graph, Measure
from relmodels.parameters import Parameter, Parameters, Requirement, merge_arguments

if TYPE_CHECKING:
    import pandas as pd

type StateSet = Callable[[UserState], bool] | Collection[Hashable]
type Starts = Callable[
    [Parameters], Iterable[tuple[Hashable, TensorLike]]
]  # first states, all up or all down, and probabilities

_CLASSES_NAMED = 6
_LARGE = 300  # states, below which a chain is never too interlinked


class MarkovChain(System):
    """A system whose state changes at constant rates.

    Parameters
    ----------
    transitions
        The rule: ``moves(state, p)`` yields a `Move` for each way out of `state`. A rate is a number or a PyTensor
        expression of the parameters in `p`. A `TimedMove` is made after one of the `distributions`.
    initial
        The state at time 0. A state is any hashable value.
    down
        The states in which the system is down: a collection, or a test of a state.
    parameters
        Each a `Parameter`, or the name of one that is any number of 0 or more.
    rewards
        By name, ``reward(state, p)``: what a state earns per unit of time. Each gives the measures ``NAME`` (steady
        state), ``point_NAME`` (at t) and ``interval_NAME`` (averaged up to t). What transitions earn is added to the
        reward of that name.
    distributions
        By name, the phase-type times of timed transitions, such as ``{"dist": "erlang", "k": 3, "rate": 2}``. The
        fields are defaults, and may be left out. A call may give another family.
    unavailable
        The states that count against availability, where those are not the `down` ones.
    label
        The text that names a state.
    name
        The model's name in results.

    Examples
    --------
    >>> from relmodels import MarkovChain, Move
    >>> def transitions(working, p):
    ...     yield Move(working - 1, rate=working * p.failure_rate)
    >>> pair = MarkovChain(transitions, initial=2, down=[0], parameters=["failure_rate"])
    >>> print(pair.evaluate("mttf", failure_rate=0.5))
    3.0
    """

    def __init__(
        self,
        moves: Rule,
        *,
        initial: Hashable,
        down: StateSet,
        parameters: Iterable[Input | str] = (),
        rewards: Mapping[str, Callable[[UserState, Parameters], TensorLike]] | None = None,
        distributions: Mapping[str, Mapping[str, object]] | None = None,
        unavailable: StateSet | None = None,
        label: Callable[[UserState], str] = str,
        name: str = "markov_chain",
        _derived: Sequence[Derived] = (),
        _requirements: Sequence[Requirement] = (),
        _repairable: bool = True,
        _starting: Starts | None = None,
        _n_states: Callable[[Parameters], int] | None = None,
    ) -> None:
        if isinstance(parameters, str | Mapping):
            raise InputError('parameters must be a list, such as ["x", Parameter("y", default=2)].')
        inputs = [Parameter(each) if isinstance(each, str) else each for each in parameters]
        inputs += [_slot(*each) for each in (distributions or {}).items()]

        def rebuild(forms: Sequence[Input]) -> MarkovChain:
            return MarkovChain(
                moves,
                initial=initial,
                down=down,
                parameters=forms,
                rewards=rewards,
                unavailable=unavailable,
                label=label,
                _derived=_derived,
                _requirements=_requirements,
                _repairable=_repairable,
                _starting=_starting,
                _n_states=_n_states,
            )

        super().__init__(name, inputs, _requirements, rebuild=rebuild, traits=Traits(shares_times=True))
        self._repairable = _repairable
        terms = Terms([self.scalars[name] for name, each in self._parameters.items() if each.kind != "real"])
        with GRAPH_LOCK:
            check_size(_n_states(self.symbols) if _n_states else 0)
            space, starts = self._explore(moves, _starting or (lambda _: [(initial, 1)]), terms, label)
            is_down = self._members(down)
            self.process: Final = Process(space, terms, starts, is_down)
            self.is_unavailable: Final = is_down if unavailable is None else self._members(unavailable)
            self.down_states: Final = tuple(state for state, flag in zip(self.states, is_down, strict=True) if flag)
            for key, reward in (rewards or {}).items():
                earned = self._weigh(lambda state, reward=reward: reward(state, self.symbols), f"the reward {key}")  # type: ignore[misc]
                self._rewards[key] = [*earned, *self._rewards.get(key, ())]
            self._formulas: dict[str, Derived] = {}
            for each in self._all_measures(_derived):
                self._add(self._measure_of(each))
                self._formulas[each.name] = each

    def _explore(
        self, rule: Rule, starting: Starts, terms: Terms, label: Callable[[UserState], str]
    ) -> tuple[StateSpace, list[TensorLike]]:
        """The state space, and the probability of each of its first states."""

        def transitions(state: Hashable) -> list[Move | TimedMove]:
            try:
                return list(rule(state, self.symbols))
            except TypeError as error:
                if "Python boolean" not in str(error):
                    raise
                raise InputError(
                    "a rule cannot branch on a parameter's value, which is not known when the rule runs. For `min`, "
                    "`max` and `if`, use pytensor.tensor's `minimum`, `maximum` and `switch`."
                ) from error

        phases = Phases(transitions, terms, label)
        with remembering(self.scalars.values()):
            starts = [
                (at, [probability, *factors])
                for state, probability in starting(self.symbols)
                for at, factors in phases.entries(state, {})
            ]
            probabilities = [product(1, *factors) for _, factors in starts]
            found, space, earned = explore(
                [at for at, _ in starts], phases.transitions, terms, lambda at: label(at.state)
            )
        self._shares = phases.shares
        self._rewards: dict[str, Reward] = dict(earned)
        self._states = [at.state for at in found]
        self.states: tuple[str, ...] = tuple(f"{label(at.state)}{phases.suffix(at)}" for at in found)
        if repeated := [text for text, times in Counter(self.states).items() if times > 1]:
            raise InputError(f"different states share the label {listing(repeated)}.")
        return space, probabilities

    def _members(self, states: StateSet) -> list[bool]:
        if callable(states):
            return [bool(states(state)) for state in self._states]
        chosen = {states} if isinstance(states, str) else set(states)
        for state in chosen - set(self._states):
            raise InputError(unknown("or unreachable state", str(state), self.states))
        return [state in chosen for state in self._states]

    def _weigh(self, earns: Callable[[UserState], TensorLike], what: str) -> Reward:
        reward: list[TensorLike] = []
        with remembering(self.scalars.values()):
            for number, (state, text) in enumerate(zip(self._states, self.states, strict=True)):
                with located(f"{what} in {quote(text)}"):
                    reward += [
                        (number, each) for each in self.process.terms.weights(earns(state), signed=True) if each.factor
                    ]
        return reward

    def _reward(self, earning: Earning) -> Reward:
        if isinstance(earning, str):
            return self._rewards.get(earning, [])
        return self._weigh(earning, "a reward") if callable(earning) else earning

    def _measure_of(self, derived: Derived, start: str | None = None) -> Measure:
        process = started_in(self.process, start, self.states)

        def build(t: pt.TensorVariable) -> Graph:
            means = ChainMeans(process, t, lambda name: self.graph(Conditions(name, start=start).key()), self._reward)
            return Graph(pt.as_tensor(derived.formula(means, self.symbols)).astype("float64"), means.cost)

        return derived.measure(build)

    def _in_states(self, asked: Conditions) -> Measure:
        if asked.base in STATE_PROBABILITIES and (asked.state is not None or asked.base not in self._formulas):
            return self._measure_of(state_probability(asked, self.states), asked.start)
        if asked.state is not None:
            raise InputError(f"{asked.base} takes no state. To begin in one, give it as `start`.")
        if asked.base not in self._formulas:
            raise InputError(f"{asked.base} takes no start.")
        return self._measure_of(self._formulas[asked.base], asked.start)

    def state_probabilities(
        self,
        *,
        t: object = None,
        start: str | None = None,
        parameters: Mapping[str, object] | None = None,
        **values: object,
    ) -> "pd.Series | pd.DataFrame":
        """The probability of every state.

        Parameters
        ----------
        t
            A time, or a sequence of them. With none, it is the steady state.
        start
            The label of the state at time 0, if that is not the chain's own first state.
        parameters, **values
            A number for each parameter, as for `evaluate`.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            By state; for a sequence of times, with a column for each.

        Examples
        --------
        >>> import relmodels
        >>> unit = relmodels.get("repairable_unit")
        >>> unit.state_probabilities(failure_rate=1, repair_rate=3).round(9).to_dict()
        {'up': 0.75, 'down': 0.25}
        """
        chain, given = self.specialise(merge_arguments(parameters, values))
        if chain is not self:
            return as_chain(chain).state_probabilities(t=t, start=start, parameters=given)
        first = Conditions(STATE_PROBABILITIES[t is not None], start=start, state=self.states[0])
        process = started_in(self.process, start, self.states)
        return probability_table(self, process, self.states, self._call(first.key(), t, given)[1])

    def _all_measures(self, derived: Sequence[Derived]) -> list[Derived]:
        """A reward that one of the `derived` measures is named after serves only that measure."""
        found = list(measures.FIRST_FAILURE)
        if self._repairable:
            found += [
                *measures.of_availability(self.is_unavailable),
                *measures.of_cycles(self.process.space, self.process.is_down),
            ]
        for name, reward in self._rewards.items():
            if not isinstance(name, str) or not name.isidentifier():
                raise InputError(f"the reward name {quote(name)} must be letters, digits and underscores.")
            found += measures.of_reward(name, reward, self.process.space.size) * all(
                each.name != name for each in derived
            )
        return [*found, *derived]

    def _tables(self) -> list[Rows]:
        states = [
            (state, "down" if is_down else "up")
            for state, is_down in zip(self.states, self.process.is_down, strict=True)
        ]
        return [*super()._tables(), [("State", "System"), *states]]

    @property
    def rewards(self) -> Mapping[str, Reward]:
        """What each state earns, with what its transitions do as a rate."""
        return self._rewards

    def failure_density(self) -> Graph:
        """That of the time to the first failure, at `time_symbol`."""
        return self._measure_of(measures.FAILURE_DENSITY).build(self.time_symbol)

    def as_chain(self) -> "MarkovChain":
        return self

    def caveats(self, measures: Iterable[str]) -> dict[str, str]:
        classes, found = self.process.space.closed_classes(), {}
        safe = [
            self.states[s] for states in classes if not any(self.process.is_down[s] for s in states) for s in states
        ]
        lost = [self.states[s] for states in classes if all(self.process.is_down[s] for s in states) for s in states]
        if safe:
            found["no_way_down"] = (
                f"no transition leads from {listing(safe)} to a down state. If one should, check the transitions."
            )
        is_transient = [self.measures[name].takes_t or Conditions.of(name).base == "mttf" for name in measures]
        if not self._repairable or all(is_transient):
            return found
        if len(classes) > 1:
            sets = "; ".join(listing(self.states[s] for s in states) for states in classes[:_CLASSES_NAMED])
            found["several_closed_classes"] = (
                f"the chain ends in one of {len(classes)} sets of states that it never leaves ({sets}). Steady-state "
                f"measures average over these by the probability of reaching each from {quote(self.states[0])}."
            )
        elif lost:
            found["never_repaired"] = (
                f"nothing is repaired from {listing(lost)}, so in the steady state the system is down."
            )
        return found

    def _distinct_rates(
        self, point: Mapping[str, ArrayLike], *, using: str | None = None
    ) -> Iterator[tuple[Edge, Array]]:
        """One transition for each distinct rate expression, or each that has the parameter `using`, and its rate.

        A parameter left out of `point` is at an ordinary value.
        """
        symbols = list(self.scalars.values())
        values = [np.asarray(point.get(name, 0.3)) for name in self.parameters]
        shape = np.broadcast_shapes(*(each.shape for each in values))
        for term, edge in {edge.rate.term: edge for edge in reversed(self.process.space.edges)}.items():
            expression = self.process.terms.expressions[term]
            if using is None or self.scalars[using] in ancestors([expression]):
                yield edge, edge.rate.factor * BatchFunction(symbols, expression, derivatives=False)(values, shape)[0]

    def only_slows(self, name: str) -> bool:
        rates = [rate for _, rate in self._distinct_rates({name: [0.1, 0.2]}, using=name)]
        return any(after < before for before, after in rates) and not any(after > before for before, after in rates)

    def needs_only_means(self, measure: str) -> bool:
        if self.measures[measure].takes_t:
            return False
        return self.process.space.size == 2 or (self.traits.independent_units and measure != "mttf")

    def invalid_probabilities(self, point: Mapping[str, ArrayLike]) -> str | None:
        """What is wrong at `point` with the probabilities on some timer, of those whose parameters it has."""
        symbols, values = [self.scalars[name] for name in point], [np.asarray(each) for each in point.values()]
        absent = set(self.scalars.values()) - set(symbols)
        for state, probabilities in self._shares:
            tensors = [pt.as_tensor(each).astype("float64") for each in probabilities]
            if absent.isdisjoint(ancestors(tensors)):
                found = [float(BatchFunction(symbols, each, derivatives=False)(values, ())[0]) for each in tensors]
                if problem := bad_probabilities(state, found):
                    return problem
        return None

    def why_undefined(self, measure: str, point: Mapping[str, float]) -> str:
        if problem := self.invalid_probabilities(point):
            return problem
        known = {self.scalars[name] for name in point}
        for edge, rate in self._distinct_rates(point):
            uses = set(self.scalars.values()).intersection(ancestors([self.process.terms.expressions[edge.rate.term]]))
            if uses <= known and not 0 <= rate < math.inf:
                transition = f"from {quote(self.states[edge.source])} to {quote(self.states[edge.target])}"
                return f"the rate {transition} is {'negative' if rate < 0 else 'not finite'} ({rate:.6g})."
        if self.process.space.size > _LARGE and not self.measures[measure].takes_t and self.down_states:
            return (
                f"the chain's {len(self.states):,} states are too interlinked to eliminate (the limit is a band of "
                f"{stationary.MAX_BAND:,} numbers), and {stationary.MAX_SWEEPS:,} sweeps do not settle them; or the "
                "measure is 0 / 0. Count identical units instead of naming each, or compose independent parts."
            )
        if Conditions.of(measure).base in ("mean_up_time", "mean_down_time"):
            down = f"the down states ({listing(self.down_states)})" if self.down_states else "a down state"
            return f"the chain never goes from an up state to {down}, so there is no failure to average over."
        if self.measures[measure].takes_t and self.process.space.size > MAX_DENSE_STATES:
            return (
                f"with more than {MAX_DENSE_STATES:,} states, t times the fastest total rate out of a state must stay "
                f"below {MAX_JUMPS:,.0f}. Use a shorter time or a steady-state measure."
            )
        return "it is 0 / 0 there, a reward is not finite, or a rate times t is beyond 1e300."


@runtime_checkable
class HasChain(Protocol):
    """A system that is, or can build, a Markov chain with the same parameters and behaviour."""

    def as_chain(self) -> MarkovChain: ...


def as_chain(system: System) -> MarkovChain:
    """The system's Markov chain. One that has none is refused."""
    if not isinstance(system, HasChain):
        raise InputError(f"the model {system.name} is no Markov chain with these distributions, so has no states.")
    return system.as_chain()


def _slot(name: str, given: Mapping[str, object]) -> Slot:
    slot, values = Slot(name, "", "exponential", allowed=PHASE_TYPES).filled({name: given})
    defaults = {key: cast("float", values[flat]) for key, flat in slot.names.items() if flat in values}
    return replace(slot, defaults=tuple(defaults.items()))
