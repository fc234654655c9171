"""What a system may offer beyond its measures. `markov.HasChain` is the one that needs a Markov chain."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, runtime_checkable

from relmodels.core.simulation import Drawn, Run


class EventSimulator(Protocol):
    """The `System.simulator` of a model that is no Markov chain: one random history from new."""

    def __call__(self, p: Drawn, duration: float, /) -> Run: ...


@runtime_checkable
class HasComponents[Component](Protocol):
    """A system of independent `components`, by name, that is up while at least `min_operating` of them are."""

    @property
    def components(self) -> Mapping[str, Component]: ...

    @property
    def min_operating(self) -> int: ...

    @property
    def in_series(self) -> bool: ...


@runtime_checkable
class HasEvents(Protocol):
    """A Boolean function of named `events`, which is a `Structure`. Asking for this does not import its solvers."""

    @property
    def events(self) -> tuple[str, ...]: ...


class Stated(NamedTuple):
    """What a model's file says of a parameter: its `value`, any `prior` in a study's keys, and any counts."""

    value: float
    prior: Mapping[str, str | float] | None = None
    events: int | None = None
    trials: int | None = None


@dataclass(frozen=True)
class Traits:
    """Facts about a model that its expressions do not show.

    Attributes
    ----------
    independent_units
        Units neither wait as spares nor queue for repair, so an outage log shows their rates without bias.
    synchronised
        It is inspected on dates that never shift, so its downtime is correlated with that of others like it.
    counts_outages
        Its ``failure_frequency`` counts every time that it goes down, and nothing else.
    shares_times
        Its graphs can take draws and times on two axes. Other solvers reshape, which hides an axis of length 1.
    only_by_mean
        The inputs on which the steady-state measures depend only through their mean.
    mean_times
        The parameters that are the mean of a time, which a log of such times can inform.
    example_defaults
        Its defaults are those of a worked example in the catalogue, and not the user's own.
    stated
        What the model's own file says of its parameters. Unlike a catalogue's defaults, a study takes these.
    """

    independent_units: bool = False
    synchronised: bool = False
    counts_outages: bool = True
    shares_times: bool = False
    only_by_mean: tuple[str, ...] = ()
    mean_times: tuple[str, ...] = ()
    example_defaults: bool = False
    stated: Mapping[str, Stated] = field(default_factory=dict)
