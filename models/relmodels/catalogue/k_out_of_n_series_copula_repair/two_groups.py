"""Two redundant groups in series, whose repair and restoration times have any distribution.

One repair renews every failed unit. Its timer starts at the first failure, and again when the other group degrades too,
so those moments are renewals and the first cycle has closed Laplace transforms. `up` is the transform of the
probability of not yet having stopped, and `stop` that of the density of stopping.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad
from pytensor.graph import vectorize_graph
from scipy.special import comb

from relmodels.aliases import Tensor, TensorLike
from relmodels.catalogue.k_out_of_n_series_copula_repair import laplace
from relmodels.catalogue.k_out_of_n_series_copula_repair.laplace import Complex, Series
from relmodels.core.inputs import Input
from relmodels.core.system import System
from relmodels.distributions import Distribution
from relmodels.distributions.families import Deterministic
from relmodels.distributions.quadrature import SIZE, rule_size, survival_rule
from relmodels.errors import InputError
from relmodels.markov.measures import usual_measures
from relmodels.measures import Graph, Measure
from relmodels.parameters import Parameters

MAX_LEVELS = 50

_MOST_SHIFTS = 1_000  # fixed restorations in t, after which the last leaves no kink
_ALL = -1.0  # as a count of restorations
_ROUGH_ACCURACY = 1e-3


class Group(NamedTuple):
    """`rates` lead on from each number of failed units that leaves it up. They are multiples of `unit_rate`, if any."""

    rates: list[Tensor]
    units: int | None = None
    unit_rate: Tensor = None

    @property
    def levels(self) -> int:
        """How many degraded levels it has."""
        return len(self.rates) - 1

    @staticmethod
    def all_last(groups: Sequence["Group"], stops: TensorLike, t: TensorLike) -> Tensor:
        """The probability of no stop by time t, if nothing is repaired."""
        return pt.exp(-stops * t) * math.prod(group.lasts(t) for group in groups)

    def lasts(self, t: TensorLike) -> Tensor:
        if self.units is not None:
            return self._binomial(np.zeros(1), np.arange(self.levels + 1), t).sum()
        first, second = self.rates
        gap = pt.abs(first - second) * t  # the series serves where the two rates are nearly equal
        ratio = pt.switch(gap > 1e-5, -pt.expm1(-gap) / pt.maximum(gap, 1e-5), 1 - gap / 2 + gap**2 / 6)
        return pt.exp(-first * t) + first * t * ratio * pt.exp((gap - (first + second) * t) / 2)

    def passage(self, times: TensorLike) -> Tensor:
        """The probability of going from each degraded level to each other in each of `times`, with no repair."""
        if self.units is None:
            return pt.exp(-self.rates[1] * times)[None, None]
        start, end = np.mgrid[1 : self.levels + 1, 1 : self.levels + 1][..., None]
        return self._binomial(start, end, times)

    def _binomial(self, start: TensorLike, end: TensorLike, times: TensorLike) -> Tensor:
        failed, ways = -pt.expm1(-self.unit_rate * times), comb(self.units - start, end - start)
        # A power of 0 has no derivative at 0.
        powers = pt.switch(end > start, failed ** np.maximum(end - start, 1), 1.0)
        return ways * powers * pt.exp(-self.unit_rate * times * (self.units - end))


class Plant(NamedTuple):
    """`stops` is the rate of stopping from any state."""

    groups: tuple[Group, ...]
    stops: Tensor
    repair: Distribution
    restoration: Distribution

    @property
    def fastest(self) -> Tensor:
        return self.stops + sum(group.rates[0] + group.rates[-1] for group in self.groups)


def first_cycle(plant: Plant, s: Complex, times: TensorLike, kernel: Complex) -> tuple[Complex, Complex]:
    """`up` and `stop`. The kernel is that of the repair's survival at `times`, for s plus the rate of stops."""
    groups, stops = plant.groups, plant.stops
    first = [group.rates[0] for group in groups]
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
    return up * well, (stop + up * stops) * well


