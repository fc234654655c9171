"""A parameter as a model: a baseline, and terms that add on the log scale. On a distribution, the terms scale time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pytensor.tensor as pt

from bayesrel.inference.approach import Approach
from bayesrel.inference.coefficient import Coefficient, Derived, Values
from bayesrel.inference.dataset import Dataset
from bayesrel.inference.likelihoods import frailty, imperfect_repair, regression
from bayesrel.inference.likelihoods.frailty import Exposures
from bayesrel.inference.likelihoods.groups import group_likelihood
from bayesrel.inference.likelihoods.likelihood import Likelihood, Records
from bayesrel.inference.scenario import Scenario
from bayesrel.inference.terms.frailty import Frailty
from bayesrel.inference.terms.group_effect import GroupEffect
from bayesrel.inference.terms.kijima import Kijima
from bayesrel.inference.terms.term import BASELINE, Effect, Trend
from bayesrel.inference.transforms import POSITIVE, REAL
from bayesrel.inference.weibayes import Weibayes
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

    A constant rate is pooled by its `groups`, and any other by a `frailty`. Derived values are then a typical group's.
    """

    datasets: Sequence[Dataset]
    effects: Sequence[Effect] = ()
    trend: Trend | None = None
    groups: GroupEffect | None = None
    scenario: Scenario = field(default_factory=Scenario)
    anchor: Scenario | None = None
    frailty: Frailty | None = None
    weibayes: Weibayes | None = None
    approach: Approach | None = None

    @property
    def name(self) -> str:
        return self.datasets[0].target

    @property
    def label(self) -> str:
        """Its name, with any failure mode."""
        return self.datasets[0].label

    @property
    def family(self) -> str:
        return self.datasets[0].family

    @property
    def fields(self) -> Mapping[str, str]:
        """The system's parameter for each field of the family."""
        return self.datasets[0].fields

    @property
    def is_regression(self) -> bool:
        return bool(self.effects or self.trend or self.frailty)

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
        """Those of the effects, then those of the trend, and then the frailty's."""
        found = [each for effect in self.effects for each in effect.coefficients]
        found += self.trend.coefficients if self.trend else []
        return [*found, self.frailty.variance] if self.frailty else found

    @property
    def arguments(self) -> tuple[str, ...]:
        """What the form of a record takes: the baseline's fields, the effects and the trend's coefficients."""
        names = (*self.baselines.values(), *(each.name for each in self.coefficients))
        return names[:-1] if self.frailty else names

    @cached_property
    def designs(self) -> list[Array]:
        """For each dataset, a row for each record and a column for each effect."""
        sizes = [len(each.events_and_exposure[0]) for each in self.datasets]
        design = np.hstack([np.zeros((sum(sizes), 0)), *(each.design for each in self.effects)]) - self._origin
        return np.split(design, np.cumsum(sizes)[:-1])

    def row_in(self, scenario: Scenario) -> Array:
        """The design's row for its covariates."""
        return self._row(scenario) - self._origin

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
        if self.trend:
            of_trend = self.trend.reported(self._in_scenario("rate", with_trend=False))
            found = [*(replace(each, build=partial(self._with_baseline, each.build)) for each in of_trend), *found]
        return [*found, self.frailty.reported] if self.frailty else found

    def _with_baseline(self, build: Callable[[Values], Tensor], values: Values) -> Tensor:
        return build({**values, BASELINE: values[self.baselines["rate"]]})

    @property
    def derived(self) -> tuple[Derived, ...]:
        return (*self.scenario_values.values(), *self.reported)

    @property
    def likelihood_name(self) -> str:
        return f"{self.label}:regression"

    def likelihoods(self) -> list[Likelihood]:
        """Beside these, the `counts` of a constant's datasets belong to its coefficient."""
        if self.groups:
            return [group_likelihood(self.groups)]
        if not self.is_regression:
            return [replace(each.likelihood(), approach=self.approach) for each in self.datasets if each.is_timed]
        records, constant = [], 0.0
        for dataset, design in zip(self.datasets, self.designs, strict=True):
            if dataset.is_panel:
                continue
            records += [
                replace(each, weights=each.weights / dataset.dispersion) for each in self._records(dataset, design)
            ]
            if dataset.observations.counts is not None:
                constant += regression.poisson_constant(*dataset.observations.counts) / dataset.dispersion
        names = (*self.baselines.values(), *(each.name for each in self.coefficients))
        is_expensive, approach = (
            sum(map(len, self.designs)) > _MANY_RECORDS,
            self.trend.approach if self.trend else None,
        )
        return [
            Likelihood(
                self.likelihood_name, names, records, constant, is_expensive, self.derived, approach or self.approach
            )
        ]

    def _records(self, dataset: Dataset, design: Array) -> list[Records]:
        names, times, history = self.arguments, dataset.observations.times, dataset.observations.history
        if self.frailty:
            at_events, exposures = self._by_group
            return [at_events, frailty.of_groups(exposures, self.frailty)]
        if isinstance(self.trend, Kijima):
            return imperfect_repair.records(names, self.sign, design, self.trend)
        if self.trend:
            assert times is not None
            assert history is not None
            return regression.poisson_process(names, self.sign, design, times, history, self.trend)
        if self.family == "exponential" and dataset.observations.total is not None:
            return regression.poisson(names, self.sign, design, *dataset.events_and_exposure)
        assert times is not None
        return regression.accelerated(names, self.sign, design, times, self.family)

    @cached_property
    def _by_group(self) -> tuple[Records, Exposures]:
        (dataset,), (design,) = self.datasets, self.designs
        assert self.frailty is not None
        if self.family == "exponential":
            counts, history = dataset.events_and_exposure, dataset.observations.history
            return frailty.of_rate(self.arguments, self.sign, design, counts, history, self.trend, self.frailty)
        assert dataset.observations.times is not None
        return frailty.of_weibull(self.arguments, design, dataset.observations.times, self.frailty)

    def of_group(self, group: str | None, typical: Array, values: Mapping[str, Array | float], seed: int) -> Array:
        """The parameter that the frailty moves, in one group or in a new one. `values` are the coefficients' draws."""
        assert self.frailty is not None
        names, (chains, draws) = list(self.frailty.groups), typical.shape
        expected = self._by_group[1].expected(names.index(group), values, (chains, draws)) if group in names else 0.0
        factor = self.frailty.draw(group, np.asarray(values[self.frailty.variance.name]), expected, seed)
        power = 1.0 if self.family == "exponential" else -1 / values[self.fields["shape"]]
        with np.errstate(over="ignore"):
            return np.asarray(np.clip(typical * factor**power, 1e-150, 1e150))

    @property
    def sign(self) -> int:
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
        dimension, row = self._dimension(key), self.row_in(self.scenario)

        def build(values: Values) -> Tensor:
            effects = [values[each.name] for effect in self.effects for each in effect.coefficients]
            log_speed, baseline = self.sign * regression.linear_predictor(effects, row), values[self.baselines[key]]
            value = baseline - log_speed if dimension is None else baseline * pt.exp(-dimension * log_speed)
            if self.trend and with_trend and self.scenario.time is not None:
                return self.trend.rate_at({**values, BASELINE: baseline}, value, self.scenario.time)
            return value

        return Derived(self.fields[key], REAL if dimension is None else POSITIVE, build)
