"""A distribution as a start vector and a matrix, whose survival function is ``start @ expm(rates * t) @ ones``.

A phase-type distribution has that form. Any other is projected on the orthogonal functions of Takenaka and Malmquist,
which are Laguerre's when their rates are equal. Here the rates spread as widely as the distribution's quantiles do,
which fits a distribution with a long tail, or a density that is infinite at 0, some hundred times better. Entries may
be negative.
"""

import functools
from typing import NamedTuple, cast

import numpy as np
import pytensor.tensor as pt
from numpy.polynomial import chebyshev
from numpy.typing import NDArray
from scipy.linalg import expm

from relmodels.accuracy import checked
from relmodels.aliases import Array, Tensor, TensorLike
from relmodels.distributions import Distribution

_LEVELS = np.array([0.05, 0.5, 0.999, 1 - 1e-6])
_WIDEST = 10  # log of the fastest rate over the middle one
_SPREADS = 32  # at which the projection is tabulated
_NODES_A_TERM = 12


class Form(NamedTuple):
    start: Tensor
    rates: Tensor
    exits: Tensor
    size: int


NEVER = Form(np.ones(1), np.zeros((1, 1)), np.zeros(1), 1)


def expanded(distribution: Distribution, terms: int) -> Form:
    """With the distribution's own mean and variance, however few the `terms`."""
    if distribution.is_phase_type:
        return _of_phases(distribution)
    spread, middle = _placement(distribution, terms)
    times, table = _projection(terms)
    weights = pt.cos(np.arange(_SPREADS) * pt.arccos(2 * spread - 1))
    start = weights @ (distribution.survival(times / middle) @ table).reshape((_SPREADS, terms))
    rates, mean = pt.exp(spread * _logs(terms)), distribution.mean * middle
    start = _with_moments(start, rates, [1.0, mean, (mean**2 + distribution.variance * middle**2) / 2])
    return Form(start, _pattern(terms) * rates * middle, (2 * pt.cumsum(rates) - rates) * middle, terms)


def _placement(distribution: Distribution, terms: int) -> tuple[Tensor, Tensor]:
    """The rates' spread, from 0 to 1, and their middle.

    The constants minimise the error over Weibull, gamma, lognormal and inverse Gaussian distributions with coefficients
    of variation from 0.1 to 7, for 9 to 24 terms.
    """
    logs = pt.log(distribution.quantile(_LEVELS))
    below, above, share = logs @ np.array([-1.0, 1, 0, 0]), logs @ np.array([0, -1, 0.28, 0.72]), terms / 12
    width = ((0.078 * below + 0.129 * above) * share**0.12) ** 2
    sharpness = 1 / pt.sqrt(((below + above) / (15.5 * share**0.44)) ** 2 + (1.4 * terms) ** -2)
    middle = (0.96 + sharpness) * pt.exp((below - above) / 2 - logs[1])
    cause = "a distribution of gaps spans too many decades for its expansion. Raise refinement."
    return width / (1 + width), checked(middle, (below + above) / terms**0.5, warn=3.6, refuse=6, cause=cause)


def _logs(terms: int) -> Array:
    return np.linspace(_WIDEST, -_WIDEST, terms)


def _pattern(terms: int) -> Array:
    return np.eye(terms) - 2 * np.tri(terms)


@functools.cache
def _projection(terms: int) -> tuple[Array, NDArray[np.floating]]:
    """Times, and what takes the survival at them to the start vector, as a Chebyshev series in the spread."""
    steps, step = np.linspace(-3.3, 2.7, _NODES_A_TERM * terms, retstep=True)
    times = np.exp(2.4 + 1.5 * np.sinh(steps))
    weights = times * 1.5 * np.cosh(steps) * step

    def at(point: float) -> Array:
        rates = np.exp((point + 1) / 2 * _logs(terms))
        functions = expm(_pattern(terms) * rates * np.minimum(times, 10 * terms / rates.min())[:, None, None]).sum(-1)
        return cast("Array", (2 * rates * functions * weights[:, None]).ravel())

    points = chebyshev.chebpts1(_SPREADS)
    series = chebyshev.chebfit(points, [at(point) for point in points], _SPREADS - 1)
    return times, series.reshape(_SPREADS, len(times), terms).swapaxes(0, 1).reshape(len(times), -1)


def _with_moments(start: TensorLike, rates: TensorLike, targets: list[TensorLike]) -> Tensor:
    """The least change that gives the survival function these values: at 0, integrated, and integrated against t."""
    areas = (-1.0) ** np.arange(start.type.shape[0]) / rates
    done: list[Tensor] = []
    for row, target in zip(
        [1 + 0 * rates, areas, areas * (2 * pt.cumsum(1 / rates) - 1 / rates)], targets, strict=True
    ):
        direction = row
        for earlier in done:
            direction -= earlier * (direction * rates * earlier).sum() / (rates * earlier**2).sum()
        start += rates * direction * (target - (row * start).sum()) / (rates * direction**2).sum()
        done.append(direction)
    return start


def _of_phases(distribution: Distribution) -> Form:
    starts, transitions, exits = distribution.phases
    size = len(exits)
    onward = _placed([(i * size + j, rate) for i, row in enumerate(transitions) for j, rate in row], size**2)
    onward, leaving = onward.reshape((size, size)), _placed(list(enumerate(exits)), size)
    start = _placed(starts, size)
    is_valid = (start.min() >= 0) & (leaving.min() >= 0)
    rates = onward - np.eye(size) * (onward.sum(axis=1) + leaving)
    return Form(pt.switch(is_valid, start, np.nan), rates, leaving, size)


def _placed(entries: list[tuple[int, TensorLike]], size: int) -> Tensor:
    """A vector with these entries, by a step for each distinct value."""
    masks: dict[TensorLike, Array] = {}
    for place, value in entries:
        masks.setdefault(value, np.zeros(size))[place] = 1.0
    return sum((mask * value for value, mask in masks.items()), pt.zeros(size))
