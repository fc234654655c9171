"""The kinds of unit that a structure's events can be, each a small system with closed formulas."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Final, Literal, NamedTuple

import numpy as np
import pytensor.tensor as pt

from relmodels.aliases import Tensor
from relmodels.core.capabilities import Traits
from relmodels.core.inputs import Input
from relmodels.core.system import Rebuild, System
from relmodels.ctmc.transitions import Move, Rule, TimedMove
from relmodels.distributions import Slot, decay
from relmodels.distributions.families import Weibull
from relmodels.errors import InputError
from relmodels.markov import MarkovChain
from relmodels.measures import Graph, Measure
from relmodels.parameters import Parameter, Parameters

type Formula = Callable[[Parameters, Tensor], Tensor]
type Behaviour = Literal["constant", "life", "repaired", "tested"]

FAILURE_RATE = Parameter("failure_rate", kind="rate", meaning="failures per working unit")
REPAIR_RATE = Parameter("repair_rate", kind="rate", meaning="repairs per unit under repair")
TEST_INTERVAL = Parameter("test_interval", kind="positive", meaning="time between proof tests")
FIRST_TEST = Parameter("first_test", meaning="time of the first proof test")

_ROUNDING = 1e-14  # of a time, within which it is a test's date


class Unit(System):
    """A system given by a formula for each measure, and by a `rule` if it is also a chain of "up" and "down"."""

    def __init__(
        self,
        name: str,
        inputs: Sequence[Input],
        formulas: Mapping[str, Formula],
        *,
        rule: Rule | None = None,
        rebuild: Rebuild | None = None,
        cost: float = 3e-8,
    ) -> None:
        super().__init__(name, inputs, rebuild=rebuild, traits=Traits(independent_units=True, shares_times=True))
        self._rule: Final = rule
        for key, formula in formulas.items():
            takes_t = key.startswith(("point_", "periodic_")) or key.endswith("reliability")
            self._add(Measure(key, key, functools.partial(self._build, formula, cost), takes_t=takes_t))

    def _build(self, formula: Formula, cost: float, t: Tensor) -> Graph:
        return Graph(pt.as_tensor(formula(self.symbols, t)).astype("float64"), cost)

    def as_chain(self) -> MarkovChain:
        if self._rule is None:
            raise InputError(f"a {self.name} is no Markov chain.")
        return MarkovChain(self._rule, initial="up", down=["down"], parameters=self.inputs)


class Component(NamedTuple):
    """A system, and how it serves as an event.

    A "constant" or "repaired" one gives its `unavailability`, in the steady state and at a point in time. A "life"
    gives its `unreliability`. A "tested" one has no steady state, but a `periodic_unavailability` in the long run.
    """

    system: System
    behaviour: Behaviour

    @classmethod
    def of(cls, system: System, *, repaired: bool = True) -> "Component":
        """Any model, which counts as a life if its source never restores it, or it is not to be `repaired`."""
        shares = [system.measures.get(name) for name in ("unavailability", "point_unavailability")]
        if repaired and any(each and not each.on_request for each in shares):
            return cls(system, "repaired")
        if {"reliability", "unreliability"} <= system.measures.keys():
            return cls(system, "life")
        raise InputError(f"the model {system.name} gives no probability of being down, so cannot be an event.")

    @property
    def is_smooth(self) -> bool:
        """Whether it is exact, and jumps only on dates that are known."""
        return isinstance(self.system, Unit | MarkovChain)


EXPONENTIAL_LIFE: Mapping[str, Formula] = {
    "reliability": lambda p, t: pt.exp(-p.failure_rate * t),
    "unreliability": lambda p, t: -pt.expm1(-p.failure_rate * t),
}


@functools.cache
def probability() -> Component:
    formulas: dict[str, Formula] = {
        "unavailability": lambda p, _: p.probability,
        "availability": lambda p, _: 1 - p.probability,
        "failure_frequency": lambda p, _: 0 * p.probability,
    }
    inputs = [Parameter("probability", kind="probability", meaning="probability of the event")]
    return Component(Unit("probability", inputs, formulas, cost=2e-9), "constant")


@functools.cache
def exponential_life() -> Component:
    def rule(state: str, p: Parameters) -> list[Move]:
        return [Move("down", p.failure_rate)] if state == "up" else []

    return Component(Unit("life", [FAILURE_RATE], EXPONENTIAL_LIFE, rule=rule), "life")


@functools.cache
def life() -> Component:
    """A life of any distribution."""

    def rule(state: str, p: Parameters) -> list[TimedMove]:
        return [TimedMove("down", p.lifetime)] if state == "up" else []

    def build(inputs: Sequence[Input]) -> Unit:
        formulas: dict[str, Formula] = {
            "reliability": lambda p, t: p.lifetime.survival(t),
            "unreliability": lambda p, t: p.lifetime.cumulative(t),
        }
        return Unit("life", inputs, formulas, rule=rule, rebuild=build, cost=2e-7)

    return Component(build([Slot("lifetime", "life", "weibull")]), "life")


@functools.cache
def shifted_weibull() -> Component:
    """A Weibull life that cannot end before its `shift`."""
    formulas: dict[str, Formula] = {
        "reliability": lambda p, t: Weibull(p.shape, p.scale).survival(pt.maximum(t - p.shift, 0.0)),
        "unreliability": lambda p, t: Weibull(p.shape, p.scale).cumulative(pt.maximum(t - p.shift, 0.0)),
    }
    inputs = [Parameter(key, kind=each.kind, meaning=each.meaning) for key, each in Weibull.FIELDS.items()]
    return Component(Unit("Weibull life", [*inputs, Parameter("shift")], formulas, cost=2e-7), "life")


@functools.cache
def repairable(*, may_start_down: bool) -> Component:
    """A unit whose failures are seen at once."""

    def at_time(p: Parameters, t: Tensor, *, down: bool) -> Tensor:
        total = p.failure_rate + p.repair_rate
        settling = pt.switch(total > 0, -pt.expm1(-total * t) / pt.switch(total > 0, total, 1.0), t)
        at_start = p.initially_down if may_start_down else 0.0
        if down:
            return p.failure_rate * settling + (at_start * pt.exp(-total * t) if may_start_down else 0.0)
        return p.repair_rate * settling + (1 - at_start) * pt.exp(-total * t)

    def rule(state: str, p: Parameters) -> list[Move]:
        return [Move("down", p.failure_rate) if state == "up" else Move("up", p.repair_rate)]

    formulas: dict[str, Formula] = {
        "point_unavailability": functools.partial(at_time, down=True),
        "point_availability": functools.partial(at_time, down=False),
        "unavailability": lambda p, _: p.failure_rate / (p.failure_rate + p.repair_rate),
        "availability": lambda p, _: p.repair_rate / (p.failure_rate + p.repair_rate),
        "failure_frequency": lambda p, _: p.failure_rate * p.repair_rate / (p.failure_rate + p.repair_rate),
    }
    inputs = [FAILURE_RATE, REPAIR_RATE]
    if may_start_down:
        inputs.append(Parameter("initially_down", kind="probability", meaning="probability of being down at time 0"))
        return Component(Unit("repairable unit that may start down", inputs, formulas), "repaired")
    return Component(Unit("repairable unit", inputs, formulas | dict(EXPONENTIAL_LIFE), rule=rule), "repaired")


def since_test(t: Tensor, first: Tensor, interval: Tensor, *, long_run: bool) -> tuple[Tensor, Tensor]:
    """How many tests came before a time, and how long ago the last did. On a test's date, it has not yet been made."""
    count = pt.ceil((t * (1 - _ROUNDING) - first) / interval)
    age = t - first - (count - 1) * interval
    if long_run:
        return count, age
    return pt.maximum(count, 0), pt.switch(count > 0, age, t)


