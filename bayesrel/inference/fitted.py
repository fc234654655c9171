"""A parameter's model at some values of its coefficients, in NumPy: for residuals, plots and forecasts."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from bayesrel.inference.family_fit import log_tail
from bayesrel.inference.parameter_model import ParameterModel
from bayesrel.inference.terms.kijima import Kijima
from bayesrel.inference.terms.term import Trend
from relmodels._backend.compiled import GRAPH_LOCK, BatchFunction
from relmodels.distributions import FAMILIES
from relmodels.parameters import Array


@dataclass(frozen=True)
class Fitted:
    """`values` has a column of draws for each of the parameter's `arguments`. Each result has a row for each draw.

    Rates and times are the baseline's, to which `speeds` bring a record or a scenario. A group's factor is 1.
    """

    parameter: ParameterModel
    values: Mapping[str, Array]

    @classmethod
    def of(cls, parameter: ParameterModel, known: Mapping[str, Array | float], places: np.ndarray) -> "Fitted":
        """At these flat `places` among the draws in `known`."""
        own = {name: np.ravel(known[name]) for name in parameter.arguments}
        return cls(parameter, {name: each[places % len(each), None] for name, each in own.items()})

    @property
    def size(self) -> int:
        return len(next(iter(self.values.values())))

    def speeds(self, design: Array) -> Array:
        """For each row of a design, the factor on the rate, or on the pace at which a life passes."""
        effects = [self.values[each.name] for effect in self.parameter.effects for each in effect.coefficients]
        linear = np.hstack([np.zeros((self.size, 0)), *effects]) @ np.atleast_2d(design).T
        return np.asarray(np.exp(self.parameter.sign * linear))

    @property
    def in_scenario(self) -> Array:
        """The speed under the scenario's covariates."""
        return self.speeds(self.parameter.row_in(self.parameter.scenario))

    def cumulative_hazard(self, t: Array) -> Array:
        """Of a life, up to each age."""
        return np.where(t > 0, -self._of_life("right_censored", t), 0.0)

    def hazard(self, t: Array) -> Array:
        return np.asarray(np.exp(self._of_life("ended", t) + self.cumulative_hazard(t)))

    def _of_life(self, way: str, t: Array) -> Array:
        family, baselines = self.parameter.family, self.parameter.baselines
        fields = [self.values[baselines[key]] for key in FAMILIES[family].FIELDS]
        return np.asarray(log_tail(family, way)([np.where(t > 0, t, 1.0), *fields], (self.size, t.shape[-1]))[0])

    def rate(self, t: Array) -> Array:
        """Under a trend, at each time. Under imperfect repair, that is a virtual age."""
        return self._of_trend(t, is_integral=False)

    def count(self, t: Array) -> Array:
        """The integral of that, from any fixed time."""
        return self._of_trend(t, is_integral=True)

    def _of_trend(self, t: Array, *, is_integral: bool) -> Array:
        trend = self.parameter.trend
        assert trend is not None
        inputs = [
            self.values[self.parameter.baselines["rate"]],
            *(self.values[each.name] for each in trend.coefficients),
        ]
        return np.asarray(_trend_function(trend, is_integral)([t, *inputs], (self.size, t.shape[-1]))[0])

    def virtual_ages(self) -> Array:
        """Under imperfect repair, at the start of each gap."""
        trend = self.parameter.trend
        assert isinstance(trend, Kijima)
        q, history = self.values[trend.q], trend.history
        if trend.IS_CUMULATIVE:
            return np.asarray(q * history.starts)
        ages, lengths = np.zeros((self.size, len(history.starts))), history.ends - history.starts
        gaps = trend.firsts
        while len(gaps := gaps[~trend.is_last[gaps]]):
            ages[:, gaps + 1] = q * (ages[:, gaps] + lengths[gaps])
            gaps = gaps + 1
        return ages


@functools.lru_cache(maxsize=16)
def _trend_function(trend: Trend, is_integral: bool) -> BatchFunction:
    with GRAPH_LOCK:
        t, rate, *own = (pt.dscalar() for _ in range(2 + len(trend.coefficients)))
        values = trend.named(rate, own)
        factor = trend.integral(values, t) if is_integral else pt.exp(trend.log_factor(values, t))
        return BatchFunction([t, rate, *own], rate * factor, derivatives=False)
