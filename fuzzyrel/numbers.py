"""Fuzzy numbers that go in: each is known by its cuts."""

import math
import numbers
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import skfuzzy
from numpy.typing import ArrayLike

from relmodels import InputError
from relmodels.errors import quote
from relmodels.parameters import Array


def check_levels(alpha: ArrayLike) -> Array:
    """Membership levels as floats, refused unless all are from 0 to 1."""
    levels = np.asarray(alpha)
    if levels.dtype.kind not in "fiu" or not np.all((levels >= 0) & (levels <= 1)):
        raise InputError(f"alpha must be levels from 0 to 1, not {quote(alpha)}.")
    return levels.astype(float)


def polygon_centroid(values: Array, memberships: Array) -> float:
    """The centre of the area under a membership function given by its vertices, from left to right.

    scikit-fuzzy is exact on a polygon's vertices, but gives 0 for a crisp number and loses very small scales, so it
    works here on a support mapped to [0, 1].
    """
    low, width = values[0], values[-1] - values[0]
    if width == 0:
        return float(low)
    return float(low + width * skfuzzy.defuzz((values - low) / width, memberships, "centroid"))


class FuzzyNumber(ABC):
    """A quantity known by nested intervals: the cut at α holds the values that are at least that plausible."""

    @abstractmethod
    def cut(self, alpha: ArrayLike) -> tuple[Any, Any]:
        """The lower and upper end at a level, or at each of an array of levels."""


@dataclass(frozen=True)
class Trapezoid(FuzzyNumber):
    """Surely from `a` to `d`, and most plausibly from `b` to `c`. Equal corners give triangles, intervals and numbers.

    Examples
    --------
    >>> from fuzzyrel import Trapezoid
    >>> print(*Trapezoid(1, 2, 3, 6).cut(0.5))
    1.5 4.5
    """

    a: float
    b: float
    c: float
    d: float

    def __post_init__(self) -> None:
        corners = [self.a, self.b, self.c, self.d]
        if not all(isinstance(x, numbers.Real) and not isinstance(x, bool) and math.isfinite(x) for x in corners):
            raise InputError(f"a trapezoid's corners must be finite numbers, not {quote(corners)}.")
        if corners != sorted(corners):
            raise InputError(f"a trapezoid's corners must be in rising order, not {quote(corners)}.")

    @property
    def _corners(self) -> Array:
        return np.array([self.a, self.b, self.c, self.d], dtype=float)

    def cut(self, alpha: ArrayLike) -> tuple[Any, Any]:
        """The lower and upper end at a level, or at each of an array of levels; in closed form, so on no grid."""
        levels = check_levels(alpha)
        lower, upper = (1 - levels) * self.a + levels * self.b, (1 - levels) * self.d + levels * self.c
        return np.clip(lower, self.a, self.b), np.clip(upper, self.c, self.d)

    def membership(self, value: ArrayLike) -> Any:
        """How plausible a value, or each of an array of values, is: from 0 to 1."""
        values = np.asarray(value, dtype=float)
        return skfuzzy.trapmf(values.ravel(), self._corners).reshape(values.shape)[()]

    def yager(self) -> float:
        """Yager's index: the mean over all levels of the cut's midpoint."""
        return float(self._corners.mean())

    def centroid(self) -> float:
        """The centre of the area under the membership function."""
        return polygon_centroid(self._corners, np.array([0.0, 1.0, 1.0, 0.0]))
