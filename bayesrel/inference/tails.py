"""Whether a measure's posterior mean and standard deviation exist, and whether draws can estimate them.

A sample mean always prints a number, even where the true mean is infinite: an MTTF grows like a power of one over
the failure rate, and after few failures the rate's posterior reaches too close to 0. A sample that has missed the
tail also looks well behaved. So the model itself is probed beyond the draws, in two ways.

- If the measure grows like x to the power -p as some parameters go to an end of their range at pace x, and the
  posterior puts probability x to the power a there, then only moments below the *tail index* a / p exist.
- Each parameter is taken through quantiles rarer than one draw, to see how much of a moment lies there. This also
  serves bounded measures: an unavailability of 1e-10 has ten decades in which to behave like a power law.

The draws are checked too, by their Monte Carlo error and the Pareto shape of their tail.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import softmax

from bayesrel.inference.marginal import Marginal
from relmodels import InputError
from relmodels.parameters import Array

type Verdict = Literal["reliable", "tail_dominated", "infinite"]
type Evaluate = Callable[[Mapping[str, Array]], Array]

EXPENSIVE = 2e-4  # seconds a draw

_PACES = np.logspace(-1, -11, 11)
_PACE_RATIOS = (2, 3, 4, 6)
_MAX_PATHS = 1_000
_MOST_IN_PAIRS = 40  # unknowns
_RAREST = 1e-14
_HEAVIEST = 0.6  # moment / tail index; beyond it a sample moment converges too slowly to be told
_HEAVIEST_SHAPE = {1: 0.7, 2: 0.5}  # Pareto shapes fitted to the draws, which are noisy, for each moment
_PRIOR_SHAPE, _PRIOR_DRAWS = 0.5, 10  # a short tail is drawn towards that shape, as if by so many draws
_LARGEST_ERROR = 0.1
_LARGEST_UNSEEN = 0.05


@dataclass(frozen=True)
class Tail:
    """What lies beyond the draws: the tail index, and values of the measure with the probability near each."""

    index: float = math.inf
    values: Array = field(default_factory=lambda: np.empty(0))
    probabilities: Array = field(default_factory=lambda: np.empty(0))


class _Leg(NamedTuple):
    """One parameter's part in a path: the power of the pace in its probability, and its values along the way."""

    order: float
    values: Array


def probe(
    evaluate: Evaluate, unknowns: Mapping[str, Marginal], *, n_draws: int, bounded: bool, is_expensive: bool = False
) -> Tail:
    """Probe a measure, which `evaluate` gives for batches of the unknowns, beyond the reach of `n_draws`.

    One that `is_expensive` is probed less far, and along fewer paths.
    """
    if not unknowns:
        return Tail()
    rarities = 10.0 ** -np.arange(math.log10(n_draws), -math.log10(_RAREST))[: 4 if is_expensive else None]
    medians = {name: np.full(len(rarities), each.quantile(0.5)) for name, each in unknowns.items()}
    paths = []
    for name, unknown in unknowns.items():
        for values in map(unknown.quantile, (rarities, 1 - rarities)):
            path = medians | unknown.beside(values) | {name: values}
            paths.append([path[each] for each in unknowns])
    values = _along(evaluate, unknowns, paths).ravel()
    # Each value stands for the decade of probability around it.
    probabilities = np.tile(rarities * math.log(10), len(paths))[~np.isnan(values)]
    return Tail(
        math.inf if bounded else _tail_index(evaluate, unknowns, is_expensive), values[~np.isnan(values)], probabilities
    )


def _along(evaluate: Evaluate, unknowns: Mapping[str, Marginal], paths: Sequence[Sequence[Array]]) -> Array:
    """The measure along each path; NaN along one where a user's rates make no sense that far out."""
    try:
        return evaluate({name: np.stack([path[i] for path in paths]) for i, name in enumerate(unknowns)})
    except InputError:
        if len(paths) == 1:
            return np.full((1, len(paths[0][0])), np.nan)
        return np.concatenate([_along(evaluate, unknowns, [path]) for path in paths])


def _tail_index(evaluate: Evaluate, unknowns: Mapping[str, Marginal], is_expensive: bool) -> float:
    is_expensive = is_expensive or len(unknowns) > _MOST_IN_PAIRS
    paths, index = list((_few_paths if is_expensive else _paths)(list(unknowns.values()))), math.inf
    values = np.abs(_along(evaluate, unknowns, [[leg.values for leg in path] for path in paths]))
    for path, along in zip(paths, values, strict=True):
        finite = along[np.isfinite(along) & (along > 0)]
        if len(finite) > 1 and (growth := math.log10(finite[-1]) - math.log10(finite[-2])) > 1e-3:
            index = min(index, sum(leg.order for leg in path) / growth)
    return index


