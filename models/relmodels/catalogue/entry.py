"""What the catalogue holds for each model, and what its files share."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from pydantic import model_validator

from relmodels.aliases import Tensor
from relmodels.core.system import System
from relmodels.parameters import Parameter, Parameters
from relmodels.schema import Table

# The catalogue's parameters that are lengths of time.
DURATIONS = frozenset(
    ("inspection_interval", "first_inspection_interval", "stage2_delay", "replacement_delay", "downtime_threshold")
) | {
    "inspection_time",
    "false_alarm_time",
    "mean_repair_time",
    "healing_duration",
    "replacement_age",
    "mean_restoration_time",
}


class Outline(NamedTuple):
    """Each transition's state, next state and cause, from the first state on; and the states that are down."""

    transitions: tuple[tuple[str, str, str], ...]
    down: tuple[str, ...]


class Separable(NamedTuple):
    """How a series of subsystems comes apart, so that each can be sized by itself.

    The structure's `options` are lists with an entry for each. Given one entry of each, `part` returns that subsystem
    and values for some of its parameters, or None where they do not fit together. Its other parameters are the entries
    of the whole's lists. The `sums` add over the subsystems; the `products` multiply, and have complements.
    """

    options: tuple[str, ...]
    part: Callable[..., tuple[System, dict[str, float]] | None]
    sums: tuple[str, ...]
    products: tuple[str, ...]


@dataclass(frozen=True)
class Entry:
    """A model's description, the options that fix its structure, and how to build it from them.

    `must_state` are the options whose defaults are mere examples, which a study may not leave out.
    `independent_units` tells of a structure whether its units never wait, as spares or for a repairer.
    `sketch` gives the options and distributions of an instance that is small enough to draw.
    `choices` are the options, with their values, under which it has other parameters.
    `outline` draws a model that is no Markov chain.
    `idle` tells of a structure which of its options have no effect on it.
    """

    name: str
    summary: str
    structure: type[Table]
    build: Callable[[Any], System]
    source: str = ""
    must_state: tuple[str, ...] = ()
    independent_units: Callable[[Any], bool] = lambda _: False
    sketch: Mapping[str, object] = field(default_factory=dict)
    choices: tuple[tuple[str, str], ...] = ()
    outline: Outline | None = None
    idle: Callable[[Mapping[str, object]], Collection[str]] = lambda _: ()
    separable: Separable | None = None


def rate(name: str, default: float, meaning: str) -> Parameter:
    return Parameter(name, kind="rate", default=default, meaning=meaning)


def cost(name: str, default: float, meaning: str) -> Parameter:
    return Parameter(name, default=default, meaning=meaning)


class StandbyFleet(Table):
    """Running units and warm spares. Each model gives the three counts its own defaults."""

    n_operating: int
    n_standby: int
    min_operating: int

    @model_validator(mode="after")
    def _enough_units(self) -> Self:
        if self.min_operating > self.n_operating:
            raise ValueError(
                f"min_operating must be from 1 to n_operating ({self.n_operating}), not {self.min_operating}."
            )
        return self

    @property
    def too_many(self) -> int:
        """The failed units at which the system is down."""
        return self.n_operating + self.n_standby - self.min_operating + 1

    def running(self, failed: int) -> int:
        return min(self.n_operating, self.n_operating + self.n_standby - failed)

    def failure_flow(self, failed: int, p: Parameters) -> Tensor:
        """The rate of all failures, where running units are degraded once no spare remains."""
        if failed < self.n_standby:
            return self.n_operating * p.failure_rate + (self.n_standby - failed) * p.standby_failure_rate
        return self.running(failed) * p.degraded_failure_rate
