"""Boxes of parameter values, and the unit coordinates in which they are searched."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from relmodels.parameters import Array

type _Index = int | np.integer | slice | NDArray[np.integer] | NDArray[np.bool_] | None


@dataclass(frozen=True)
class Boxes:
    """Lower and upper corners, with parameters on the last axis.

    A positive range is mapped to [0, 1] by its logarithm and any other linearly, so a search does not depend on the
    time unit and sees every decade of a wide range.
    """

    lower: Array
    upper: Array

    def __getitem__(self, index: _Index | tuple[_Index, ...]) -> "Boxes":
        return Boxes(self.lower[index], self.upper[index])

    @cached_property
    def _decades(self) -> Array:
        """The logarithm of upper over lower; 0 where the map is linear."""
        with np.errstate(all="ignore"):
            return np.where(self.lower > 0, np.log(self.upper) - np.log(self.lower), 0.0)

    def point(self, unit: Array) -> Array:
        """Parameter values at unit coordinates. The faces of the box are met exactly."""
        span = self._decades
        inside = self.lower * np.exp(unit * span)
        if not (span > 0).all():
            inside = np.where(span > 0, inside, self.lower + unit * (self.upper - self.lower))
        return np.where(unit >= 1, self.upper, np.minimum(inside, self.upper))

    def unit(self, point: Array) -> Array:
        """Unit coordinates of the nearest point inside."""
        span, inside = self._decades, np.clip(point, self.lower, self.upper)
        with np.errstate(all="ignore"):
            unit = np.where(
                span > 0,
                (np.log(inside) - np.log(self.lower)) / span,
                (inside - self.lower) / (self.upper - self.lower),
            )
        return np.fmin(np.fmax(unit, 0), 1)  # 0 where the box has no width

    def jacobian(self, point: Array) -> Array:
        """The derivative of a point in its unit coordinates."""
        span = self._decades
        return point * span if (span > 0).all() else np.where(span > 0, point * span, self.upper - self.lower)