def _paths(unknowns: Sequence[Marginal]) -> Iterator[Sequence[_Leg]]:
    """Any set of the unknowns going to their ends together; then each pair, with one of the two going faster."""
    options = [_legs(unknown, 1) for unknown in unknowns]
    every_set = math.prod(map(len, options)) <= _MAX_PATHS
    if every_set:
        yield from itertools.product(*options)
    for ratio in _PACE_RATIOS if every_set else (1, *_PACE_RATIOS):
        for fast, unknown in enumerate(unknowns):
            faster = _legs(unknown, ratio)
            for slow in set(range(len(unknowns))) - {fast}:
                choices = [legs[:1] for legs in options]
                choices[slow], choices[fast] = options[slow], faster[1:]
                yield from itertools.product(*choices)


def _few_paths(unknowns: Sequence[Marginal]) -> Iterator[Sequence[_Leg]]:
    """Each unknown alone going to each of its ends, and then all together to their first; at two paces only."""
    options = [[leg._replace(values=leg.values[5:7]) for leg in _legs(unknown, 1)] for unknown in unknowns]
    for moving, legs in enumerate(options):
        yield from ([leg if i == moving else each[0] for i, each in enumerate(options)] for leg in legs[1:])
    yield [legs[:2][-1] for legs in options]


def _legs(posterior: Marginal, ratio: int) -> list[_Leg]:
    """Staying at the median, and then going to each end that the posterior reaches like a power."""
    paces = _PACES**ratio
    median = float(np.clip(posterior.quantile(0.5), 1e-200, 1e200))
    legs = [_Leg(0.0, np.full(len(paces), median))]
    if posterior.order_at_zero < math.inf:
        legs.append(_Leg(ratio * posterior.order_at_zero, median * paces))
    if posterior.order_at_top < math.inf and posterior.top == math.inf:
        legs.append(_Leg(ratio * posterior.order_at_top, median / paces))
    elif posterior.order_at_top < math.inf and ratio == 1:  # floats cannot come much closer to a finite end
        legs.append(_Leg(posterior.order_at_top, posterior.top - paces))
    return legs


def pareto_shape(standardised: Array) -> float:
    """The shape of the heavier tail of some draws: moments below its reciprocal exist. With no tail it is 0.

    A tail is the 3 √n farthest of many draws, or a fifth of a few (Vehtari et al. 2024).
    """
    values = standardised.ravel()
    ordered = values if (values[1:] >= values[:-1]).all() else np.sort(values)
    count = max(math.floor(min(3 * math.sqrt(len(values)), len(values) / 5)), 5)
    if count >= len(values):
        return 0.0
    tails = ordered[count] - ordered[count - 1 :: -1], ordered[-count:] - ordered[-count - 1]
    with np.errstate(all="ignore"):
        return max(filter(math.isfinite, map(_shape_of_excesses, tails)), default=0.0)


def _shape_of_excesses(rising: Array) -> float:
    """Zhang and Stephens' (2009) estimate for a generalised Pareto distribution; NaN where ties leave it none."""
    size = len(rising)
    quartile, nodes = rising[int(size / 4 - 0.5)], np.arange(30 + math.isqrt(size)) + 0.5
    if not quartile > rising[0]:
        return math.nan
    # Each candidate is a shape over a scale, which leaves the shape a closed form.
    candidates = (np.sqrt(len(nodes) / nodes) - 1) / (3 * quartile) - 1 / rising[-1]
    shapes = np.log1p(np.outer(candidates, rising)).mean(axis=1)
    best = softmax(size * (np.log(candidates / shapes) - shapes)) @ candidates
    return float((np.log1p(best * rising).sum() + _PRIOR_DRAWS * _PRIOR_SHAPE) / (size + _PRIOR_DRAWS))


def verdict(moment: int, *, index: float, shape: float, error: float, unseen: float) -> Verdict:
    """What may be said of the mean (moment 1) or the sd (moment 2).

    `error` is its Monte Carlo error and `unseen` what the tail beyond the draws would add, both relative to it.
    """
    if index <= moment * (1 + 1e-3):
        return "infinite"
    light = moment / index <= _HEAVIEST and shape <= _HEAVIEST_SHAPE[moment]
    return "reliable" if light and error <= _LARGEST_ERROR and unseen <= _LARGEST_UNSEEN else "tail_dominated"
