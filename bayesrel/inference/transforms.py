"""The unconstrained scale on which a parameter is searched for and sampled: its logarithm, its logit, or itself."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit


class Transform(NamedTuple):
    """The range of a parameter. Its unconstrained scale is the one that PyMC takes for that range."""

    low: float
    high: float

    def forward(self, value: Any) -> Any:
        if self.low == -math.inf:
            return value
        with np.errstate(divide="ignore"):
            unconstrained = np.log(value - self.low) - (np.log(self.high - value) if self.high < math.inf else 0.0)
        return np.clip(unconstrained, -700, 700 if self.high == math.inf else 36)

    def backward(self, unconstrained: Any) -> Any:
        if self.low == -math.inf:
            return unconstrained
        if self.high == math.inf:
            return self.low + np.exp(np.clip(unconstrained, -700, 700))
        return self.low + (self.high - self.low) * expit(unconstrained)

    def derivative(self, unconstrained: Any) -> Any:
        """Of the value, with respect to the unconstrained one."""
        if self.low == -math.inf:
            return np.ones_like(unconstrained)
        if self.high == math.inf:
            return np.exp(np.clip(unconstrained, -700, 700))
        return (self.high - self.low) * expit(unconstrained) * expit(-unconstrained)


POSITIVE, PROBABILITY, REAL = Transform(0.0, math.inf), Transform(0.0, 1.0), Transform(-math.inf, math.inf)
