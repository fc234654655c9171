"""A measure as the programs see it: a function of points with the parameters on the last axis, and what it costs."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from relmodels import InputError, System
from relmodels.core.formula import Formula
from relmodels.errors import listing
from relmodels.parameters import Array

_NEARLY_ZERO = 1e-100
_MANY_PARAMETERS = 32


class Effort(NamedTuple):
    """How hard to search, for a measure that takes less than some `seconds` a point.

    Every corner is screened up to `all_corners` parameters; beyond, gradient signs lead to the right one. A scan tries
    `scanned` values of each parameter. Where there are several extremes, a round of restarts has `restarts` of them.
    A search that is not `thorough` takes few levels from scratch, and rests once its step is down to `last_step`.
    """

    seconds: float
    spread: int
    all_corners: int
    starts: int
    scanned: int
    restarts: int
    max_steps: int
    last_step: float
    thorough: bool


_EFFORTS = (
    Effort(1e-5, 256, all_corners=6, starts=6, scanned=97, restarts=24, max_steps=120, last_step=1e-9, thorough=True),
    Effort(1e-4, 128, all_corners=6, starts=4, scanned=9, restarts=6, max_steps=80, last_step=1e-9, thorough=True),
    Effort(1e-3, 16, all_corners=5, starts=2, scanned=3, restarts=2, max_steps=80, last_step=1e-9, thorough=True),
    Effort(math.inf, 16, all_corners=4, starts=2, scanned=3, restarts=0, max_steps=60, last_step=2e-4, thorough=False),
)


@dataclass(frozen=True)
class Objective:
    """Its values, the same with its gradient, seconds a point, and the number of parameters."""

    value: Callable[[Array], Array]
    gradient: Callable[[Array], tuple[Array, Array]]
    cost: float
    size: int = 1

    @property
    def effort(self) -> Effort:
        """A scan's time and memory grow with the square of the number of parameters."""
        seconds = self.cost * max(self.size / _MANY_PARAMETERS, 1) ** 2
        return next(each for each in _EFFORTS if seconds < each.seconds)

    @classmethod
    def of(cls, system: System, measure: str, sizes: Mapping[str, float], crisp: Mapping[str, object]) -> "Objective":
        """A measure, written with its argument, in the parameters that have `sizes`."""
        names = list(sizes)

        def at(points: Array) -> dict[str, object]:
            return {**crisp, **dict(zip(names, np.moveaxis(points, -1, 0), strict=True))}

        def value(points: Array) -> Array:
            try:
                return cast("Array", system.evaluate(measure, parameters=at(points)))
            except InputError:
                if points.all():
                    raise
                if isinstance(system, Formula):
                    _check_limit(lambda each: system.evaluate(measure, parameters=at(each)), points, sizes)
                return _as_limit(system.evaluate(measure, parameters=at(_off_zero(points))), points)

        def gradient(points: Array) -> tuple[Array, Array]:
            try:
                found, gradients = system.gradient(measure, at(points))
            except InputError:
                found, gradients = value(points), system.gradient(measure, at(_off_zero(points)))[1]
            return found, np.moveaxis(np.array([gradients[name] for name in names]), 0, -1)

        return cls(value, gradient, system.cost(measure), len(names))


def _off_zero(points: Array) -> Array:
    """A support may start at 0, where a measure can be 0 / 0. Its limit is then taken from just inside."""
    return np.where(points == 0, _NEARLY_ZERO, points)


def _check_limit(value: Callable[[Array], Array], points: Array, sizes: Mapping[str, float]) -> None:
    """A user's formula may cancel near 0. It then settles towards one value on the way, and arrives at another."""
    edge = points[(points == 0).any(axis=-1)]
    steps = np.array([1e-2, 1e-3, 1e-4, _NEARLY_ZERO])[:, None, None] * list(sizes.values())
    far, nearer, near, there = value(np.where(edge == 0, steps, edge))
    with np.errstate(invalid="ignore"):
        step = np.abs(near - nearer)
        lost = (5 * step < np.abs(nearer - far)) & (np.abs(there - near) > 3 * step + 1e-9 * np.abs(near))
    if lost.any():
        zeros = listing(name for name, x in zip(sizes, edge[lost.argmax()], strict=True) if x == 0)
        raise InputError(
            f"the function has no value where {zeros} is 0, and loses its digits near there. "
            "Write differences such as 1 - exp(-x) with expm1 or log1p, or start the support above 0."
        )


def _as_limit(values: Array, points: Array) -> Array:
    """Values from just inside, with those that only `_NEARLY_ZERO` keeps from 0 or infinity taken there."""
    size, edge = np.abs(values), (points == 0).any(axis=-1)
    vanishing, exploding = edge & (size < _NEARLY_ZERO**0.6), edge & (size > _NEARLY_ZERO**-0.6)
    return np.select([vanishing, exploding], [0.0, np.copysign(np.inf, values)], values)
