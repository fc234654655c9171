"""A parameter as a model: a baseline, and terms that add on the log scale. On a distribution, the terms scale time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pytensor.tensor as pt

from bayesrel.inference.coefficient import Coefficient, Derived, Values
from bayesrel.inference.dataset import Dataset
from bayesrel.inference.likelihoods import regression
from bayesrel.inference.likelihoods.groups import group_likelihood
from bayesrel.inference.likelihoods.likelihood import Likelihood, Records
from bayesrel.inference.scenario import Scenario
from bayesrel.inference.terms.group_effect import GroupEffect
from bayesrel.inference.terms.term import Effect, Trend
from bayesrel.inference.transforms import POSITIVE, REAL
from relmodels.aliases import Tensor
from relmodels.distributions import FAMILIES
from relmodels.errors import located
from relmodels.parameters import Array

_MANY_RECORDS = 2_000


@dataclass(frozen=True)
class ParameterModel:
    """A rate, probability or distribution with all its `datasets`. With no terms, it is a constant.

    The system's parameters are the values in the `scenario`. The baseline is the value at the centre of the data, where
    it is best known. A prior on a system's parameter makes the baseline its value in the `anchor` scenario instead.
    """

    datasets: Sequence[Dataset]
    effects: Sequence[Effect] = ()
    trend: Trend | None = None
    groups: GroupEffect | None = None
    scenario: Scenario = field(default_factory=Scenario)
    anchor: Scenario | None = None

    @property
    def name(self) -> str:
        return self.datasets[0].target

    @property
    def family(self) -> str:
        return self.datasets[0].family

    @property
    def fields(self) -> Mapping[str, str]:
        """The system's parameter for each field of the family."""
        return self.datasets[0].fields

    @property
    def is_regression(self) -> bool:
        return bool(self.effects or self.trend)

    @property
    def baselines(self) -> dict[str, str]:
        """The name under which each field is sampled. A shape is the same in every scenario, so keeps its own."""
        is_centred = self.is_regression and self.anchor is None
        return {
            key: f"{flat}:baseline" if is_centred and self._dimension(key) != 0 else flat
            for key, flat in self.fields.items()
        }

    @property
    def coefficients(self) -> list[Coefficient]:
        """Those of the effects, and then those of the trend."""
        found = [each for effect in self.effects for each in effect.coefficients]
        return found + self.trend.coefficients if self.trend else found

    def at(self, scenario: Scenario) -> "ParameterModel":
        time = self.scenario.time if scenario.time is None else scenario.time
        if self.trend and time is not None:
            self.trend.check_time(time)
        return replace(self, scenario=Scenario({**self.scenario.covariates, **scenario.covariates}, time))

    @cached_property
    def scenario_values(self) -> dict[str, Derived]:
        """The system's parameters that are not themselves sampled."""
        if not self.is_regression or self.scenario == self.anchor:
            return {}
        return {flat: self._in_scenario(key) for key, flat in self.fields.items() if self._dimension(key) != 0}

    @cached_property
    def reported(self) -> list[Derived]:
        """The terms' coefficients, in the user's units."""
        found = [each for effect in self.effects for each in effect.reported]
        return [*self.trend.reported(self._in_scenario("rate", with_trend=False)), *found] if self.trend else found

    @property
    def derived(self) -> tuple[Derived, ...]:
        return (*self.scenario_values.values(), *self.reported)

    @property
    def likelihood_name(self) -> str:
        return f"{self.name}:regression"

    def likelihoods(self) -> list[Likelihood]:
        """Beside these, the `counts` of a constant's datasets belong to its coefficient."""
        if self.groups:
            return [group_likelihood(self.groups)]
        if not self.is_regression:
            return [each.likelihood() for each in self.datasets if each.is_timed]
        names = (*self.baselines.values(), *(each.name for each in self.coefficients))
        sizes = [len(each.events_and_exposure[0]) for each in self.datasets]
        design = np.hstack([np.zeros((sum(sizes), 0)), *(each.design for each in self.effects)]) - self._origin
        records, constant = [], 0.0
        for dataset, rows in zip(self.datasets, np.split(design, np.cumsum(sizes)[:-1]), strict=True):
            own = self._records(dataset, names, rows)
            records += [replace(each, weights=each.weights / dataset.dispersion) for each in own]
            if dataset.observations.counts is not None:
                constant += regression.poisson_constant(*dataset.observations.counts) / dataset.dispersion
        return [Likelihood(self.likelihood_name, names, records, constant, sum(sizes) > _MANY_RECORDS, self.derived)]

    def _records(self, dataset: Dataset, names: tuple[str, ...], design: Array) -> list[Records]:
        times, history = dataset.observations.times, dataset.observations.history
        if self.trend:
            assert times is not None
            assert history is not None
            return regression.poisson_process(names, self._sign, design, times, history, self.trend)
        if self.family == "exponential" and dataset.observations.total is not None:
            return regression.poisson(names, self._sign, design, *dataset.events_and_exposure)
        assert times is not None
        return regression.accelerated(names, self._sign, design, times, self.family)

    @property
    def _sign(self) -> int:
        """Effects act on the log of a rate, but on the log of a distribution's times, which is the opposite."""
        return 1 if self.name in self.fields.values() else -1

    def _dimension(self, key: str) -> int | None:
        return FAMILIES[self.family].FIELDS[key].dimension

    def _row(self, scenario: Scenario) -> Array:
        row = [np.zeros(0)]
        for effect in self.effects:
            with located(f"covariate {effect.column}"):
                row.append(effect.row(scenario.covariates.get(effect.column)))
        return np.concatenate(row)

    @property
    def _origin(self) -> Array | float:
        return 0.0 if self.anchor is None else self._row(self.anchor)

    def _in_scenario(self, key: str, *, with_trend: bool = True) -> Derived:
        dimension, row = self._dimension(key), self._row(self.scenario) - self._origin

        def build(values: Values) -> Tensor:
            effects = [values[each.name] for effect in self.effects for each in effect.coefficients]
            log_speed, baseline = self._sign * regression.linear_predictor(effects, row), values[self.baselines[key]]
            if self.trend and with_trend:
                log_speed = log_speed + self.trend.log_factor(values, pt.constant(np.float64(self.scenario.time)))
            return baseline - log_speed if dimension is None else baseline * pt.exp(-dimension * log_speed)

        return Derived(self.fields[key], REAL if dimension is None else POSITIVE, build)