@functools.cache
def proof_tested(*, takes_repair: bool) -> Component:
    """A unit whose failures are hidden until a proof test. It is then renewed at once, or after a repair."""

    def state(p: Parameters, t: Tensor, *, down: bool, long_run: bool) -> Tensor:
        count, age = since_test(t, p.first_test, p.test_interval, long_run=long_run)
        from_up = -pt.expm1(-p.failure_rate * age) if down else pt.exp(-p.failure_rate * age)
        if not takes_repair:
            return from_up
        was_down, was_up = _at_last_test(p, None if long_run else count)
        return was_up * from_up + was_down * _after_repair(p, age, down=down)

    formulas: dict[str, Formula] = {
        f"{when}_{name}": functools.partial(state, down=name == "unavailability", long_run=when == "periodic")
        for when in ("point", "periodic")
        for name in ("availability", "unavailability")
    }
    formulas["periodic_frequency"] = lambda p, t: p.failure_rate * state(p, t, down=False, long_run=True)
    inputs = [FAILURE_RATE, TEST_INTERVAL, FIRST_TEST, *([REPAIR_RATE] if takes_repair else [])]
    cost = 5e-7 if takes_repair else 4e-8
    return Component(Unit("proof-tested unit", inputs, formulas | dict(EXPONENTIAL_LIFE), cost=cost), "tested")


def _after_repair(p: Parameters, age: Tensor, *, down: bool) -> Tensor:
    """The state of a unit whose repair began so long ago."""
    failing, repairing = p.failure_rate * age, p.repair_rate * age
    if down:
        return pt.exp(-repairing) + failing * repairing * decay.through_two(failing, repairing, 1)
    return repairing * decay.through_two(failing, repairing, 0)


def _at_last_test(p: Parameters, count: Tensor | None) -> tuple[Tensor, Tensor]:
    """The probabilities that the last of `count` tests found it down and up. From test to test it is a chain of two."""
    fails, recovers = -pt.expm1(-p.failure_rate * p.test_interval), _after_repair(p, p.test_interval, down=False)
    down, up = fails / (fails + recovers), recovers / (fails + recovers)
    if count is None:
        return down, up
    carried = _after_repair(p, p.test_interval, down=True) - fails
    memory = pt.switch(count > 1, carried ** pt.maximum(count - 1, 1), np.float64(1))
    down = memory * -pt.expm1(-p.failure_rate * p.first_test) + (1 - memory) * down
    up = memory * pt.exp(-p.failure_rate * p.first_test) + (1 - memory) * up
    return pt.switch(count > 0, down, 0.0), pt.switch(count > 0, up, 1.0)
