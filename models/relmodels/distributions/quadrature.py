"""Integrals against a time's survival function, by Gauss-Legendre panels that follow its shape."""

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from relmodels.aliases import Tensor
from relmodels.distributions.composite import Composite
from relmodels.distributions.families import Continuous, Deterministic, Distribution

_NODES, _WEIGHTS = (each / 2 for each in np.polynomial.legendre.leggauss(8))
_GEOMETRIC = np.linspace(1, 0, 49)[:-1]
_LEVELS = np.array([1e-9, 1e-6, 1e-4, 3e-3, 0.03, 0.15, 0.35, 0.6, 0.8, 0.94, 0.99, 0.9995, 1 - 1e-5, 1 - 1e-8])

_SWINGS = 32

SIZE = len(_NODES) * (len(_GEOMETRIC) + _SWINGS + 1 + len(_LEVELS))


def rule_size(swings: int) -> int:
    """The most times that `survival_rule` gives."""
    return SIZE + len(_NODES) * (swings - _SWINGS)


def survival_rule(
    distribution: Distribution, fastest: Tensor, end: Tensor = None, swings: int = _SWINGS
) -> tuple[Tensor, Tensor]:
    """Times x and weights w, so that ``w @ f(x)`` is the integral of f times the survival function, up to `end`.

    f may change at rates up to `fastest`, and swing about `swings` times before the end. Panels end at the
    distribution's quantiles, so a narrow one is followed as well as a wide one. Only the end of a fixed time varies
    with the parameters.
    """
    if isinstance(distribution, Deterministic):
        top = distribution.mean if end is None else pt.minimum(distribution.mean, end)
    else:
        top = disconnected_grad(distribution.reach if end is None else pt.minimum(distribution.reach, end))
    scale = pt.maximum(top, 1e-300)
    smallest = 1e-7 * pt.minimum(pt.minimum(distribution.middle, 1 / fastest) / scale, 1.0)
    shares = [np.linspace(0, 1, swings + 1), pt.maximum(smallest, 1e-100) ** _GEOMETRIC]
    if isinstance(distribution, Continuous | Composite):
        shares.append(pt.minimum(distribution.landmarks(_LEVELS) / scale, 1.0))
    edges = pt.sort(disconnected_grad(pt.concatenate(shares))) * top
    widths = (edges[1:] - edges[:-1])[:, None]
    times = (edges[:-1, None] + widths * (_NODES + 0.5)).ravel()
    weights = (widths * _WEIGHTS).ravel()
    return times, weights if isinstance(distribution, Deterministic) else weights * pt.exp(
        distribution.log_survival(times)
    )
