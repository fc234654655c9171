"""The posterior of a parameter that is known only by its draws."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr, ndtri

from bayesrel.inference.transforms import Transform
from relmodels.parameters import Array

_TAIL = 0.02
_KNOTS = 17


class Empirical:
    """A smooth quantile function through the draws. Beyond them it has exponential tails on the unconstrained scale.

    That is a power law for a rate, as the true tail is, and heavier than a normal tail, so it errs on the wide side.
    `others` are the draws of the parameters that this one is tied to, with their scales.
    """

    def __init__(
        self, draws: Array, scale: Transform, others: Mapping[str, tuple[Array, Transform]] | None = None
    ) -> None:
        self._unconstrained, self._scale, self._others = scale.forward(draws.ravel()), scale, others or {}
        scores = np.linspace(ndtri(_TAIL), -ndtri(_TAIL), _KNOTS)
        self._knots = np.quantile(self._unconstrained, ndtr(scores))
        self._middle = PchipInterpolator(scores, self._knots)
        self._tails = self._unconstrained <= self._knots[0], self._unconstrained >= self._knots[-1]
        self._reach = [
            self._unconstrained[tail].mean() - end for tail, end in zip(self._tails, self._knots[[0, -1]], strict=True)
        ]

    def ppf(self, probability: ArrayLike) -> Array:
        p = np.clip(np.asarray(probability, dtype=float), 1e-300, 1 - 1e-16)
        unconstrained = self._middle(ndtri(np.clip(p, _TAIL, 1 - _TAIL)))
        for reach, beyond in zip(self._reach, (p, 1 - p), strict=True):
            unconstrained = unconstrained + reach * np.log(np.maximum(_TAIL / beyond, 1))
        return np.asarray(self._scale.backward(unconstrained))

    @cached_property
    def _lines(self) -> dict[str, tuple[float, list[float]]]:
        unconstrained = {name: scale.forward(draws.ravel()) for name, (draws, scale) in self._others.items()}
        return {name: (np.median(u), [u[tail].mean() for tail in self._tails]) for name, u in unconstrained.items()}

    def beside(self, values: Array) -> dict[str, Array]:
        """Where the others lie when this one has `values`: on the line from the middle through each tail's draws."""
        median = self._knots[_KNOTS // 2]
        apart = self._scale.forward(values) - median
        side = (apart > 0).astype(int)
        lengths = np.array([self._unconstrained[tail].mean() - median for tail in self._tails])[side]
        along = np.divide(apart, lengths, out=np.zeros_like(apart), where=lengths != 0)
        return {
            name: self._others[name][1].backward(middle + along * (np.array(ends)[side] - middle))
            for name, (middle, ends) in self._lines.items()
        }
