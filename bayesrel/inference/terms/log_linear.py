"""The log-linear process (Cox and Lewis 1966): the rate changes by the same factor in equal times."""

import numpy as np
import pytensor.tensor as pt

from bayesrel.inference.joint import Derived, Member
from bayesrel.inference.priors import Normal
from bayesrel.inference.terms.term import PRIOR_SD, Coefficient, Trend, Values
from bayesrel.inference.transforms import REAL
from relmodels.parameters import Array


class LogLinear(Trend):
    """What is sampled is the change in the log rate over the whole log."""

    TITLE = "a log-linear trend"

    @property
    def members(self) -> list[Member]:
        return [Member(f"{self.name}:change", Normal(0.0, PRIOR_SD), None, 0.0, is_internal=True)]

    def _slope(self, values: Values) -> pt.TensorVariable:
        return values[f"{self.name}:change"] / np.float64(self.span)

    def coefficients(self, rate: Derived) -> list[Coefficient]:
        slope, prior = Derived(f"{self.name}.slope", REAL, self._slope), Normal(0.0, PRIOR_SD / self.span)
        return [Coefficient(slope, "change in the log of the rate in a unit of time", prior=prior)]

    def log_factor(self, values: Values, t: Array | float) -> pt.TensorVariable:
        return self._slope(values) * (np.float64(t) - self.reference)

    def integral(self, values: Values, t: Array) -> pt.TensorVariable:
        x = self.log_factor(values, t)
        is_small = pt.abs(x) < 1e-4
        safe = pt.switch(is_small, 1.0, x)
        return (t - self.reference) * pt.switch(is_small, 1 + x / 2 + x**2 / 6, pt.expm1(safe) / safe)
