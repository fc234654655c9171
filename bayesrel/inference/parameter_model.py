"""A parameter as a model: a baseline, and terms that add on the log scale. On a distribution, the terms scale time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytensor.tensor as pt

from bayesrel.inference.joint import Derived, Likelihood, Member
from bayesrel.inference.likelihoods import regression
from bayesrel.inference.terms.term import Coefficient, Effect, Trend, Values
from bayesrel.inference.transforms import POSITIVE, REAL
from bayesrel.logs.evidence import Observations
from relmodels.distributions import FAMILIES
from relmodels.parameters import Array

_MANY_RECORDS = 2_000


def events_and_exposure(seen: Observations) -> tuple[Array, Array]:
    """Of each record."""
    if seen.counts is not None:
        return seen.counts
    assert seen.times is not None
    return seen.times.weight * seen.times.ended, seen.times.weight * seen.times.watched


@dataclass(frozen=True)
class ParameterModel:
    """`fields` gives the system's parameter for each field of `family`; a plain rate is an exponential's.

    The system's parameters are the values in the scenario, at `time` under a trend. The baseline is the value at the
    centre of the data, where it is best known, unless the model is `anchored` by a prior on the scenario's value.
    """

    name: str
    family: str
    fields: Mapping[str, str]
    observations: Sequence[Observations]
    effects: Sequence[Effect]
    trend: Trend | None
    time: float
    anchored: bool

    @property
    def is_rate(self) -> bool:
        return self.name in self.fields.values()

    @property
    def baselines(self) -> dict[str, str]:
        """The name under which each field is sampled. A shape is the same everywhere, so keeps its own."""
        moved = [key for key in self.fields if FAMILIES[self.family].FIELDS[key].dimension != 0 and not self.anchored]
        return {key: f"{flat}:baseline" if key in moved else flat for key, flat in self.fields.items()}

    @property
    def members(self) -> list[Member]:
        """Those of the terms."""
        found = [each for effect in self.effects for each in effect.members]
        return found + self.trend.members if self.trend else found

    @cached_property
    def _design(self) -> tuple[Array, Array]:
        """A row for each record, and the scenario's."""
        count = sum(len(events_and_exposure(each)[0]) for each in self.observations)
        rows = np.hstack([np.zeros((count, 0)), *(each.design for each in self.effects)])
        scenario = np.concatenate([np.zeros(0), *(each.at_scenario for each in self.effects)])
        return (rows - scenario, 0 * scenario) if self.anchored else (rows, scenario)

    def _log_life(self, values: Values, design: Array) -> pt.TensorVariable:
        """An effect on a rate is the opposite effect on a life."""
        total = pt.as_tensor(np.zeros(design.shape[:-1]))
        for member, column in zip((each for effect in self.effects for each in effect.members), design.T, strict=True):
            total = total + values[member.name] * column
        return -total if self.is_rate else total

    def _in_scenario(self, key: str, *, with_trend: bool = True) -> Derived:
        dimension = FAMILIES[self.family].FIELDS[key].dimension

        def build(values: Values) -> pt.TensorVariable:
            shift, baseline = self._log_life(values, self._design[1]), values[self.baselines[key]]
            if self.trend and with_trend:
                shift = shift - self.trend.log_factor(values, self.time)
            return baseline + shift if dimension is None else baseline * pt.exp(dimension * shift)

        return Derived(self.fields[key], REAL if dimension is None else POSITIVE, build)

    @cached_property
    def scenario_values(self) -> dict[str, Derived]:
        """The system's parameters that are not themselves sampled."""
        return {flat: self._in_scenario(key) for key, flat in self.fields.items() if self.baselines[key] != flat}

    @cached_property
    def coefficients(self) -> list[Coefficient]:
        found = [each for effect in self.effects for each in effect.coefficients]
        return [*self.trend.coefficients(self._in_scenario("rate", with_trend=False)), *found] if self.trend else found

    def likelihood(self) -> Likelihood:
        design, strata = np.unique(self._design[0], axis=0, return_inverse=True)
        sizes = [len(events_and_exposure(each)[0]) for each in self.observations]
        parts = list(map(self._part, self.observations, np.split(strata.ravel(), np.cumsum(sizes)[:-1])))

        def build(values: Values) -> pt.TensorVariable:
            fields, log_life = (
                {key: values[name] for key, name in self.baselines.items()},
                self._log_life(values, design),
            )
            return pt.add(*(part(fields, log_life, values) for part in parts), 0.0)

        names = (*self.baselines.values(), *(each.name for each in self.members))
        derived = (*self.scenario_values.values(), *(each.value for each in self.coefficients))
        return Likelihood(f"{self.name}:regression", names, build, sum(sizes) > _MANY_RECORDS, derived)

    def _part(self, seen: Observations, strata: np.ndarray) -> regression.Expression:
        if self.trend:
            assert seen.times is not None
            assert seen.history is not None
            return regression.poisson_process(strata, seen.times, seen.history, self.trend)
        if self.family == "exponential" and seen.total is not None:
            return regression.poisson(strata, *events_and_exposure(seen), are_counts=seen.counts is not None)
        assert seen.times is not None
        return regression.accelerated(strata, seen.times, self.family)
