"""A rule with timed moves as a plain one, whose states also hold the phase of each running time."""

import itertools
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, NamedTuple

from relmodels.distributions import Distribution
from relmodels.engines.markov.moves import Move, TimedMove
from relmodels.engines.markov.terms import Terms
from relmodels.errors import InputError, quote

type Clock = tuple[Distribution, Hashable]


class Phased(NamedTuple):
    """`phases` has an entry for each clock that runs in `state`, in the order of the rule's moves."""

    state: Hashable
    phases: tuple[int, ...]


class Phases:
    def __init__(self, rule: Callable[[Hashable], list[Move | TimedMove]], terms: Terms) -> None:
        self._rule, self._terms = rule, terms
        self._known: dict[Hashable, tuple[list[Move], dict[Clock, list[TimedMove]]]] = {}

    def _moves(self, state: Hashable) -> tuple[list[Move], dict[Clock, list[TimedMove]]]:
        if state not in self._known:
            moves, clocks = self._rule(state), dict[Clock, list[TimedMove]]()
            for move in (each for each in moves if isinstance(each, TimedMove)):
                if not isinstance(move.time, Distribution):
                    raise InputError(f"a timed move takes one of the chain's distributions, not {quote(move.time)}.")
                clocks.setdefault((move.time, move.clock), []).append(move)
            self._known[state] = [each for each in moves if not isinstance(each, TimedMove)], clocks
        return self._known[state]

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


def product(first: Any, *others: Any) -> Any:
    for other in others:
        first = first if isinstance(other, int) and other == 1 else first * other
    return first
