"""What data say about one parameter: the two sufficient statistics of its likelihood."""

from dataclasses import dataclass

from relmodels import InputError


@dataclass(frozen=True)
class Exposure:
    """`events` in a total time `exposure`. A rate's likelihood is ``rate ** events * exp(-rate * exposure)``."""

    events: int
    exposure: float

    @property
    def size(self) -> float:
        return self.exposure


@dataclass(frozen=True)
class Trials:
    """`events` among `trials`: binomial evidence about a probability."""

    events: int
    trials: int

    @property
    def size(self) -> float:
        return self.trials


type Evidence = Exposure | Trials


def combine(first: Evidence | None, second: Evidence) -> Evidence:
    """The evidence of two independent sources together."""
    if first is None:
        return second
    if isinstance(first, Exposure) and isinstance(second, Exposure):
        return Exposure(first.events + second.events, first.exposure + second.exposure)
    if isinstance(first, Trials) and isinstance(second, Trials):
        return Trials(first.events + second.events, first.trials + second.trials)
    raise InputError("it has both an exposure, as a rate has, and trials, as a probability has.")
