"""A time that is noticed only at the next of a series of evenly spaced checks."""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad
from scipy.special import comb

from relmodels.accuracy import checked
from relmodels.aliases import Tensor, TensorLike
from relmodels.distributions import Distribution
from relmodels.distributions.families import Deterministic

TERMS = 96

ON_TIME = 1 + 1e-12  # what ends at the very moment of a check is seen by it, however that moment was rounded

_GREGORY = (1 / 2, -1 / 12, 1 / 24, -19 / 720, 3 / 160, -863 / 60480, 275 / 24192)
_DIFFERENCES = np.array([[(-1) ** (k - j) * comb(k, j) for j in range(len(_GREGORY))] for k in range(len(_GREGORY))])


class Wait(NamedTuple):
    mean: Tensor
    error: Tensor


def wait(distribution: Distribution, start: TensorLike, step: TensorLike, terms: int) -> Wait:
    """The mean time from the time's end to the next check, for checks from `start` on; an earlier end counts as 0.

    That is `step` times the sum of the survival over the checks, less its integral. Checks that it all but surely
    survives add nothing to the difference and are skipped, then some `terms` are summed, and Gregory's formula closes
    the series. A distribution that reaches beyond those terms is smooth there, so neither very many checks nor a sharp
    distribution lose accuracy. `start` may be a vector.
    """
    if isinstance(distribution, Deterministic):
        checks = pt.maximum(pt.ceil((distribution.mean / ON_TIME - start) / step), 0)
        return Wait(pt.maximum(checks * step - distribution.mean_beyond(start), 0.0), 0.0 * step)
    earliest = distribution.landmarks(np.array([1e-13]))[0] if distribution.has_quantiles else 0.0
    first = start + step * disconnected_grad(pt.maximum(pt.floor((earliest - start) / step), 0))
    lasting = distribution.survival(first[..., None] + step * np.arange(terms + len(_GREGORY)))
    weights = np.append(np.ones(terms), _GREGORY @ _DIFFERENCES)
    last, is_late = first + terms * step, lasting[..., 0] < 0.5
    between = pt.switch(
        is_late,
        distribution.mean_beyond(first) - distribution.mean_beyond(last),
        distribution.limited_mean(last) - distribution.limited_mean(first),
    )
    last_terms = [pt.abs((lasting[..., terms:] * _GREGORY[k] * _DIFFERENCES[k]).sum(axis=-1)) for k in (-2, -1)]
    return Wait(step * (lasting * weights).sum(axis=-1) - between, step * sum(last_terms))


def checks_survived(distribution: Distribution, step: TensorLike, refinement: int) -> pt.TensorVariable:
    """The mean number of checks at `step`, twice that and so on that come before the distribution's end."""
    return (mean_wait(distribution, step, step, refinement) + distribution.mean_beyond(step)) / step


def mean_wait(distribution: Distribution, start: TensorLike, step: TensorLike, refinement: int) -> pt.TensorVariable:
    """`wait` for one start, checked."""
    found = wait(distribution, pt.as_tensor(start).astype("float64"), step, TERMS * refinement)
    cause = "the lifetime changes too sharply after very many inspections. Raise the model's refinement."
    return checked(found.mean, found.error / step, warn=1e-7, refuse=1e-3, cause=cause)
