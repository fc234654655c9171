"""Whether a measure's posterior mean and standard deviation exist, and whether draws can estimate them.

A sample mean always prints a number, even where the true mean is infinite: an MTTF grows like a power of one over
the failure rate, and after few failures the rate's posterior reaches too close to 0. So two checks are made.

- From the model. If the measure grows like x to the power -p as some parameters go to an end of their range at pace
  x, and the posterior puts probability x to the power a there, then only moments below the *tail index* a / p exist.
- From the draws. A moment is not reported if its Monte Carlo error is large, or the tail's Pareto shape is too heavy
  (Vehtari et al. 2024). This catches tails that are heavy but no power law, and paths that the first check misses.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

import numpy as np
from arviz_stats.base import array_stats

from bayesrel.inference.unknown import Unknown
from relmodels import InputError
from relmodels.parameters import Array

type Verdict = Literal["reliable", "tail_dominated", "infinite"]

_PACES = np.logspace(-1, -11, 11)
_MAX_PATHS = 1_000
_HEAVIEST = 0.6  # moment / tail index; beyond it a sample moment converges too slowly to be told
_HEAVIEST_SHAPE = {1: 0.7, 2: 0.5}  # Pareto shapes fitted to the draws, which are noisy, for each moment
_LARGEST_ERROR = 0.1


def tail_index(evaluate: Callable[[Mapping[str, Array]], Array], unknowns: Sequence[Unknown]) -> float:
    """The least a / p over paths on which some of the unknowns go to an end together and the others stay put."""
    options = [_ends(unknown) for unknown in unknowns]
    if math.prod(map(len, options)) <= _MAX_PATHS:
        paths = list(itertools.product(*options))
    else:
        moving = itertools.combinations(range(len(options)), 2)
        paths = [
            p for pair in moving for p in itertools.product(*(o if i in pair else o[:1] for i, o in enumerate(options)))
        ]
    if len(paths) < 2:
        return math.inf
    points = {unknown.name: np.stack([path[i][1] for path in paths]) for i, unknown in enumerate(unknowns)}
    try:
        values = np.abs(evaluate(points))
    except InputError:  # a user's rates need not make sense that far out
        return math.inf
    index = math.inf
    for path, along in zip(paths, values, strict=True):
        finite = along[np.isfinite(along) & (along > 0)]
        if len(finite) > 1 and (growth := math.log10(finite[-1]) - math.log10(finite[-2])) > 1e-3:
            index = min(index, sum(order for order, _ in path) / growth)
    return index


def _ends(unknown: Unknown) -> list[tuple[float, Array]]:
    """Staying at the median, and then each end that the posterior reaches like a power: its order and the way there."""
    posterior = unknown.posterior
    median = float(np.clip(posterior.quantile(0.5), 1e-250, 1e250))
    ends = [(0.0, np.full(len(_PACES), median))]
    if posterior.order_at_zero < math.inf:
        ends.append((posterior.order_at_zero, median * _PACES))
    if posterior.order_at_top < math.inf:
        ends.append((posterior.order_at_top, median / _PACES if posterior.top == math.inf else posterior.top - _PACES))
    return ends


def pareto_shape(standardised: Array) -> float:
    """The heavier tail's shape: moments below its reciprocal exist. It is 0 where there is no tail to fit."""
    with np.errstate(all="ignore"):
        try:
            shape = float(array_stats.pareto_khat(standardised, r_eff=1.0))
        except ValueError:  # ties
            return 0.0
    return shape if math.isfinite(shape) else 0.0


def verdict(moment: int, *, index: float, shape: float, relative_error: float) -> Verdict:
    """What may be said of the mean (moment 1) or the standard deviation (moment 2)."""
    if index <= moment * (1 + 1e-3):
        return "infinite"
    heavy = moment / index > _HEAVIEST or shape > _HEAVIEST_SHAPE[moment]
    return "tail_dominated" if heavy or not relative_error <= _LARGEST_ERROR else "reliable"
