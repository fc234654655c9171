"""Single parameters: a rate with events in an exposure, a probability with trials, or one with only its prior."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bayesrel.calibration.posterior_tables import PosteriorTables, draws_from, summaries_in
from bayesrel.calibration.source import Inference, summarise_exact
from bayesrel.inference.asymptotic import fit_counted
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
    _tables: dict[float, PosteriorTables] = field(default_factory=dict, init=False, compare=False, repr=False)

    @property
    def priors(self) -> dict[str, Prior | None]:
        return {self.name: self.prior}

    def with_priors(self, priors: Mapping[str, Prior | None]) -> "CountSource":
        return replace(self, prior=priors.get(self.name) or self.prior)

    def simulate(self, size: int, truth: Mapping[str, Array], rng: np.random.Generator) -> list[Evidence]:
        values = truth[self.name]
        if self.kind == "trials":
            return [Trials(events, size) for events in rng.binomial(size, values).tolist()]
        if size == 0:
            return [Exposure(events, self.exposure) for events in rng.poisson(values * self.exposure).tolist()]
        return [Exposure(size, exposure) for exposure in (rng.gamma(size, size=len(values)) / values).tolist()]

    def infer(
        self, evidence: list[Any], truth: Mapping[str, Array], rng: np.random.Generator, draws: int, level: float
    ) -> Inference:
        known = self._tables.setdefault(level, PosteriorTables(self.prior, level))
        tables = np.stack(
            [
                known.exact(each) if self.kind == "trials" or each.size == self.exposure else known.interpolated(each)
                for each in evidence
            ]
        )
        heaviest_tailed = self.prior.posterior(min(evidence, key=lambda each: each.events))
        return Inference(
            {self.name: draws_from(tables, rng, draws)},
            {self.name: summaries_in(tables)},
            [fit_counted(self.name, each) for each in evidence],
            {self.name: heaviest_tailed},
        )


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

    def simulate(self, size: int, truth: Mapping[str, Array], rng: np.random.Generator) -> list[None]:
        return [None] * len(truth[self.name])

    def infer(
        self, evidence: list[Any], truth: Mapping[str, Array], rng: np.random.Generator, draws: int, level: float
    ) -> Inference:
        marginal, repeats = self.prior.posterior(None), len(evidence)
        return Inference(
            {self.name: marginal.draw(rng, repeats * draws).reshape(repeats, draws)},
            {self.name: np.tile(summarise_exact(marginal, level), (repeats, 1))},
            [fit_counted(self.name, None)] * repeats,
            {self.name: marginal},
        )
