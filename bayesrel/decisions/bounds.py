"""The bounds of the continuous variables, and the unit coordinates in which they are searched."""

from dataclasses import dataclass

import numpy as np

from fuzzyrel.alpha_cuts.box import Boxes
from relmodels.parameters import Array

_SMALLEST = 1e-12  # of a range from 0, down to which every decade is searched


@dataclass(frozen=True)
class Bounds:
    """A positive range is mapped by its logarithm. One from 0 is too, but linearly below its `linear_threshold`."""

    lower: Array
    upper: Array
    linear_threshold: Array

    @classmethod
    def of(cls, lower: Array, upper: Array) -> "Bounds":
        return cls(lower, upper, np.where(lower == 0, _SMALLEST * upper, 0.0))

    def around(self, point: Array) -> "Bounds":
        """For a local search, whose steps should suit the point's size, and which must be able to reach 0."""
        linear_threshold = np.where(point > 0, point / 4, 1e-3 * self.upper)
        return Bounds(self.lower, self.upper, np.where(self.lower == 0, linear_threshold, 0.0))

    @property
    def _shifted(self) -> Boxes:
        return Boxes(self.lower + self.linear_threshold, self.upper + self.linear_threshold)

    def point(self, unit: Array) -> Array:
        inside = np.clip(self._shifted.point(unit) - self.linear_threshold, self.lower, self.upper)
        return np.where(unit >= 1, self.upper, np.where(unit <= 0, self.lower, inside))

    def unit(self, point: Array) -> Array:
        return self._shifted.unit(point + self.linear_threshold)

    def jacobian(self, point: Array) -> Array:
        """The derivative of a point in its unit coordinates."""
        return self._shifted.jacobian(point + self.linear_threshold)
