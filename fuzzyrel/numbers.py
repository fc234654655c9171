"""Fuzzy numbers that go in: each is known by its cuts."""

import itertools
import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Protocol, cast

import numpy as np
import skfuzzy
from numpy.typing import ArrayLike
from scipy.special import exprel

from fuzzyrel import display
from relmodels import InputError
from relmodels.aliases import Numbers
from relmodels.errors import quote
from relmodels.parameters import Array

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_STEPS = 24  # along a curved side


def check_levels(alpha: ArrayLike) -> Array:
    """Membership levels as floats, refused unless all are from 0 to 1."""
    levels = np.asarray(alpha)
    if levels.dtype.kind not in "fiu" or not np.all((levels >= 0) & (levels <= 1)):
        raise InputError(f"alpha must be levels from 0 to 1, not {quote(alpha)}.")
    return levels.astype(float)


class FuzzyNumber(ABC):
    """A quantity known by nested intervals: the cut at α holds the values that are at least that plausible."""

    @abstractmethod
    def cut(self, alpha: ArrayLike) -> tuple[Numbers, Numbers]:
        """The lower and upper end at a level, or at each of an array of levels."""

    @property
    def bends(self) -> Array:
        """The levels at which an end of the cut changes its course."""
        return np.zeros(0)


class Polygon(FuzzyNumber):
    """One whose membership function is made of straight lines. Its summaries are in closed form, so on no grid."""

    _MEMBERSHIPS: ClassVar[tuple[float, ...]]

    @property
    def vertices(self) -> tuple[Array, Array]:
        """Values and memberships from left to right, from 0 up to 1 and down to 0."""
        return np.array(list(vars(self).values()), dtype=float), np.array(self._MEMBERSHIPS)

    @property
    def bends(self) -> Array:
        return np.unique(self.vertices[1])

    def _check(self, owner: str) -> None:
        corners = list(vars(self).values())
        if not all(map(_is_number, corners)):
            raise InputError(f"{owner} must be finite numbers, not {quote(corners)}.")
        if corners != sorted(corners):
            raise InputError(f"{owner} must be in rising order, not {quote(corners)}.")

    def cut(self, alpha: ArrayLike) -> tuple[Numbers, Numbers]:
        """The lower and upper end at a level, or at each of an array of levels."""
        levels, (values, memberships) = check_levels(alpha), self.vertices
        return _first_reaching(values, memberships, levels), -_first_reaching(
            -values[::-1], memberships[::-1], levels
        ) + 0.0

    def membership(self, value: ArrayLike) -> Numbers:
        """How plausible a value, or each of an array of values, is: from 0 to 1."""
        (values, memberships), at = self.vertices, np.asarray(value, dtype=float)
        peak = int(memberships.argmax())
        rising = np.interp(at, values[: peak + 1], memberships[: peak + 1])
        return np.minimum(rising, np.interp(-at, -values[peak:][::-1], memberships[peak:][::-1]))[()]

    def to_frame(self) -> "pd.DataFrame":
        """The `lower` and `upper` end of the cut at each level where the membership function has a vertex."""
        return display.cut_frame(self.bends, *self.cut(self.bends))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the membership function, and return the matplotlib axes."""
        return display.draw_membership(*self.vertices, "value", ax)

    def _repr_html_(self) -> str:
        return display.frame_html(repr(self), self.to_frame())

    def yager(self) -> float:
        """Yager's index: the mean over all levels of the cut's midpoint."""
        values, memberships = self.vertices
        return float(np.abs(np.diff(memberships)) @ (values[:-1] / 4 + values[1:] / 4))

    def centroid(self) -> float:
        """The centre of the area under the membership function."""
        # scikit-fuzzy is exact on a polygon's vertices, but gives 0 for a crisp number and loses very small scales.
        values, memberships = self.vertices
        low, width = values[0], values[-1] - values[0]
        return float(low + width * skfuzzy.defuzz((values - low) / width, memberships, "centroid") if width else low)

    def mean_of_maxima(self) -> float:
        """The middle of the fully plausible values."""
        return float(sum(self.cut(1.0)) / 2)

    def to_skfuzzy(self, universe: ArrayLike | None = None) -> tuple[Array, Array]:
        """scikit-fuzzy's pair of arrays: a `universe`, by default with every vertex, and the memberships on it."""
        return sampled(self, self.vertices[0], universe)

    def __rtruediv__(self, numerator: float) -> "Reciprocal":
        if not _is_number(numerator) or numerator <= 0:
            return NotImplemented
        if not self.vertices[0][0] > 0:
            raise InputError(f"a fuzzy divisor must be above 0, but this one starts at {self.vertices[0][0]:g}.")
        return Reciprocal(float(numerator), self)


