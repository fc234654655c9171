"""The chains that are timed: each as the product takes it, and written out again by hand for the baselines."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import relmodels
from relmodels import MarkovChain, Move, Parameter

type Draws = Mapping[str, Any]


@dataclass(frozen=True)
class Chain:
    """`transitions` are source, target, count and the key of a rate in `rates`, which is that rate in PRISM's language.

    The first state is 0, and those from `n_up` on are down. Draws lie within `spread` of the parameters' defaults.
    """

    system: relmodels.System
    transitions: list[tuple[int, int, float, str]]
    rates: Mapping[str, Callable[[Draws], Any]]
    n_up: int
    spread: float

    @property
    def size(self) -> int:
        return len(self.system.states)

    def draws(self, count: int) -> Draws:
        rng, spread = np.random.default_rng(0), self.spread
        return {
            name: p.default * rng.uniform(1 - spread, 1 + spread, count) for name, p in self.system.parameters.items()
        }

    @cached_property
    def arrays(self) -> tuple[Any, ...]:
        """The transitions' sources, targets, counts, and places in `rates`."""
        sources, targets, counts, keys = zip(*self.transitions, strict=True)
        return tuple(map(np.array, (sources, targets, counts, [list(self.rates).index(key) for key in keys])))

    def transition_rates(self, point: Draws) -> Any:
        _, _, counts, places = self.arrays
        return counts * np.array([rate(point) for rate in self.rates.values()])[places]


def first(draws: Draws, count: int) -> dict[str, Any]:
    return {name: values[:count] for name, values in draws.items()}


def points(draws: Draws) -> Iterator[Draws]:
    return (dict(zip(draws, values, strict=True)) for values in zip(*draws.values(), strict=True))


def standby() -> Chain:
    """The catalogue's `warm_standby`, with 7 states: 0, 1, 2 failed; 1, 2 under inspection; 3 failed; 3 inspected."""
    fail, spare, mend = "failure_rate", "standby_failure_rate", "repair_rate"
    accept, reject, miss = "inspection_pass_rate", "inspection_reject_rate", "switch_failure_prob"
    covered, uncovered = f"{fail} * (1 - {miss})", f"{fail} * {miss}"
    rates = {name: lambda p, name=name: p[name] for name in (fail, spare, mend, accept, reject)}
    rates |= {covered: lambda p: p[fail] * (1 - p[miss]), uncovered: lambda p: p[fail] * p[miss]}
    transitions = [(0, 1, 1, spare), (0, 1, 2, covered), (0, 2, 2, uncovered), (1, 2, 2, fail), (2, 5, 1, fail)]
    for failed, inspected, mended in [(1, 3, 0), (2, 4, 1), (5, 6, 2)]:
        transitions += [(failed, inspected, 1, mend), (inspected, mended, 1, accept), (inspected, failed, 1, reject)]
    return Chain(relmodels.get("warm_standby"), transitions, rates, n_up=5, spread=0.5)


def workshop(size: int, repair_rate: float = 1.0, spread: float = 0.04) -> Chain:
    """Twice `size` machines fail, now and then two at once, and one repairer mends them. Only the last state is down.

    So the MTTF needs every state. By default the repairer is overworked, which keeps the baselines' LU solves accurate.
    """

    def rule(failed: int, p: Any) -> Iterator[Move]:
        if failed < size - 1:
            yield Move(failed + 1, (2 * size - failed) * p.failure_rate * (1 - p.pair_prob))
            yield Move(min(failed + 2, size - 1), (2 * size - failed) * p.failure_rate * p.pair_prob)
        if failed:
            yield Move(failed - 1, p.repair_rate)

    defaults = {"failure_rate": 1 / size, "pair_prob": 0.1, "repair_rate": repair_rate}
    parameters = [Parameter(name, default=value) for name, value in defaults.items()]
    one, two = "failure_rate * (1 - pair_prob)", "failure_rate * pair_prob"
    rates = {
        one: lambda p: p["failure_rate"] * (1 - p["pair_prob"]),
        two: lambda p: p["failure_rate"] * p["pair_prob"],
        "repair_rate": lambda p: p["repair_rate"],
    }
    transitions = [
        (i, min(i + step, size - 1), 2 * size - i, key) for i in range(size - 1) for step, key in [(1, one), (2, two)]
    ]
    transitions += [(i, i - 1, 1, "repair_rate") for i in range(1, size)]
    system = MarkovChain(rule, initial=0, down=[size - 1], parameters=parameters)
    return Chain(system, transitions, rates, n_up=size - 1, spread=spread)
