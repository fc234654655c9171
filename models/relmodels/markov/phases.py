"""A rule with timed moves as a plain one, whose states also hold the phase of each running time."""

import functools
import itertools
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from relmodels.ctmc.terms import Terms, product
from relmodels.ctmc.transitions import Move, TimedMove
from relmodels.distributions import Distribution
from relmodels.errors import InputError, located, quote

type Clock = tuple[Distribution, Hashable]

_ROUNDING = 1e-9


class Phased(NamedTuple):
    """`phases` has an entry for each clock that runs in `state`, in the order of the rule's moves."""

    state: Hashable
    phases: tuple[int, ...]


class Phases:
    """`shares` has each set of chances on one clock that depends on parameters, with a state in which it stands."""

    def __init__(
        self, rule: Callable[[Hashable], list[Move | TimedMove]], terms: Terms, label: Callable[[Any], str]
    ) -> None:
        self._rule, self._terms, self._label = rule, terms, label
        self.shares: list[tuple[str, list[Any]]] = []
        self._checked: dict[Hashable, list[Any]] = {}
        self._known: dict[Hashable, tuple[list[Move], dict[Clock, list[TimedMove]]]] = {}

    def _moves(self, state: Hashable) -> tuple[list[Move], dict[Clock, list[TimedMove]]]:
        if state not in self._known:
            moves, clocks = self._rule(state), dict[Clock, list[TimedMove]]()
            for move in (each for each in moves if isinstance(each, TimedMove)):
                if not isinstance(move.time, Distribution):
                    raise InputError(f"a timed move takes one of the chain's distributions, not {quote(move.time)}.")
                clocks.setdefault((move.time, move.clock), []).append(move)
            clocks = {clock: self._sharing(state, timed) for clock, timed in clocks.items()}
            self._known[state] = [each for each in moves if not isinstance(each, TimedMove)], clocks
        return self._known[state]

    def _sharing(self, state: Hashable, moves: list[TimedMove]) -> list[TimedMove]:
        """The moves on one clock. Unless their chances add up to 1, its time would not have its distribution."""
        chances = [move.chance for move in moves]
        if len(chances) == 1 and isinstance(chances[0], int) and chances[0] == 1:
            return moves
        with located(f"a chance in {quote(self._label(state))}"):
            weights = tuple(self._terms.weight(each) for each in chances)
        if not any(weight.term for weight in weights):
            if problem := bad_chances(self._label(state), [weight.factor for weight in weights]):
                raise InputError(problem)
            return moves
        if weights not in self._checked:
            tensors = [pt.as_tensor(each, dtype="float64") if isinstance(each, float) else each for each in chances]
            self.shares.append((self._label(state), tensors))
            self._checked[weights] = [
                _guarded(each, tensors) if weight.factor else 0 for each, weight in zip(tensors, weights, strict=True)
            ]
        return [replace(move, chance=each) for move, each in zip(moves, self._checked[weights], strict=True)]

    def entries(self, state: Hashable, running: Mapping[Clock, int]) -> Iterator[tuple[Phased, list[Any]]]:
        """The ways to enter a state, each with the chances of the phases in which its new clocks start."""
        options = [[(running[c], 1)] if c in running else c[0].phases.starts for c in self._moves(state)[1]]
        for choice in itertools.product(*options):
            yield Phased(state, tuple(phase for phase, _ in choice)), [chance for _, chance in choice]

    def moves(self, at: Phased) -> Iterator[Move]:
        plain, clocks = self._moves(at.state)
        running = dict(zip(clocks, at.phases, strict=True))
        for move in filter(self._can_happen, plain):
            for target, chances in self.entries(move[0], running):
                yield Move(target, product(move[1], *chances), earns=getattr(move, "earns", None))
        for clock, phase in running.items():
            form, others = clock[0].phases, {other: each for other, each in running.items() if other != clock}
            for following, rate in form.moves[phase]:
                yield Move(Phased(at.state, tuple((running | {clock: following}).values())), rate)
            for timed in clocks[clock]:
                for target, chances in self.entries(timed.to, others):
                    yield Move(target, product(form.exits[phase], timed.chance, *chances), earns=timed.earns)

    def _can_happen(self, move: Move) -> bool:
        """The rule is not asked about a state that only a rate of 0 leads to, since it may be none."""
        try:
            return any(weight.factor for weight in self._terms.weights(move[1], signed=False))
        except InputError:
            return True  # exploring names the move

    def suffix(self, at: Phased) -> str:
        """What a state's label gains, as in ", phase 2". A time with one phase adds nothing."""
        clocks = self._moves(at.state)[1]
        shown = [
            str(phase + 1) for (time, _), phase in zip(clocks, at.phases, strict=True) if len(time.phases.exits) > 1
        ]
        return f", phase {'/'.join(shown)}" if shown else ""


def bad_chances(state: str, chances: list[float]) -> str | None:
    """What is wrong with the chances of the moves on one clock, if anything is."""
    if abs(sum(chances) - 1) <= _ROUNDING and min(chances) >= -_ROUNDING:
        return None
    return (
        f"in {quote(state)}, the chances of the moves on one clock must be 0 or more and add up to 1, but are "
        f"{', '.join(f'{each:.10g}' for each in chances)}. A `chance` left out is 1. Give times that run side by side "
        "different `clock` names, and an ending that changes nothing a move back to its own state."
    )


def _guarded(chance: Any, chances: list[Any]) -> pt.TensorVariable:
    """NaN where `bad_chances` would object. It is over the total, so a derivative in one leaves the time as it is."""
    total, least = sum(chances), functools.reduce(pt.minimum, chances)
    guarded = pt.switch((pt.abs(total - 1) <= _ROUNDING) & (least >= -_ROUNDING), chance / total, np.nan)
    guarded.tag.written = pt.as_tensor(chance)
    return guarded
