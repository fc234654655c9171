"""Random draws for some parameters and cuts for the others, kept apart (Baudrit, Dubois and Guyonnet 2006).

Each draw is paired with one level, and those are spread evenly from 0 to 1. The measure's least and greatest value over
that level's box are then a random interval. The share of the intervals that lie within a range is the lower probability
of that range, and the share that touch it the upper one.
"""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from fuzzyrel.alpha_cuts import programs
from fuzzyrel.alpha_cuts.box import Boxes
from fuzzyrel.alpha_cuts.objective import Objective
from fuzzyrel.alpha_cuts.search import boxes_of
from fuzzyrel.propagation import ConvergenceWarning, as_system, sizes_of, sort_inputs
from relmodels import InputError, System
from relmodels.aliases import Ints, TensorLike
from relmodels.core.defaults import warning_once
from relmodels.errors import listing, quote
from relmodels.measures import exact_key
from relmodels.parameters import Array, merge_arguments

_GOLDEN = (5**0.5 - 1) / 2
_AT_ONCE = 2_000
_MOST_LEADS = 12


@dataclass(frozen=True, eq=False)
class HybridMeasure:
    """A measure under both random and fuzzy parameters. Each method gives a lower and an upper bound.

    Between them lies the value under every distribution that the fuzzy numbers allow.

    Attributes
    ----------
    lower, upper : ndarray
        For each draw, the measure's least and greatest value over the cuts at that draw's level.
    converged : bool
        False when a search did not come to rest, so that the bounds may be too close.
    """

    lower: Array
    upper: Array
    converged: bool

    def probability(self, *, min: float = -np.inf, max: float = np.inf) -> tuple[float, float]:
        """Of being from `min` to `max`."""
        within, touching = (self.lower >= min) & (self.upper <= max), (self.upper >= min) & (self.lower <= max)
        return float(within.mean()), float(touching.mean())

    def quantile(self, probability: float) -> tuple[float, float]:
        """The value that it stays below with this probability."""
        if not isinstance(probability, int | float) or not 0 <= probability <= 1:
            raise InputError(f"the probability must be from 0 to 1, not {quote(probability)}.")
        low, high = np.quantile([self.lower, self.upper], probability, axis=1, method="inverted_cdf")
        return float(low), float(high)


@warning_once()
def propagate_hybrid(
    system: System | Callable[..., TensorLike],
    measure: str | None = None,
    /,
    *,
    t: float | None = None,
    parameters: Mapping[str, object] | None = None,
    **values: object,
) -> HybridMeasure:
    """Lower and upper probabilities for a measure. The arguments are those of `propagate`, with one `t`.

    A NumPy array holds a parameter's draws. All must have one shape, and are taken together, so their ties are kept.

    Examples
    --------
    >>> import numpy as np
    >>> from fuzzyrel import Interval, propagate_hybrid
    >>> total = propagate_hybrid(lambda x, y: x + y, x=np.arange(100.0), y=Interval(0, 10))
    >>> total.probability(min=50)
    (0.5, 0.6)
    """
    system, measure, given = as_system(system, measure, merge_arguments(parameters, values))
    name, time = system.parse_measure(measure, t)
    if np.ndim(time):
        raise InputError("t must be one number here.")
    draws = {key: each for key, each in given.items() if isinstance(each, np.ndarray) and each.ndim}
    if not draws or not all(each.size for each in draws.values()):
        raise InputError("give some parameter its draws, as a NumPy array. For fuzzy numbers alone, call propagate.")
    if len({each.shape for each in draws.values()}) > 1:
        shapes = listing(f"{key} {each.shape}" for key, each in draws.items())
        raise InputError(f"the draws must all have one shape, and these do not: {shapes}.")
    key = name if time is None else exact_key(name, float(time))
    result = random_intervals(system, key, draws, {key: each for key, each in given.items() if key not in draws})
    if not result.converged:
        message = f"the search for the ends of {name} did not converge, so its probabilities may be too close."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return result


def random_intervals(
    system: System, measure: str, draws: Mapping[str, Array], others: Mapping[str, object]
) -> HybridMeasure:
    """A few draws are searched from scratch at several levels. The places of their extremes lead all the others."""
    fuzzy, crisp = sort_inputs(system, measure, others)
    size = next(iter(draws.values())).size
    drawn = {name: system.parameter(name).check(each).ravel() for name, each in draws.items()}
    drawn = {name: each for name, each in drawn.items() if name in system.required_parameters(measure)}
    if not fuzzy:
        only = np.broadcast_to(system.evaluate(measure, parameters=crisp | drawn), size)
        return HybridMeasure(only, only, True)
    objective = Objective.of(system, measure, sizes_of(fuzzy) | dict.fromkeys(drawn, 1.0), crisp)
    points = np.reshape(list(drawn.values()), (len(drawn), size)).T

    def boxes(rows: Ints, levels: Array) -> Boxes:
        cuts = boxes_of(list(fuzzy.values()), levels)
        return Boxes(np.hstack([cuts.lower, points[rows]]), np.hstack([cuts.upper, points[rows]]))

    # The most extreme draws are the likeliest to have their ends elsewhere in the box.
    rows = np.unique([0, size // 2, *points.argmin(axis=0), *points.argmax(axis=0)])
    rows = rows if objective.effort.thorough else rows[:2]
    first = programs.search(objective, boxes(np.repeat(rows, 2), np.tile([0.0, 0.7], len(rows))))
    units = first.units.reshape(-1, len(fuzzy) + len(drawn)) * (np.arange(len(fuzzy) + len(drawn)) < len(fuzzy))
    _, places, counts = np.unique(units.round(1), axis=0, return_index=True, return_counts=True)
    leads, levels = units[places[np.argsort(-counts)][:_MOST_LEADS]], (0.5 + _GOLDEN * np.arange(size)) % 1
    rugged = objective.effort.thorough and bool(first.rugged.any())
    parts = [
        programs.follow(objective, boxes(part, levels[part]), np.tile(leads, (len(part), 1, 1)), rugged=rugged)
        for part in np.array_split(np.arange(size), -(-size * (1 + 9 * rugged) // _AT_ONCE))
    ]
    lower, upper = np.concatenate([each.values for each in parts]).T
    return HybridMeasure(lower, upper, all(each.converged.all() for each in parts))
