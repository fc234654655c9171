"""What the event simulations of the models that are no Markov chains take and give."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from relmodels.core.inputs import HasInputs
from relmodels.distributions import Slot, SlotList
from relmodels.distributions.draws import Sampler
from relmodels.errors import InputError, listing
from relmodels.parameters import Parameter

MAX_EVENTS = 10_000_000


@dataclass
class Run:
    """One system's history from new. It may go on beyond the `duration`, to the end of a cycle.

    `outages` are starts and ends. A period is the name of a distribution, a value of it, and whether that is whole and
    not cut short. `findings` are the times and results of a log of inspections.
    """

    duration: float
    outages: list[tuple[float, float]] = field(default_factory=list)
    periods: list[tuple[str, float, bool]] = field(default_factory=list)
    findings: list[tuple[float, str]] = field(default_factory=list)
    cost: float = 0.0
    _events: int = 0

    def goes_on(self, time: float) -> bool:
        """Whether the observation window lasts beyond `time`.

        A simulation asks at every event, so that it cannot run for ever.
        """
        self._events += 1
        if self._events > MAX_EVENTS:
            raise InputError(f"that takes more than {MAX_EVENTS:,} events. Choose a shorter duration.")
        return time < self.duration

    def record_period(self, name: str, start: float, length: float) -> None:
        """Record a time as far as the observation window shows it."""
        if start < self.duration:
            self.periods.append((name, min(length, self.duration - start), start + length <= self.duration))


class Drawn:
    """The `p` of a simulation: numbers, lists of them, and a `Sampler` for each distribution. `rng` is for the rest.

    A parameter that is left out takes its default, and `used` records those that were read.
    """

    def __init__(self, system: HasInputs, given: Mapping[str, object], rng: np.random.Generator) -> None:
        checked = {name: system.parameter(name).check(value) for name, value in given.items()}
        if batches := [name for name, value in checked.items() if value.ndim]:
            raise InputError(f"simulating takes one number for each parameter, not a batch for {listing(batches)}.")
        values = {name: p.default for name, p in system.parameters.items() if p.default is not None} | checked
        self._values = {name: float(value) for name, value in values.items()}
        for requirement in system.requirements:
            if set(requirement.names) <= set(values):
                requirement.check(self._values)
        self._inputs = {each.name: each for each in system.inputs}
        self.rng, self.used = rng, dict[str, None]()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        form = self._inputs[name]
        names = [each.name for each in ([form] if isinstance(form, Parameter) else form.parameters)]
        if missing := [each for each in names if each not in self._values]:
            raise InputError(f"simulating needs a value for {listing(missing)}.")
        self.used |= dict.fromkeys(names)
        found: Any
        if isinstance(form, Slot):
            found = self._sampler(form)
        elif isinstance(form, SlotList):
            found = [self._sampler(slot) for slot in form.slots] * (form.length if form.shared else 1)
        else:
            found = self._values[name] if isinstance(form, Parameter) else form.value(self._values)
        setattr(self, name, found)
        return found

    def _sampler(self, slot: Slot) -> Sampler:
        return Sampler(slot.family, {key: self._values[name] for key, name in slot.names.items()}, self.rng)