@dataclass(frozen=True)
class Reciprocal(Polygon):
    """What ``numerator / number`` gives, such as the rate for a trapezoid of mean times.

    Its sides are hyperbolas. Its cuts, memberships and indices are exact, and its `vertices` lie along them.
    """

    numerator: float
    number: Polygon

    @property
    def vertices(self) -> tuple[Array, Array]:
        values, memberships = self.number.vertices
        found, levels = [values[:1]], [memberships[:1]]
        for (first, last), ends in zip(itertools.pairwise(values), itertools.pairwise(memberships), strict=True):
            is_curved = first < last and ends[0] != ends[1]
            found.append(np.geomspace(first, last, _STEPS + 1)[1:] if is_curved else np.array([last]))
            levels.append(np.interp(found[-1], [first, last], ends) if is_curved else np.array([ends[1]]))
        return self.numerator / np.concatenate(found)[::-1], np.concatenate(levels)[::-1]

    @property
    def bends(self) -> Array:
        return self.number.bends

    def cut(self, alpha: ArrayLike) -> tuple[Numbers, Numbers]:
        lower, upper = self.number.cut(alpha)
        return self.numerator / upper, self.numerator / lower

    def membership(self, value: ArrayLike) -> Numbers:
        with np.errstate(divide="ignore"):
            return self.number.membership(self.numerator / np.asarray(value, dtype=float))

    def _sides(self) -> tuple[Array, Array, Array]:
        """For each straight piece of the number: its rise, and the means of the reciprocal and of its square."""
        values, memberships = self.number.vertices
        first, last = self.numerator / values[:-1], self.numerator / values[1:]
        return np.diff(memberships), first / exprel(np.log(first / last)), first * last

    def yager(self) -> float:
        rises, means, _ = self._sides()
        return float(np.abs(rises) @ means / 2)

    def centroid(self) -> float:
        rises, means, squares = self._sides()
        low, high = self.cut(0.0)
        return float(rises @ squares / 2 / (rises @ means) if high > low * (1 + 1e-6) else self.yager())


class _HasMembership(Protocol):
    def membership(self, value: ArrayLike) -> Numbers: ...


def sampled(number: _HasMembership, vertices: Array, universe: ArrayLike | None) -> tuple[Array, Array]:
    """Even steps are added to the vertices, since some of scikit-fuzzy's functions take no account of spacing."""
    if universe is None:
        finite = vertices[np.isfinite(vertices)]
        universe = np.union1d(finite, np.linspace(finite.min(), finite.max(), 1_001)) if len(finite) else finite
    values = np.asarray(universe, dtype=float)
    return values, number.membership(values)


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def _first_reaching(values: Array, memberships: Array, levels: Array) -> Array:
    """Where a polygon that starts at 0 first reaches each level."""
    after = np.maximum(np.searchsorted(np.maximum.accumulate(memberships), levels), 1)
    share = (levels - memberships[after - 1]) / (memberships[after] - memberships[after - 1])
    return cast(
        "Array", np.clip((1 - share) * values[after - 1] + share * values[after], values[after - 1], values[after])
    )


