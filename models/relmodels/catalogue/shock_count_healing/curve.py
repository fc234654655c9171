"""The distribution of a passage's length up to a horizon, as a damped Laguerre series (Weeks 1966).

One factorisation gives all the coefficients. They fade out smoothly, so that the value at a time depends only on the
curve near it. While the horizon is within the bulk of the distribution, the series is that of the probability of having
ended, so that a small one keeps its digits however long the mean is.
"""

import math

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad
from scipy.special import ndtr

from relmodels._backend.kernel_op import apply_kernel
from relmodels.accuracy import checked
from relmodels.aliases import Array, Tensor, TensorLike
from relmodels.catalogue.shock_count_healing import series_kernel
from relmodels.catalogue.shock_count_healing.passage import BOTH, Moments, Passage

_DAMPING = 4.0  # at the horizon
_REACH = 0.4  # the functions' rate times the horizon, for each term
_CUT, _ROUGH_CUT, _TAPER = 0.76, 0.66, 0.05  # as shares of the terms
_BULK = 3  # standard deviations above the mean

TOO_SHARP = "the life is too sharply timed, or the probability too small, for the series over time. Raise refinement."


def terms_for(shocks: int, refinement: int) -> int:
    """A sum of more gaps is sharper beside its mean."""
    return refinement * max(64, math.ceil(20 * math.sqrt(shocks)))


class Curve:
    """`moments` need only be rough. With `rough`, the series fades earlier, which shows its error."""

    def __init__(self, passage: Passage, horizon: TensorLike, moments: Moments, terms: int, *, rough: bool) -> None:
        self.mean, self.sd = disconnected_grad(moments.mean), disconnected_grad(pt.sqrt(abs(moments.variance)))
        bulk = abs(self.mean) + _BULK * self.sd
        horizon = disconnected_grad(pt.maximum(horizon, 1e-200))
        self._is_late, self._terms, order = bulk < horizon, terms, np.arange(terms)
        self._rate, self._damping = _REACH * terms / pt.switch(self._is_late, bulk, horizon), _DAMPING / horizon
        s = self._rate + self._damping
        found = passage.steps(terms, inside=BOTH, s=s, weight=-2 * self._rate)
        # Two series that are both too short can agree by accident, so the sharpness is also judged by itself.
        sharpness = pt.switch(horizon > self.mean - 8 * self.sd, self.mean / (terms * self.sd), 0.0)
        self._rate = checked(self._rate, sharpness, warn=0.24, refuse=0.7, cause=TOO_SHARP)
        self._rate = passage.within_reach(self._rate, found)
        fading = ndtr(((_ROUGH_CUT if rough else _CUT) - order / terms) / _TAPER)
        ended, lasting = found.ending @ _integration(terms), 2 * self._rate * found.spent
        self._probabilities = pt.switch(self._is_late, lasting, ended) * fading
        self._densities = 2 * self._rate * found.ending * fading

    def _sum(self, coefficients: TensorLike, times: TensorLike) -> Tensor:
        times = pt.as_tensor(times)
        size = math.prod(times.type.shape)
        found = apply_kernel(series_kernel, size, [coefficients, 2 * self._rate * times], layout=[self._terms])
        return found.reshape(times.type.shape) * pt.exp(self._damping * times)

    def survival(self, times: TensorLike) -> Tensor:
        probability = self._sum(self._probabilities, times)
        return pt.switch(self._is_late, probability, 1 - probability)

    def cumulative(self, times: TensorLike) -> Tensor:
        probability = self._sum(self._probabilities, times)
        return pt.switch(self._is_late, 1 - probability, probability)

    def density(self, times: TensorLike) -> Tensor:
        return self._sum(self._densities, times)

    def edges(self) -> Tensor:
        """Times between which the curve changes smoothly."""
        early = self.mean * np.array([1e-4, 1e-3, 0.01, 0.1, 0.3])
        return pt.concatenate([early, self.mean + self.sd * np.array([-4, -2, 0, 2, 4, 8, 16, 32])])

    def crossing(self, probability: TensorLike, end: TensorLike) -> Tensor:
        """About the last time before `end` at which the probability of having ended is below `probability`."""
        times = end * np.geomspace(1e-10, 1, 600)
        return disconnected_grad((times * (self.cumulative(times) < probability)).max() + 1e-12 * end)


def _integration(terms: int) -> Array:
    """The matrix that takes the kernel's probabilities of ending to the series of their integral over time."""
    rate = _REACH * terms
    powers = ((_DAMPING - rate) / (_DAMPING + rate)) ** np.arange(terms)
    lags = np.arange(terms) - np.arange(terms)[:, None]
    differences: Array = np.where(lags >= 0, np.diff(powers, prepend=0.0)[lags], 0.0)
    return differences * 2 * rate / (rate + _DAMPING)


def panels(end: TensorLike, edges: TensorLike, nodes: int) -> tuple[Tensor, Tensor]:
    """Gauss-Legendre times and weights from 0 to `end`, on panels that meet at the `edges`. Rows are separate rules."""
    end = pt.as_tensor(end)[..., None]
    shares = pt.clip(disconnected_grad(edges / pt.maximum(end, 1e-200)), 0.0, 1.0)
    shares = pt.sort(pt.switch(pt.isnan(shares), 0.0, shares), axis=-1)
    shares = disconnected_grad(pt.concatenate([0 * shares[..., :1], shares, 1 + 0 * shares[..., :1]], axis=-1))
    points, weights = np.polynomial.legendre.leggauss(nodes)
    widths = (shares[..., 1:] - shares[..., :-1])[..., None]
    shape = (*edges.type.shape[:-1], (edges.type.shape[-1] + 1) * nodes)
    times, weights = (shares[..., :-1, None] + widths * (points + 1) / 2), widths * weights / 2
    return times.reshape(shape) * end, weights.reshape(shape) * end