class TwoGroups(System):
    """Steady-state measures are the transforms at 0. Transient ones are inverted, or refused beyond `_accuracy`."""

    def __init__(self, inputs: Sequence[Input], plant: Callable[[Parameters], Plant]) -> None:
        super().__init__("", inputs)
        self._plant = plant(self.symbols)
        self._levels = max(group.levels for group in self._plant.groups)
        if self._levels > MAX_LEVELS:
            raise InputError(
                f"unless its times are phase-type, a group may have {MAX_LEVELS} units to spare, not {self._levels}."
            )
        self._accuracy = "1e-4" if isinstance(self._plant.repair, Deterministic) else "1e-6"
        formulas = {
            "mttf": lambda _: self._steady_state(lambda life, _: life),
            "reliability": lambda t: self._reliability(t, laplace.FINE, float(self._accuracy)),
            "availability": lambda _: self._steady_state(lambda life, down: 1 / (1 + down / life)),
            "point_availability": lambda t: self._availability(t, average=False),
            "interval_availability": lambda t: self._availability(t, average=True),
            "unavailability": lambda _: self._steady_state(lambda life, down: 1 / (1 + life / down)),
            "failure_frequency": lambda _: self._steady_state(lambda life, down: 1 / (life + down)),
            "mean_up_time": lambda _: self._steady_state(lambda life, _: life),
            "mean_down_time": lambda _: self._steady_state(lambda _, down: down),
        }
        for name, build in formulas.items():
            measure = usual_measures()[name]
            complement = measure.complement if measure.complement in formulas else None
            self._add(replace(measure, build=build, complement=complement))

    def _steady_state(self, formula: Callable[[Tensor, Tensor], Tensor]) -> Graph:
        plant = self._plant
        times, weights = survival_rule(plant.repair, plant.fastest)
        row = (weights * pt.exp(-plant.stops * times))[None]
        up, stop = first_cycle(plant, laplace.ZERO, times, Complex(row, pt.zeros_like(row)))
        restoring = survival_rule(plant.restoration, pt.zeros(()))[1].sum()
        width = SIZE * (max(self._levels**2, 1) + 48 * (not hasattr(plant.restoration, "mean")))
        return Graph(formula(up.re[0] / stop.re[0], restoring), 1e-4 + 1e-7 * width, width)

    def _cycle(self, series: Series, t: TensorLike) -> tuple[Complex, Complex, Complex, Tensor]:
        """The points for time t, `up` and `stop` there, and the ripple that regular repairs may leave."""
        plant, s = self._plant, series.points(t)
        times, weights = series.rule(plant.repair, plant.fastest, t)
        up, stop = first_cycle(plant, s, times, series.kernel(s + plant.stops, times, weights))
        return s, up, stop, stop.re[0] * series.ripple(s * up + stop)

    def _checked(
        self, t: TensorLike, value: TensorLike, error: TensorLike, accuracy: float, n_points: int, series: Series
    ) -> Graph:
        value += disconnected_grad(pt.clip(value, 0, 1) - value)  # one that rounds past 1 keeps its derivative
        value = pt.switch(disconnected_grad(error) <= accuracy, value, np.nan)
        width = rule_size(series.swings) * (self._levels**2 + series.size) * n_points
        return Graph(pt.switch(t > 0, value, 1.0), 1e-4 + 3e-8 * width, width)

    def _reliability(self, t: TensorLike, series: Series, accuracy: float) -> Graph:
        later = pt.switch(t > 0, t, 1.0)
        s, up, stop, ripple = self._cycle(series, later)
        value, error = series.invert(up / (s * up + stop), later)
        return self._checked(t, value, error + ripple * pt.abs(value), accuracy, 1, series)

    def rough_reliability(self, prefix: str = "") -> Graph:
        """For the MTTF of a series, which takes it at hundreds of times."""
        return self._reliability(self.time_symbol, laplace.ROUGH, _ROUGH_ACCURACY)

    def _availability(self, t: TensorLike, *, average: bool) -> Graph:
        """The sum, over each number of restorations, of the probability of being up after that many.

        With a fixed restoration each of these starts with a kink. So the last two to have started are inverted apart,
        from their own starts, and those to come are left out.
        """
        later, distribution = pt.switch(t > 0, t, 1.0), self._plant.restoration
        if isinstance(distribution, Deterministic):
            apart = later < _MOST_SHIFTS * distribution.mean
            last = disconnected_grad(pt.switch(apart, pt.ceil(later / distribution.mean) - 1, 0.0))
            firsts = pt.maximum(last - np.array([np.inf, 1, 0]), 0)
            counts = pt.stack([firsts[1], last - firsts[1], pt.switch(apart, 1.0, _ALL)])
            times = pt.maximum(later - firsts * distribution.mean, 1e-14 * later)
            one = [pt.dscalar() for _ in range(3)]
            parts = vectorize_graph(
                list(self._up_after(one[0], average, (one[1], one[2]))),
                dict(zip(one, (times, firsts, counts), strict=True)),
            )
            shares = pt.neq(counts, 0) * (times / later if average else 1.0)
            (value, error), n_points = ((shares * each).sum() for each in parts), 3
        else:
            (value, error), n_points = self._up_after(later, average), 1
        return self._checked(t, value, error, float(self._accuracy), n_points, laplace.FINE)

    def _up_after(
        self, t: TensorLike, average: bool, only: tuple[TensorLike, TensorLike] | None = None
    ) -> tuple[Tensor, Tensor]:
        """The availability and its error.

        `only` is the least number of fixed restorations, whose time is not part of t, and how many numbers to count.
        """
        series, distribution = laplace.FINE, self._plant.restoration
        s, up, stop, ripple = self._cycle(series, t)
        renewing, ending = s * (up + stop * series.survival(distribution, t)), s * up + stop
        found, ripple = up / renewing, ripple + series.ripple(renewing / ending)
        if only:
            # First powers are taken apart, since the logarithm loses their derivative where nothing can fail.
            (first, count), life = only, stop / ending
            log_life = life.log()
            beyond = ((log_life + s * -distribution.mean) * count).exp()
            counted = (renewing / ending).where(pt.eq(count, 1), beyond * -1.0 + 1.0)
            found *= life.where(pt.eq(first, 1), (log_life * first).exp())
            found = found.where(pt.eq(count, _ALL), found * counted)
        value, error = series.invert(found / s * (1 / t) if average else found, t)
        # A swing that is too fast to show has more than `check` radians in t, and averages out over them.
        return value, error + ripple / (series.check if average else 1)

    def _measure(self, name: str) -> Measure:
        if name not in self._measures and name in usual_measures():
            raise InputError(
                f"{name} needs phase-type times, such as erlang, for both the repair and the restoration. With these "
                f"distributions ask for {name.replace('un', '', 1)}, which is good to about {self._accuracy}."
            )
        return super()._measure(name)

    def caveats(self, measures: Iterable[str]) -> dict[str, str]:
        if not any(self.measures[name].takes_t for name in measures):
            return {}
        message = (
            f"with these distributions, measures at a time are good to about {self._accuracy}, so cannot show a "
            "smaller probability of failing. Phase-type times, such as erlang, give all digits."
        )
        return {"inverted_transform": message}

    def why_undefined(self, measure: str, point: Mapping[str, float]) -> str:
        if not self.measures[measure].takes_t:
            return super().why_undefined(measure, point)
        return (
            f"the repair or the restoration is so regular that Laplace inversion cannot reach {self._accuracy} at this "
            "time. Give both as phase-type times (erlang with a large k is nearly fixed), or use a steady-state "
            "measure."
        )
