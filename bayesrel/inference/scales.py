"""The unbounded scale on which a parameter is searched for and sampled: its logarithm, its logit, or itself."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit


class Scale(NamedTuple):
    """The range of a parameter. Its free scale is the one that PyMC takes for that range."""

    low: float
    high: float

    def free(self, value: Any) -> Any:
        if self.low == -math.inf:
            return value
        with np.errstate(divide="ignore"):
            free = np.log(value - self.low) - (np.log(self.high - value) if self.high < math.inf else 0.0)
        return np.clip(free, -700, 700 if self.high == math.inf else 36)

    def value(self, free: Any) -> Any:
        if self.low == -math.inf:
            return free
        if self.high == math.inf:
            return self.low + np.exp(np.clip(free, -700, 700))
        return self.low + (self.high - self.low) * expit(free)

    def slope(self, free: Any) -> Any:
        """The derivative of the value in the free one."""
        if self.low == -math.inf:
            return np.ones_like(free)
        if self.high == math.inf:
            return np.exp(np.clip(free, -700, 700))
        return (self.high - self.low) * expit(free) * expit(-free)


POSITIVE, SHARE, REAL = Scale(0.0, math.inf), Scale(0.0, 1.0), Scale(-math.inf, math.inf)
