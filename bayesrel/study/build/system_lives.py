"""Logs of the lives of whole systems, from which the rates of their parts are inferred."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bayesrel.inference import default_priors
from bayesrel.inference.default_priors import Guess
from bayesrel.inference.likelihoods import lifetimes
from bayesrel.inference.likelihoods.likelihood import Likelihood, Records
from bayesrel.inference.system_life import Life
from bayesrel.logs.evidence import Times
from bayesrel.logs.reading import Reading
from bayesrel.study.log_targets import SYSTEM, is_whole_system
from bayesrel.study.plan import Plan
from relmodels import MarkovChain
from relmodels.aliases import Tensor
from relmodels.distributions import Distribution
from relmodels.errors import InputError
from relmodels.markov.dimensions import quantities

_MOST_POINTS = 120  # for each way of being observed, since each costs a solution of the model

type Make = Callable[[Sequence[Tensor]], Distribution]


@dataclass(frozen=True)
class ObservedLife:
    """The form of a life that was observed in one way."""

    make: Make
    way: str

    def __call__(self, values: Sequence[Tensor], columns: Sequence[Tensor]) -> Tensor:
        return lifetimes.WAYS[self.way](self.make(values), *columns)


class SystemLives(NamedTuple):
    source: str
    life: Life
    times: Times

    def likelihood(self) -> Likelihood:
        records = [
            Records(ObservedLife(self.life, way), self.life.names, rows[:-1], rows[-1])
            for way, rows in lifetimes.condensed(self.times, _MOST_POINTS).items()
        ]
        return Likelihood(f"{SYSTEM}:times", self.life.names, records, is_expensive=True)

    def guesses(self, fastest: float) -> Iterator[tuple[str, str | None, Guess | None]]:
        """Each parameter, whether it is a rate or a probability, and its default prior.

        Redundant parts fail far more often than their system, so a rate's reaches past the `fastest` other rate.
        """
        system, size = self.life.system, default_priors.size_of(self.times)
        kinds: dict[str, str] = {name: each.kind for name, each in system.parameters.items()}
        kinds |= quantities(system) if isinstance(system, MarkovChain) else {}
        size = size._replace(fastest=max(size.fastest, fastest))
        usual = {"rate": default_priors.of_rate(1 / size.time, size.fastest)}
        usual["probability"] = default_priors.of_probability()
        of_fields = {
            slot.names[key]: guess
            for slot in system.slots.values()
            for key, guess in default_priors.of_fields(slot.family, size).items()
            if slot.is_time
        }
        for name in self.life.names:
            yield name, kinds[name] if kinds[name] in usual else None, of_fields.get(name) or usual.get(kinds[name])


def life_in(plan: Plan) -> Life:
    """It follows an optional policy only where the study states one."""
    return Life.given(plan.system, plan.stated)


def system_lives(readings: Sequence[Reading], plan: Plan) -> Iterator[SystemLives]:
    for reading in readings:
        for each in reading.observations:
            if each.times is not None and not each.in_state and is_whole_system(each.parameters[0], plan.system):
                if each.times.running.any():
                    raise InputError(f"{each.source}: a system's life needs its age, and some began before the log.")
                if not each.times.exposure.exposure > 0:
                    raise InputError(f"{each.source}: none of its lives is above 0.")
                yield SystemLives(each.source, life_in(plan), each.times)
