"""A user's own chain, written in TOML."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PlainValidator, TypeAdapter

from relmodels import expressions
from relmodels.engines.markov import MarkovChain, Move
from relmodels.errors import InputError, listing, located, quote, unknown
from relmodels.expressions import Expression
from relmodels.parameters import KINDS, Kind, Parameter, Parameters
from relmodels.schema import Number, Table, one_of, read_toml


def _expression(value: Any) -> Expression:
    if isinstance(value, str):
        return expressions.parse(value)
    return Expression(TypeAdapter(Number).validate_python(value))


def _state(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError(f"a state is named by text or a whole number, not {quote(value)}.")
    return str(value)


_Expression = Annotated[Expression, PlainValidator(_expression)]
_State = Annotated[str, PlainValidator(_state)]


class _Transition(Table):
    source: _State = Field(alias="from")
    to: _State
    rate: _Expression


class _Declaration(Table):
    kind: Annotated[Kind, one_of("kind", *KINDS)] = "nonnegative"
    default: Number | None = None
    meaning: str = ""


class ChainTable(Table):
    """The keys of a chain, in its own file or in a study's ``[model]``."""

    initial: _State
    down: list[_State]
    transitions: list[_Transition] = Field(min_length=1)
    rewards: dict[str, dict[str, _Expression]] = Field(default_factory=dict)
    parameters: dict[str, _Declaration] = Field(default_factory=dict)


def load(path: str | os.PathLike[str]) -> MarkovChain:
    """The chain in a TOML file, whose keys stand at the top level or under ``[model]``."""
    with located(str(path)):
        content, _ = read_toml(Path(path))
        if "model" in content and (others := [key for key in content if key != "model"]):
            raise InputError(f"a model file holds one chain and nothing else, but this one has {listing(others)}.")
        return build_chain(content.get("model", content), name=Path(path).stem)


def build_chain(content: Mapping[str, Any], *, name: str = "markov_chain") -> MarkovChain:
    """The chain that a table describes."""
    table = ChainTable.parse(content)
    leaving: dict[str, list[_Transition]] = {}
    for index, transition in enumerate(table.transitions):
        if transition.source == transition.to:
            raise InputError(f"transitions[{index}]: it goes from {quote(transition.to)} to itself.")
        leaving.setdefault(transition.source, []).append(transition)
        leaving.setdefault(transition.to, [])
    _check_states(table, leaving)

    def moves(state: str, p: Parameters) -> Iterator[Move]:
        for transition in leaving[state]:
            yield Move(transition.to, transition.rate.build(p))

    def reward(earned: Mapping[str, Expression]) -> Any:
        return lambda state, p: earned[state].build(p) if state in earned else 0

    return MarkovChain(
        moves,
        initial=table.initial,
        down=lambda state: state in table.down,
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
    written = [transition.rate for transition in table.transitions]
    written += [expression for earned in table.rewards.values() for expression in earned.values()]
    names = dict.fromkeys(name for expression in written for name in expression.names())
    with located("parameters"):
        for name in table.parameters:
            if name not in names:
                raise InputError(unknown("parameter", name, names))
        return [Parameter(name, **dict(table.parameters.get(name, ()))) for name in names]
