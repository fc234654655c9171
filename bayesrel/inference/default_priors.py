"""Priors for when a study gives none and Jeffreys' could leave the posterior improper.

Each is proper, spans several decades, and takes its place from the data, so that no result depends on the time unit.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesrel.inference.priors import Beta, BetaPrime, Lognormal, Normal, Prior
from bayesrel.logs.evidence import Evidence, Times, Trials, total
from relmodels.distributions import FAMILIES
from relmodels.distributions.composite import Composite
from relmodels.distributions.slots import composite

_SPREAD = 3.0  # the sd of the log of a time: a factor of 20
_SHAPE_SPREAD, _PART_SHAPE_SPREAD = 1.5, 1.0
_HEADROOM = 100.0


class Guess(NamedTuple):
    """A default prior, and where the search for the likelihood's optimum starts."""

    prior: Prior
    start: float

    def start_under(self, prior: Prior, counts: Evidence | None = None) -> float:
        """Another prior may rule its own start out."""
        if prior.range.low < self.start < prior.range.high:
            return self.start
        return float(prior.posterior(counts).quantile(0.5))


class Size(NamedTuple):
    """A typical length of some times, the sd of its log that a prior allows, and the fastest rate they show."""

    time: float
    spread: float
    fastest: float


def size_of(times: Times) -> Size:
    """Under heavy censoring a life lies between the mean time observed and the time per event, so both are covered."""
    age = (
        times.exposure.exposure + (total(times.weight * times.entry) if times.entry.any() else 0)
    ) / times.weight.sum()
    per_event = max(times.exposure.exposure / times.events, age) if times.events else age
    ends = times.upper[times.ended & (times.upper > 0) & (times.weight > 0)]
    return Size(
        math.sqrt(age) * math.sqrt(per_event),
        _SPREAD + math.log(per_event / age) / 2,
        1 / float(np.min(ends, initial=age)),
    )


def of_rate(typical: float, fastest: float) -> Guess:
    """Like Jeffreys' prior over all the rates that the data can tell apart, and falling away beyond them."""
    return Guess(BetaPrime(0.5, 2.5, _HEADROOM * fastest), typical)


def of_probability() -> Guess:
    return Guess(Beta(0.5, 0.5), 0.3)


def of_positive(typical: float, spread: float = _SPREAD) -> Guess:
    return Guess(Lognormal(math.log(typical), spread), typical)


def of_fields(family: str, size: Size) -> dict[str, Guess]:
    if whole := composite(family):
        return _of_parts(whole, size)
    guesses = {}
    for key, field in FAMILIES[family].FIELDS.items():
        if field.kind == "probability":
            guesses[key] = Guess(Beta(1, 1), 2 / (len(FAMILIES[family].FIELDS) + 1))
        elif field.kind == "rate" and "[" in key:
            # Branches could swap their labels, so each is placed slower than the last.
            branch, n = int(key[:-1].partition("[")[2]), (len(FAMILIES[family].FIELDS) + 1) // 2
            guesses[key] = of_positive(4.0 ** ((n - 1) / 2 - branch) / size.time, size.spread - 1)
        elif field.kind == "rate":
            guesses[key] = of_rate(1 / size.time, size.fastest)
        elif field.dimension is None:
            guesses[key] = Guess(Normal(math.log(size.time), size.spread), math.log(size.time))
        elif family == "gamma" or (key == "shape" and (field.dimension or family.startswith("gamma"))):
            # These go with the square of the times' regularity, so need twice the room.
            guesses[key] = of_positive(
                size.time**field.dimension, size.spread * abs(field.dimension) + 2 * _SHAPE_SPREAD
            )
        else:
            guesses[key] = of_positive(size.time**field.dimension, size.spread if field.dimension else _SHAPE_SPREAD)
    return guesses


def _of_parts(whole: type[Composite], size: Size) -> dict[str, Guess]:
    """A mixture's likelihood has no bound as one part closes on one time, so its shapes are held more tightly."""
    own = of_fields(whole.FAMILY, size)
    for key, (prior, start) in own.items():
        if whole.NAME == "mixture" and key in ("shape", "sigma") and isinstance(prior, Lognormal):
            own[key] = Guess(Lognormal(prior.mu, prior.sigma * _PART_SHAPE_SPREAD / _SHAPE_SPREAD), start)
    guesses = {name: own[key] for names in whole.PARTS.values() for key, name in names.items()}
    return {name: guesses.get(name, Guess(Beta(1, 1), 0.5)) for name in whole.FIELDS}


def of_hyperparameters(evidence: Evidence) -> dict[str, Guess]:
    """Groups whose values have a coefficient of variation from about 0.1 to 5, around any mean."""
    mean = (evidence.events + 0.5) / (evidence.size + isinstance(evidence, Trials))
    if isinstance(evidence, Trials):
        rare = min(mean, 1 - mean)
        spreads = (2.0, 4.0) if mean <= 0.5 else (4.0, 2.0)
        return {
            "alpha": of_positive(2 * mean / rare, spreads[0]),
            "beta": of_positive(2 * (1 - mean) / rare, spreads[1]),
        }
    return {"shape": of_positive(2.0, 2.0), "rate": of_positive(2 / mean, 4.0)}
