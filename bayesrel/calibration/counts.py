"""Single parameters: a rate with events in an exposure, a probability with trials, or one with only its prior."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bayesrel.calibration import synthetic_logs
from bayesrel.calibration.synthetic_logs import MAX_RECORDS, LogDesign
from bayesrel.inference.coefficient import Coefficient
from bayesrel.inference.model import Model
from bayesrel.inference.priors import Prior
from bayesrel.inference.widening import measure_widening
from bayesrel.logs.evidence import Evidence, Exposure, Trials
from relmodels.parameters import Array


@dataclass(frozen=True)
class CountSource:
    """A rate's test is failure-truncated. Where the study had no events, it is time-truncated at its `exposure`.

    With a `log`, each record is simulated. Otherwise only the totals are.
    """

    name: str
    kind: str
    prior: Prior
    own_size: int | None = None
    exposure: float = 0.0
    log: LogDesign | None = None

    @property
    def priors(self) -> dict[str, Prior | None]:
        return {self.name: self.prior}

    def with_priors(self, priors: Mapping[str, Prior | None]) -> "CountSource":
        return replace(self, prior=priors.get(self.name) or self.prior)

    def simulate(self, size: int, truth: Mapping[str, Array], rng: np.random.Generator) -> list[Model]:
        return [self.model(counts) for counts in self._counts(size, truth[self.name], rng)]

    def model(self, counts: Evidence) -> Model:
        return Model([Coefficient(self.name, self.prior, counts)])

    def _counts(self, size: int, values: Array, rng: np.random.Generator) -> list[Evidence]:
        if self.log and size and (size <= MAX_RECORDS or self.kind == "trials"):
            return [self._from_log(self.log, size, value, rng) for value in values.tolist()]
        if self.kind == "trials":
            return [Trials(events, size) for events in rng.binomial(size, values).tolist()]
        if size == 0:
            return [Exposure(events, self.exposure) for events in rng.poisson(values * self.exposure).tolist()]
        return [Exposure(size, exposure) for exposure in (rng.gamma(size, size=len(values)) / values).tolist()]

    def _from_log(self, log: LogDesign, size: int, value: float, rng: np.random.Generator) -> Evidence:
        sigma = log.departures.long_repairs

        def draw(count: int) -> Array:
            return (rng.lognormal(-(sigma**2) / 2, sigma, count) if sigma else rng.exponential(size=count)) / value

        if self.kind == "trials":
            observations = synthetic_logs.trials(log.shape, size, value, log.departures, rng)
        elif log.shape.records == "durations":
            observations = synthetic_logs.durations(log.shape, size, draw, rng)
        else:
            observations = synthetic_logs.failures(log.shape, size, value, log.departures, rng)
        total, factor = observations.total, measure_widening(observations, log.robust).factor
        assert total is not None
        return total if factor == 1 else type(total)(total.events / factor, total.size / factor)


@dataclass(frozen=True)
class UnobservedSource:
    """It gets no data, so its posterior stays its prior."""

    name: str
    prior: Prior
    kind, own_size = "nothing", 0

    @property
    def priors(self) -> dict[str, Prior | None]:
        return {self.name: self.prior}

    def with_priors(self, priors: Mapping[str, Prior | None]) -> "UnobservedSource":
        return replace(self, prior=priors.get(self.name) or self.prior)

    def simulate(self, size: int, truth: Mapping[str, Array], rng: np.random.Generator) -> list[Model]:
        return [Model([Coefficient(self.name, self.prior)])] * len(truth[self.name])
