"""A structure's events: which component each is, and what its parameters are called."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from relmodels.aliases import Tensor
from relmodels.core.inputs import Input
from relmodels.distributions import Slot
from relmodels.parameters import Requirement
from relmodels.structure.composition import renamed
from relmodels.structure.units import Component

TIME = "<time>"  # stands for the time among the names in an expression


class Computed(Protocol):
    """An expression of a structure's parameters. Equal ones are computed once."""

    def names(self) -> Iterator[str]: ...

    def build(self, symbols: Mapping[str, Tensor]) -> Tensor: ...

    def __hash__(self) -> int: ...


type Value = str | Computed  # a parameter's name, or an expression


def built(value: Value, symbols: Mapping[str, Tensor]) -> Tensor:
    return symbols[value] if isinstance(value, str) else value.build(symbols)


def names_in(value: Value | None) -> list[str]:
    if value is None:
        return []
    return [value] if isinstance(value, str) else list(value.names())


@dataclass(frozen=True)
class Event:
    """A unit of a component. Units with the same `owner`, which is their class, have the same parameters.

    Attributes
    ----------
    bound
        The component's parameters that are not named ``owner.name``, each with what it is instead.
    time
        A fixed time at which the component is taken, in place of the structure's.
    rate_share, probability_share
        For the events of a common-cause group, what multiplies the failure rate or the probability.
    """

    component: Component
    owner: str
    bound: tuple[tuple[str, Value], ...] = ()
    time: Computed | None = None
    rate_share: Computed | None = None
    probability_share: Computed | None = None

    @property
    def values(self) -> dict[str, Value]:
        """What each of the component's parameters is in the structure."""
        return {name: f"{self.owner}.{name}" for name in self.component.system.parameters} | dict(self.bound)

    def built_values(self, symbols: Mapping[str, Tensor]) -> dict[str, Tensor]:
        found = {name: built(value, symbols) for name, value in self.values.items()}
        if self.rate_share:
            found["failure_rate"] = found["failure_rate"] * self.rate_share.build(symbols)
        return found

    @property
    def parameter_names(self) -> list[str]:
        values = [*self.values.values(), self.time, self.rate_share, self.probability_share]
        return [name for name in dict.fromkeys(name for value in values for name in names_in(value)) if name != TIME]

    @property
    def behaviour(self) -> str:
        """The component's, unless it is taken at a fixed time; or "varying", for a probability that depends on time."""
        if self.time is not None:
            return "constant"
        if any(TIME in names_in(value) for _, value in self.bound):
            return "varying"
        return self.component.behaviour

    @property
    def inputs(self) -> list[Input]:
        """The component's inputs that are not bound, under their names in the structure."""
        free = [each for each in self.component.system.inputs if each.name not in dict(self.bound)]
        return [renamed(each, f"{self.owner}.{each.name}") for each in free]

    @property
    def requirements(self) -> list[Requirement]:
        values = self.values
        return [
            each._replace(names=tuple(str(values[name]) for name in each.names))
            for each in self.component.system.requirements
            if all(isinstance(values[name], str) for name in each.names)
        ]

    def with_forms(self, inputs: Mapping[str, Input]) -> "Event":
        """The same event with the distributions and lists that the structure's `inputs` have."""
        system = self.component.system
        forms: Sequence[Input] = [
            _without_defaults(renamed(inputs.get(f"{self.owner}.{each.name}", each), each.name))
            if each.name in system.forms
            else each
            for each in system.inputs
        ]
        return replace(self, component=self.component._replace(system=system.variant(tuple(forms))))


def _without_defaults(form: Input) -> Input:
    """Then all events of one family share one formula."""
    return replace(form, defaults=()) if isinstance(form, Slot) else form
