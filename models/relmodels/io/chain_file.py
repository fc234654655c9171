"""A user's own chain, written in TOML."""

from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Self

from pydantic import Field, PlainValidator, TypeAdapter, model_validator

from relmodels.aliases import TensorLike
from relmodels.errors import InputError, listing, located, quote, unknown
from relmodels.io import expressions
from relmodels.io.expressions import Expression
from relmodels.markov import MarkovChain, Move, TimedMove
from relmodels.parameters import KINDS, NO_TIME_IN_RATES, Kind, Parameter, Parameters
from relmodels.schema import Number, Table, one_of


def _expression(value: object) -> Expression:
    if isinstance(value, str):
        return expressions.parse(value)
    return Expression(TypeAdapter(Number).validate_python(value))


def _state(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError(f"a state is named by text or an integer, not {quote(value)}.")
    return str(value)


_Expression = Annotated[Expression, PlainValidator(_expression)]
_State = Annotated[str, PlainValidator(_state)]


class _Transition(Table):
    source: _State = Field(alias="from")
    to: _State
    rate: _Expression | None = None
    time: str | None = None
    clock: _State | None = None
    chance: _Expression | None = None
    earns: dict[str, _Expression] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _rate_or_time(self) -> Self:
        if (self.rate is None) == (self.time is None):
            raise ValueError("a transition has a `rate`, or else a `time` that names a distribution.")
        if self.time is None and (self.clock or self.chance):
            raise ValueError("`clock` and `chance` go with a `time`. Multiply a rate by its probability.")
        return self

    def names(self) -> list[str]:
        """The parameters in its expressions."""
        return [name for each in (self.rate, self.chance, *self.earns.values()) if each for name in each.names()]

    def build(self, p: Parameters) -> Move | TimedMove:
        earns = {name: each.build(p) for name, each in self.earns.items()}
        if self.rate:
            return Move(self.to, self.rate.build(p), earns=earns)
        return TimedMove(
            self.to, p[str(self.time)], clock=self.clock, chance=self.chance.build(p) if self.chance else 1, earns=earns
        )


class Declaration(Table):
    kind: Annotated[Kind, one_of("kind", *KINDS)] = "nonnegative"
    default: Number | None = None
    meaning: str = ""


class ChainTable(Table):
    """The keys of a chain, in its own file or in a study's ``[model]``."""

    initial: _State
    down: list[_State]
    transitions: list[_Transition] = Field(min_length=1)
    rewards: dict[str, dict[str, _Expression]] = Field(default_factory=dict)
    parameters: dict[str, Declaration] = Field(default_factory=dict)
    distributions: dict[str, dict[str, object]] = Field(default_factory=dict)


def build_chain(content: Mapping[str, object], *, name: str = "markov_chain") -> MarkovChain:
    """The chain that a table describes."""
    table = ChainTable.parse(content)
    leaving: dict[str, list[_Transition]] = {}
    for index, transition in enumerate(table.transitions):
        if transition.source == transition.to and not (transition.earns or transition.time):
            raise InputError(f"transitions[{index}]: it goes from {quote(transition.to)} to itself.")
        leaving.setdefault(transition.source, []).append(transition)
        leaving.setdefault(transition.to, [])
    _check_states(table, leaving)

    times = {each.time: {"dist": "exponential"} for each in table.transitions if each.time}
    for key in table.distributions.keys() - times.keys():
        raise InputError(f"distributions: {unknown('time', key, times)}")

    def transitions(state: str, p: Parameters) -> Iterator[Move | TimedMove]:
        return (transition.build(p) for transition in leaving[state])

    def reward(earned: Mapping[str, Expression]) -> Callable[[str, Parameters], TensorLike]:
        return lambda state, p: earned[state].build(p) if state in earned else 0

    return MarkovChain(
        transitions,
        initial=table.initial,
        down=set(table.down),
        distributions=times | table.distributions,
        parameters=_parameters(table),
        rewards={reward_name: reward(earned) for reward_name, earned in table.rewards.items()},
        name=name,
    )


def _check_states(table: ChainTable, leaving: Mapping[str, list[_Transition]]) -> None:
    """A misspelt state would quietly make another chain, so each must be known, and reached from the first."""
    named = {"initial": [table.initial], "down": table.down}
    named |= {f"rewards.{name}": list(earned) for name, earned in table.rewards.items()}
    for key, states in named.items():
        for state in states:
            if state not in leaving:
                raise InputError(f"{key}: {unknown('state', state, leaving)}")
    reached, pending = {table.initial}, [table.initial]
    while pending:
        found = {transition.to for transition in leaving[pending.pop()]} - reached
        reached |= found
        pending += found
    if unreached := [state for state in leaving if state not in reached]:
        raise InputError(
            f"transitions: nothing leads from {quote(table.initial)} to {listing(unreached)}. "
            f"Check the spelling against the states that are reached: {listing(s for s in leaving if s in reached)}."
        )


def _parameters(table: ChainTable) -> list[Parameter]:
    written = [name for each in table.transitions for name in each.names()]
    written += [name for earned in table.rewards.values() for each in earned.values() for name in each.names()]
    names = dict.fromkeys(written)
    if "t" in names and "t" not in table.parameters:
        places = [f"transitions[{i}]" for i, each in enumerate(table.transitions) if "t" in each.names()]
        raise InputError(f"{places[0] if places else 'rewards'}: {NO_TIME_IN_RATES}")
    with located("parameters"):
        for name in table.parameters:
            if name not in names:
                raise InputError(unknown("parameter", name, names))
        return [Parameter(name, **dict(table.parameters.get(name, ()))) for name in names]
