"""Single parameters: a rate with events in an exposure, a probability with trials, or one with only its prior."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bayesrel.inference.coefficient import Coefficient
from bayesrel.inference.model import Model
from bayesrel.inference.priors import Prior
from bayesrel.logs.evidence import Evidence, Exposure, Trials
from relmodels.parameters import Array


@dataclass(frozen=True)
class CountSource:
    """A rate's test is failure-truncated. Where the study had no events, it is time-truncated at its `exposure`."""

    name: str
    kind: str
    prior: Prior
    own_size: int | None = None
    exposure: float = 0.0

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
        if self.kind == "trials":
            return [Trials(events, size) for events in rng.binomial(size, values).tolist()]
        if size == 0:
            return [Exposure(events, self.exposure) for events in rng.poisson(values * self.exposure).tolist()]
        return [Exposure(size, exposure) for exposure in (rng.gamma(size, size=len(values)) / values).tolist()]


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
