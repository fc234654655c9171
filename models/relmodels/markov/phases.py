"""A rule with timed transitions as a plain one, whose states also hold the phase of each running time."""

import functools
import itertools
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from relmodels.aliases import TensorLike, UserState
from relmodels.ctmc.terms import Terms, product
from relmodels.ctmc.transitions import Move, TimedMove
from relmodels.distributions import Distribution
from relmodels.errors import InputError, located, quote

type Timer = tuple[Distribution, Hashable]

_ROUNDING = 1e-9


class Phased(NamedTuple):
    """`phases` has an entry for each timer that runs in `state`, in the order of the rule's transitions."""

    state: Hashable
    phases: tuple[int, ...]


class Phases:
    """`shares` has each set of probabilities on one timer that depends on parameters, with a state that has it."""

    def __init__(
        self, rule: Callable[[Hashable], list[Move | TimedMove]], terms: Terms, label: Callable[[UserState], str]
    ) -> None:
        self._rule, self._terms, self._label = rule, terms, label
        self.shares: list[tuple[str, list[TensorLike]]] = []
        self._checked: dict[Hashable, list[TensorLike]] = {}
        self._known: dict[Hashable, tuple[list[Move], dict[Timer, list[TimedMove]]]] = {}

    def _transitions(self, state: Hashable) -> tuple[list[Move], dict[Timer, list[TimedMove]]]:
        if state not in self._known:
            transitions, timers = self._rule(state), dict[Timer, list[TimedMove]]()
            for transition in (each for each in transitions if isinstance(each, TimedMove)):
                if not isinstance(transition.time, Distribution):
                    raise InputError(
                        f"a timed transition takes one of the chain's distributions, not {quote(transition.time)}."
                    )
                timers.setdefault((transition.time, transition.clock), []).append(transition)
            timers = {timer: self._sharing(state, timed) for timer, timed in timers.items()}
            self._known[state] = [each for each in transitions if not isinstance(each, TimedMove)], timers
        return self._known[state]

    def _sharing(self, state: Hashable, transitions: list[TimedMove]) -> list[TimedMove]:
        """The transitions on one timer.

        Unless their probabilities add up to 1, its time would not have its distribution.
        """
        probabilities = [transition.chance for transition in transitions]
        if len(probabilities) == 1 and isinstance(probabilities[0], int) and probabilities[0] == 1:
            return transitions
        with located(f"a probability in {quote(self._label(state))}"):
            weights = tuple(self._terms.weight(each) for each in probabilities)
        if not any(weight.term for weight in weights):
            if problem := bad_probabilities(self._label(state), [weight.factor for weight in weights]):
                raise InputError(problem)
            return transitions
        if weights not in self._checked:
            tensors = [
                pt.as_tensor(each, dtype="float64") if isinstance(each, float) else each for each in probabilities
            ]
            self.shares.append((self._label(state), tensors))
            self._checked[weights] = [
                _guarded(each, tensors) if weight.factor else 0 for each, weight in zip(tensors, weights, strict=True)
            ]
        return [
            replace(transition, chance=each)
            for transition, each in zip(transitions, self._checked[weights], strict=True)
        ]

    def entries(self, state: Hashable, running: Mapping[Timer, int]) -> Iterator[tuple[Phased, list[TensorLike]]]:
        """The ways to enter a state, each with the probabilities of the phases in which its new timers start."""
        options = [[(running[c], 1)] if c in running else c[0].phases.starts for c in self._transitions(state)[1]]
        for choice in itertools.product(*options):
            yield Phased(state, tuple(phase for phase, _ in choice)), [probability for _, probability in choice]

    def transitions(self, at: Phased) -> Iterator[Move]:
        plain, timers = self._transitions(at.state)
        running = dict(zip(timers, at.phases, strict=True))
        for transition in filter(self._can_happen, plain):
            for target, probabilities in self.entries(transition[0], running):
                yield Move(target, product(transition[1], *probabilities), earns=getattr(transition, "earns", None))
        for timer, phase in running.items():
            form, others = timer[0].phases, {other: each for other, each in running.items() if other != timer}
            for following, rate in form.transitions[phase]:
                yield Move(Phased(at.state, tuple((running | {timer: following}).values())), rate)
            for timed in timers[timer]:
                for target, probabilities in self.entries(timed.to, others):
                    yield Move(target, product(form.exits[phase], timed.chance, *probabilities), earns=timed.earns)

    def _can_happen(self, transition: Move) -> bool:
        """The rule is not asked about a state that only a rate of 0 leads to, since it may be none."""
        try:
            return any(weight.factor for weight in self._terms.weights(transition[1], signed=False))
        except InputError:
            return True  # exploring names the transition

    def suffix(self, at: Phased) -> str:
        """What a state's label gains, as in ", phase 2". A time with one phase adds nothing."""
        timers = self._transitions(at.state)[1]
        shown = [
            str(phase + 1) for (time, _), phase in zip(timers, at.phases, strict=True) if len(time.phases.exits) > 1
        ]
        return f", phase {'/'.join(shown)}" if shown else ""


def bad_probabilities(state: str, probabilities: list[float]) -> str | None:
    """What is wrong with the probabilities of the transitions on one timer, if anything is."""
    if abs(sum(probabilities) - 1) <= _ROUNDING and min(probabilities) >= -_ROUNDING:
        return None
    return (
        f"in {quote(state)}, the probabilities of the transitions on one timer must be 0 or more and add up to 1, "
        f"but are {', '.join(f'{each:.10g}' for each in probabilities)}. A `chance` left out is 1. "
        "Give times that run side by side "
        "different `clock` names, and an ending that changes nothing a transition back to its own state."
    )


def _guarded(probability: TensorLike, probabilities: list[TensorLike]) -> pt.TensorVariable:
    """NaN where `bad_probabilities` would object.

    It is over the total, so a derivative in one leaves the time as it is.
    """
    total, least = sum(probabilities), functools.reduce(pt.minimum, probabilities)
    guarded = pt.switch((pt.abs(total - 1) <= _ROUNDING) & (least >= -_ROUNDING), probability / total, np.nan)
    guarded.tag.written = pt.as_tensor(probability)
    return guarded