@dataclass(frozen=True)
class Trapezoid(Polygon):
    """Surely from `a` to `d`, and most plausibly from `b` to `c`. Corners may be equal.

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
    _MEMBERSHIPS = (0.0, 1.0, 1.0, 0.0)

    def __post_init__(self) -> None:
        self._check("a trapezoid's corners")


@dataclass(frozen=True)
class Triangle(Polygon):
    """Surely from `low` to `high`, and most plausibly `peak`."""

    low: float
    peak: float
    high: float
    _MEMBERSHIPS = (0.0, 1.0, 0.0)

    def __post_init__(self) -> None:
        self._check("a triangle's corners")


@dataclass(frozen=True)
class Interval(Polygon):
    """Anywhere from `low` to `high`, with no value more plausible than another."""

    low: float
    high: float

    def __post_init__(self) -> None:
        self._check("an interval's ends")

    @property
    def vertices(self) -> tuple[Array, Array]:
        return Trapezoid(self.low, self.low, self.high, self.high).vertices


@dataclass(frozen=True, init=False)
class PiecewiseLinear(Polygon):
    """Straight lines through `memberships` at rising `values`, and 0 outside them. They rise to 1 and then fall.

    Examples
    --------
    >>> from fuzzyrel import PiecewiseLinear
    >>> print(*PiecewiseLinear([1, 2, 3, 9], [0, 1, 0.25, 0]).cut(0.125))
    1.125 6.0
    """

    values: tuple[float, ...]
    memberships: tuple[float, ...]

    def __init__(self, values: ArrayLike, memberships: ArrayLike) -> None:
        at, grades = _flat("values", values), _flat("memberships", memberships)
        if len(at) != len(grades):
            raise InputError(f"there are {len(at):,} values, but {len(grades):,} memberships.")
        if (falls := np.diff(at) < 0).any():
            raise InputError(f"the values must be in rising order, but {at[falls.argmax() + 1]:.12g} comes too late.")
        if grades.min() < 0 or abs(grades.max() - 1) > 1e-9:
            raise InputError(
                f"the memberships must be from 0 to 1 and reach 1, but run from {grades.min():.12g} to "
                f"{grades.max():.12g}. If a grid has missed the peak, divide them by the largest."
            )
        grades = np.where(grades > 1 - 1e-9, 1.0, grades)
        hull = np.minimum(np.maximum.accumulate(grades), np.maximum.accumulate(grades[::-1])[::-1])
        if (dips := hull - grades > 1e-9).any():
            raise InputError(
                f"the memberships must rise to one peak and then fall, but they dip at {at[dips.argmax()]:.12g}."
            )
        object.__setattr__(self, "values", tuple(at.tolist()))
        object.__setattr__(self, "memberships", tuple(hull.tolist()))

    @property
    def vertices(self) -> tuple[Array, Array]:
        values, memberships = np.pad(self.values, 1, mode="edge"), np.pad(self.memberships, 1)
        first, *_, last = np.repeat(np.flatnonzero(memberships), 2)
        return values[first - 1 : last + 2], memberships[first - 1 : last + 2]


def _flat(name: str, given: ArrayLike) -> Array:
    entries = given.tolist() if isinstance(given, np.ndarray) else cast("Sequence[object]", given)
    if not isinstance(entries, list | tuple | range) or not entries or not all(map(_is_number, entries)):
        raise InputError(f"the {name} must be a flat list of finite numbers, not {quote(given)}.")
    return np.array(entries, dtype=float)


def from_skfuzzy(universe: ArrayLike, memberships: ArrayLike) -> PiecewiseLinear:
    """The number that scikit-fuzzy's pair of arrays describes, with straight lines between their points.

    Examples
    --------
    >>> import numpy as np, skfuzzy
    >>> from fuzzyrel import from_skfuzzy
    >>> universe = np.arange(11.0)
    >>> from_skfuzzy(universe, skfuzzy.trimf(universe, [2, 4, 8]))
    PiecewiseLinear(values=(2.0, 4.0, 8.0), memberships=(0.0, 1.0, 0.0))
    """
    values, grades = PiecewiseLinear(universe, memberships).vertices
    with np.errstate(all="ignore"):
        gradients = np.diff(grades) / np.diff(values)
    is_corner = np.concatenate([[True], ~np.isclose(gradients[1:], gradients[:-1], rtol=1e-10, atol=0), [True]])
    return PiecewiseLinear(values[is_corner], grades[is_corner])
