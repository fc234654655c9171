"""Two redundant groups in series, whose repair and restoration times have any distribution.

One repair renews every failed unit. Its clock starts at the first failure, and again when the other group degrades too,
so those moments are renewals and the first cycle has closed Laplace transforms. `up` is the transform of the
probability of not yet having stopped, `stop` that of the density of stopping, and `restoring` that of the restoration's
survival.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from scipy.special import comb

from relmodels.distributions import Distribution
from relmodels.distributions.families import Deterministic
from relmodels.distributions.quadrature import SIZE, survival_rule
from relmodels.engines import laplace
from relmodels.engines.laplace import Complex
from relmodels.engines.markov.measures import usual_measures
from relmodels.errors import InputError
from relmodels.measures import Graph
from relmodels.system import System

MAX_LEVELS = 50


class Group(NamedTuple):
    """`rates` lead on from each number of failed units that leaves it up. They are multiples of `unit_rate`, if any."""

    rates: list[Any]
    units: int | None = None
    unit_rate: Any = None

    @property
    def levels(self) -> int:
        """How many degraded levels it has."""
        return len(self.rates) - 1

    @staticmethod
    def all_last(groups: Sequence["Group"], stops: Any, t: Any) -> Any:
        """The probability of no stop by time t, if nothing is repaired."""
        return pt.exp(-stops * t) * math.prod(group._lasts(t) for group in groups)

    def _lasts(self, t: Any) -> Any:
        if self.units is not None:
            return self._binomial(np.zeros(1), np.arange(self.levels + 1), t).sum()
        first, second = self.rates
        gap = pt.abs(first - second) * t  # the series serves where the two rates are nearly equal
        ratio = pt.switch(gap > 1e-5, -pt.expm1(-gap) / pt.maximum(gap, 1e-5), 1 - gap / 2 + gap**2 / 6)
        return pt.exp(-first * t) + first * t * ratio * pt.exp((gap - (first + second) * t) / 2)

    def passage(self, times: Any) -> Any:
        """The probability of going from each degraded level to each other in each of `times`, with no repair."""
        if self.units is None:
            return pt.exp(-self.rates[1] * times)[None, None]
        start, end = np.mgrid[1 : self.levels + 1, 1 : self.levels + 1][..., None]
        return self._binomial(start, end, times)

    def _binomial(self, start: Any, end: Any, times: Any) -> Any:
        failed, ways = -pt.expm1(-self.unit_rate * times), comb(self.units - start, end - start)
        # A power of 0 has no derivative at 0.
        powers = pt.switch(end > start, failed ** np.maximum(end - start, 1), 1.0)
        return ways * powers * pt.exp(-self.unit_rate * times * (self.units - end))


class Cycle(NamedTuple):
    up: Complex
    stop: Complex
    restoring: Complex


def first_cycle(
    groups: tuple[Group, Group],
    stops: Any,
    repair: Distribution,
    restoration: Distribution,
    s: Complex,
    end: Any = None,
) -> Cycle:
    """`stops` is the rate of stopping from any state.

    What happens after `end` is left out, as it cannot matter before.
    """
    first = [group.rates[0] for group in groups]
    times, weights = survival_rule(repair, stops + sum(first) + sum(g.rates[-1] for g in groups) + s.re[0], end)
    kernel = laplace.kernel(s + stops, times, weights)
    passages = [group.passage(times) if group.levels else None for group in groups]
    nothing = s * 0.0
    # Each of these is over the transform for the state in which all is well.
    alone = [
        None if each is None else laplace.transform(kernel, each[0] * pt.exp(-first[1 - k] * times)) * first[k]
        for k, each in enumerate(passages)
    ]
    up, stop = nothing + 1.0, nothing
    for k, (group, own, other) in enumerate(zip(groups, alone, alone[::-1], strict=True)):
        if own is None:
            stop += ((nothing if other is None else other.sum()) + 1.0) * first[k]
            continue
        up, stop = up + own.sum(), stop + own[:, -1] * group.rates[-1]
        if (mine := passages[k]) is not None and (theirs := passages[1 - k]) is not None:
            lasts, they_last = mine.sum(axis=1), theirs[0].sum(axis=0)
            ends = group.rates[-1] * mine[:, -1] * they_last + groups[1 - k].rates[-1] * lasts * theirs[0, -1]
            up += (own * laplace.transform(kernel, lasts * they_last)).sum() * first[1 - k]
            stop += (own * laplace.transform(kernel, ends)).sum() * first[1 - k]
    well = (s + (stops + sum(first))).inverse()
    restoring = laplace.kernel(s, *survival_rule(restoration, s.re[0], end)).sum()
    return Cycle(up * well, (stop + up * stops) * well, restoring)


def add_measures(
    system: System, groups: tuple[Group, Group], stops: Any, repair: Distribution, restoration: Distribution
) -> None:
    if (levels := max(group.levels for group in groups)) > MAX_LEVELS:
        raise InputError(
            f"unless its times are phase-type, a group may have {MAX_LEVELS} units to spare, not {levels}."
        )

    def graph(value: Any, n_points: int) -> Graph:
        width = SIZE * (max(levels**2, n_points) + 48 * (not hasattr(restoration, "mean")))
        return Graph(value, 1e-4 + 1e-7 * width, width)

    def long_run(formula: Any) -> Any:
        cycle = first_cycle(groups, stops, repair, restoration, laplace.ZERO)
        up, stop, restoring = (each.re[0] for each in cycle)
        return graph(formula(up / stop, restoring), 1)

    def in_time(transform: Any, t: Any, *, average: bool = False) -> Graph:
        later = pt.switch(t > 0, t, 1.0)
        s = laplace.points(later)
        found = transform(s, *first_cycle(groups, stops, repair, restoration, s, 2 * later))
        value = laplace.invert(found / s * (1 / later) if average else found, later)
        return graph(pt.switch(t > 0, pt.clip(value, 0, 1), 1.0), laplace.SIZE)

    def available(s: Complex, up: Complex, stop: Complex, restoring: Complex) -> Complex:
        return up / (s * (up + stop * restoring))

    formulas = {
        "mttf": lambda _: long_run(lambda life, _: life),
        "reliability": lambda t: in_time(lambda s, up, stop, _: up / (s * up + stop), t),
        "availability": lambda _: long_run(lambda life, down: 1 / (1 + down / life)),
        "point_availability": lambda t: in_time(available, t),
        "interval_availability": lambda t: in_time(available, t, average=True),
        "unavailability": lambda _: long_run(lambda life, down: 1 / (1 + life / down)),
        "failure_frequency": lambda _: long_run(lambda life, down: 1 / (life + down)),
        "mean_up_time": lambda _: long_run(lambda life, _: life),
        "mean_down_time": lambda _: long_run(lambda _, down: down),
    }
    for name, build in formulas.items():
        measure = usual_measures()[name]
        system._add(
            replace(measure, build=build, complement=measure.complement if measure.complement in formulas else None)
        )
    kinked = any(isinstance(each, Deterministic) for each in (repair, restoration))
    system._timed_caveat = (
        "inverted_transform",
        f"with these distributions, measures at a time are good to about {'1e-3' if kinked else '1e-6'}, so cannot "
        "show a smaller chance of failing. Phase-type times, such as erlang, give all digits.",
    )
