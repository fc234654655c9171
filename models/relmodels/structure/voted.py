"""The voted channels of a safety function, as IEC 61508-6 describes them, solved as a chain and not by its formulas.

A dangerous failure is detected at once with the probability `coverage`, and otherwise by the next proof test of all the
channels. Each is then repaired on its own. A common cause fails all that still work.
"""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from relmodels._backend.stack_op import Stack
from relmodels.aliases import Tensor
from relmodels.ctmc import transient
from relmodels.ctmc.state_space import explore
from relmodels.ctmc.terms import Reward, Terms, count
from relmodels.ctmc.transitions import Move
from relmodels.errors import InputError
from relmodels.parameters import Parameter, Parameters
from relmodels.structure.units import REPAIR_RATE, TEST_INTERVAL, Component, Formula, Unit, since_test

MAX_CHANNELS = 6

_DOUBLINGS = 24  # 2 to this power is the number of tests that counts as the long run
_PARAMETERS = (
    Parameter("failure_rate", kind="rate", meaning="dangerous failures per working channel"),
    Parameter("coverage", kind="probability", meaning="share of them that diagnostics detect"),
    Parameter("beta", kind="probability", meaning="share of undetected failures that have a common cause"),
    Parameter("beta_detected", kind="probability", meaning="share of detected failures that have a common cause"),
    TEST_INTERVAL,
    REPAIR_RATE,
)


class _State(NamedTuple):
    working: int
    in_repair: int


def _transitions(p: Parameters, state: _State) -> Iterator[Move]:
    working, in_repair = state
    hidden, detected = p.failure_rate * (1 - p.coverage), p.failure_rate * p.coverage
    if working:
        yield Move(_State(working - 1, in_repair), working * (hidden * (1 - p.beta)))
        yield Move(_State(working - 1, in_repair + 1), working * (detected * (1 - p.beta_detected)))
        yield Move(_State(0, in_repair), hidden * p.beta)
        yield Move(_State(0, in_repair + working), detected * p.beta_detected)
    if in_repair:
        yield Move(_State(working + 1, in_repair - 1), in_repair * p.repair_rate)


class _Channels:
    """The chain between two tests. Its first states are those just after one, with 0 to n channels in repair."""

    def __init__(self, p: Parameters, n_channels: int, min_operating: int) -> None:
        self._p, self._n, self._needed, self._terms = p, n_channels, min_operating, Terms()
        starts = [_State(n_channels - failed, failed) for failed in range(n_channels + 1)]
        self._states, self._space, _ = explore(starts, functools.partial(_transitions, p), self._terms, str)

    def having(self, holds: Callable[[int], bool]) -> Reward:
        """The states whose number of working channels passes a test."""
        return count(place for place, state in enumerate(self._states) if holds(state.working))

    def failures(self) -> Reward:
        is_up = [state.working >= self._needed for state in self._states]
        return [(edge.source, edge.rate) for edge in self._space.edges if is_up[edge.source] and not is_up[edge.target]]

    def _from_each_start(self, reward: Reward, age: Tensor) -> Tensor:
        means = []
        for start in range(self._n + 1):
            space, number = self._space.starting_in(start)
            renumbered = [(number[state], weight) for state, weight in reward]
            means.append(transient.expected_reward(space, self._terms, renumbered, age).value)
        return Stack()(*means)

    def mean(self, reward: Reward, t: Tensor, *, long_run: bool) -> Tensor:
        interval = self._p.test_interval
        n_tests, age = since_test(t, interval, interval, long_run=long_run)
        ends = [self.having((self._n - failed).__eq__) for failed in range(self._n + 1)]
        step = pt.stack([self._from_each_start(end, interval) for end in ends], axis=1)
        after_test = pt.as_tensor(np.eye(self._n + 1)[0])
        for bit in range(_DOUBLINGS):
            if not long_run:
                is_set = pt.eq(pt.floor(n_tests / 2.0**bit) % 2, 1)
                after_test = pt.switch(is_set, (after_test[:, None] * step).sum(axis=0), after_test)
            step = (step[:, :, None] * step[None]).sum(axis=1)
            step = step / step.sum(axis=1, keepdims=True)
        return ((step[0] if long_run else after_test) * self._from_each_start(reward, age)).sum()


@functools.cache
def voted(n_channels: int, min_operating: int) -> Component:
    """A group that is down while fewer than `min_operating` of its channels work."""
    if not 1 <= min_operating <= n_channels <= MAX_CHANNELS:
        raise InputError(f"a voted group has 1 to {MAX_CHANNELS} channels, and min_operating from 1 to n_channels.")

    def formula(reward: Callable[[_Channels], Reward], *, long_run: bool) -> Formula:
        def build(p: Parameters, t: Tensor) -> Tensor:
            channels = _Channels(p, n_channels, min_operating)
            return channels.mean(reward(channels), t, long_run=long_run)

        return build

    rewards: dict[str, Callable[[_Channels], Reward]] = {
        "availability": lambda channels: channels.having(lambda working: working >= min_operating),
        "unavailability": lambda channels: channels.having(lambda working: working < min_operating),
    }
    formulas = {
        f"{when}_{name}": formula(reward, long_run=when == "periodic")
        for when in ("point", "periodic")
        for name, reward in rewards.items()
    }
    formulas["periodic_frequency"] = formula(_Channels.failures, long_run=True)
    name = f"{min_operating}oo{n_channels} group"
    return Component(Unit(name, _PARAMETERS, formulas, cost=1e-6 * (n_channels + 1) ** 2), "tested")
