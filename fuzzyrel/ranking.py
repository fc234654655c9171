"""Fuzzy alternatives in order, with how sure that order is."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple, cast

import numpy as np

from fuzzyrel.membership import FuzzyMeasure
from fuzzyrel.numbers import Interval, Polygon
from relmodels import InputError
from relmodels.errors import quote, unknown

_INDICES = ("yager", "centroid", "mean_of_maxima")


class Ranked(NamedTuple):
    """An alternative's `index`, the `possibility` that no other is better, and the `necessity` that all are worse."""

    name: Hashable
    index: float  # type: ignore[assignment]
    possibility: float
    necessity: float


def rank[Name: Hashable](
    alternatives: Mapping[Name, Polygon | FuzzyMeasure | float], /, *, by: str = "yager", sense: str = "max"
) -> list[Ranked]:
    """The alternatives from best to worst. Those that tie keep their order.

    The degrees are those of Dubois and Prade (1983). They let each alternative vary by itself, so where two share a
    fuzzy parameter they understate how sure the order is: then propagate their difference.

    Parameters
    ----------
    alternatives
        By name, each a fuzzy number, a `FuzzyMeasure` or a plain number.
    by
        ``"yager"``, ``"centroid"`` or ``"mean_of_maxima"``.
    sense
        ``"max"`` if more is better, or ``"min"``.

    Examples
    --------
    >>> from fuzzyrel import Triangle, rank
    >>> rank({"old": Triangle(1, 2, 3), "new": Triangle(2, 3, 4)})[0]
    Ranked(name='new', index=3.0, possibility=1.0, necessity=0.5)
    """
    if by not in _INDICES:
        raise InputError(f"by: {unknown('index', by, _INDICES)}")
    if sense not in ("min", "max"):
        raise InputError(unknown("sense", sense, ("min", "max")))
    if not isinstance(alternatives, Mapping) or not alternatives:
        raise InputError(f"rank takes a dict of one alternative or more, by name, not {quote(alternatives)}.")
    numbers = {name: _checked(name, each) for name, each in alternatives.items()}

    def as_good(one: Name, other: Name) -> float:
        return _can_reach(*(numbers[each] for each in ((one, other) if sense == "max" else (other, one))))

    found = [
        Ranked(
            name,
            float(getattr(number, by)()),
            min((as_good(name, other) for other in numbers if other != name), default=1.0),
            1 - max((as_good(other, name) for other in numbers if other != name), default=0.0),
        )
        for name, number in numbers.items()
    ]
    for each in found:
        if not np.isfinite(each.index) and sum(not np.isfinite(other.index) for other in found) > 1:
            raise InputError(f'{quote(each.name)} is not alone in having no finite index. Rank by="mean_of_maxima".')
    return sorted(found, key=lambda each: each.index, reverse=sense == "max")


def _checked(name: object, number: object) -> Polygon | FuzzyMeasure:
    if isinstance(number, Polygon) or (isinstance(number, FuzzyMeasure) and number.lower.ndim == 1):
        return number
    try:
        return Interval(cast("float", number), cast("float", number))  # which checks it
    except InputError:
        raise InputError(f"the alternative {quote(name)} must be one fuzzy or plain number, at one time.") from None


def _can_reach(one: Polygon | FuzzyMeasure, other: Polygon | FuzzyMeasure) -> float:
    """The highest level at which the first can be at least the second."""
    low, high = 0.0, 1.0
    if one.cut(high)[1] >= other.cut(high)[0]:
        return high
    for _ in range(44):
        middle = (low + high) / 2
        low, high = (middle, high) if one.cut(middle)[1] >= other.cut(middle)[0] else (low, middle)
    return round(low, 12)
