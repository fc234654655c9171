"""A partially pooled parameter: groups like the study's, whose values are drawn from the true population."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bayesrel.inference import default_priors
from bayesrel.inference.coefficient import Coefficient
from bayesrel.inference.model import Model
from bayesrel.inference.parameter_model import ParameterModel
from bayesrel.inference.priors import Prior
from bayesrel.inference.terms.group_effect import GroupEffect
from bayesrel.logs.evidence import Evidence, Exposure, Trials
from relmodels import InputError
from relmodels.aliases import Array


@dataclass(frozen=True)
class PooledSource:
    """The truth of each repeat is a new group's value, which is what a study's estimates describe.

    `population` has the two true hyperparameters, and `shares` each group's part of the exposure or trials. `stated`
    has the study's prior or value for each hyperparameter, or None for the default prior. A rate's size is the number
    of events that the groups are expected to have in all.
    """

    name: str
    kind: str
    population: tuple[float, float]
    shares: tuple[float, ...]
    stated: tuple[Prior | float | None, Prior | float | None]
    own_size: int | None = None

    @property
    def priors(self) -> dict[str, Prior | None]:
        return {self.name: None}

    @property
    def mean(self) -> float:
        first, second = self.population
        return first / (first + second) if self.kind == "trials" else first / second

    def with_mean(self, mean: float) -> "PooledSource":
        """With the same spread between the groups."""
        first, total = self.population[0], sum(self.population)
        return replace(
            self, population=(mean * total, (1 - mean) * total) if self.kind == "trials" else (first, first / mean)
        )

    def with_priors(self, priors: Mapping[str, Prior | None]) -> "PooledSource":
        if priors.get(self.name):
            raise InputError(f"{self.name} is partially pooled, so takes no prior of its own.")
        return self

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        first, second = self.population
        values = rng.beta(first, second, count) if self.kind == "trials" else rng.gamma(first, 1 / second, count)
        return np.maximum(values, 1e-100)

    def simulate(self, size: int, truth: Mapping[str, Array], rng: np.random.Generator) -> list[Model]:
        return [self._model(self._evidence(size, rng)) for _ in truth[self.name]]

    def _evidence(self, size: int, rng: np.random.Generator) -> list[Evidence]:
        values = self.draw(len(self.shares), rng)
        if self.kind == "trials":
            sizes = rng.multinomial(size, self.shares)
            return list(map(Trials, rng.binomial(sizes, values).tolist(), sizes.tolist()))
        exposures = np.array(self.shares) * size / self.mean
        return list(map(Exposure, rng.poisson(values * exposures).tolist(), exposures.tolist()))

    def _model(self, evidence: list[Evidence]) -> Model:
        groups = {str(place): each for place, each in enumerate(evidence)}
        effect = GroupEffect(self.name, groups, dict.fromkeys(groups, 1.0), self.kind == "trials")
        total = type(evidence[0])(sum(each.events for each in evidence), sum(each.size for each in evidence))
        guesses, coefficients, known = default_priors.of_hyperparameters(total), [], {}
        for (key, name), stated in zip(effect.hyperparameters.items(), self.stated, strict=True):
            if isinstance(stated, float):
                known[name] = stated
            else:
                prior = stated or guesses[key].prior
                coefficients.append(Coefficient(name, prior, start=guesses[key].start_under(prior)))
        parameter = ParameterModel((), groups=effect)
        return Model.of(coefficients, parameter.likelihoods(), known, [parameter])
