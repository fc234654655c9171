"""The log-linear process (Cox and Lewis 1966): the rate changes by the same factor in equal times."""

import numpy as np
import pytensor.tensor as pt

from bayesrel.inference.coefficient import Coefficient, Derived, Values
from bayesrel.inference.priors import Normal
from bayesrel.inference.terms.term import PRIOR_SD, Trend
from bayesrel.inference.transforms import REAL
from relmodels.aliases import Tensor


class LogLinear(Trend):
    """What is sampled is the change in the log rate over the whole log."""

    TITLE = "a log-linear trend"

    @property
    def coefficients(self) -> list[Coefficient]:
        return [Coefficient(f"{self.name}:change", Normal(0.0, PRIOR_SD), start=0.0, is_internal=True)]

    def _slope(self, values: Values) -> Tensor:
        return values[f"{self.name}:change"] / np.float64(self.span)

    def reported(self, rate: Derived) -> list[Derived]:
        meaning, prior = "change in the log of the rate in a unit of time", Normal(0.0, PRIOR_SD / self.span)
        return [Derived(f"{self.name}.slope", REAL, self._slope, meaning, prior=prior)]

    def log_factor(self, values: Values, t: Tensor) -> Tensor:
        return self._slope(values) * (t - np.float64(self.reference))

    def integral(self, values: Values, t: Tensor) -> Tensor:
        x = self.log_factor(values, t)
        is_small = pt.abs(x) < 1e-4
        safe = pt.switch(is_small, 1.0, x)
        return (t - np.float64(self.reference)) * pt.switch(is_small, 1 + x / 2 + x**2 / 6, pt.expm1(safe) / safe)
