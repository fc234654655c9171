"""The unit's history, shock by shock. It follows the description in words, so can check the estimates."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from scipy.optimize import brentq

from relmodels.core.simulation import Drawn, Run

_FADED = 50  # healing times, after which nothing of a shock is left


class Rules(NamedTuple):
    """The model's options. Under the delay "quantile" nothing is replaced before it fails."""

    healing: str
    permanent_shocks: str
    delay: str


class Cycle(NamedTuple):
    """The ages at which the alarm sounded, if it did, and the cycle ended; and the shocks up to then."""

    alarm: float
    end: float
    failed: bool
    shocks: int


@dataclass
class _Source:
    """A stream of shocks by the names of its distributions, with the ages of its last shock and its next."""

    gaps: str
    sizes: str
    heals: bool
    last: float = 0.0
    next: float = 0.0


class _Wear:
    """The marks that shocks have left on one unit."""

    def __init__(self, p: Drawn, rules: Rules) -> None:
        self._p, self._rate = p, p.healing_rate
        self._heals_for = p.healing_duration if rules.healing == "finite" else math.inf
        self._fresh: list[tuple[float, float]] = []
        self._settled = 0.0

    def _left(self, struck: float, size: float, age: float) -> float:
        return size * math.exp(-self._rate * min(age - struck, self._heals_for))

    def spare(self, age: float) -> float:
        """Strength less damage, at an age from the last shock on."""
        p = self._p
        strength = p.initial_threshold + p.threshold_slope * age - p.threshold_curvature * age**2
        return float(strength - self._settled - sum(self._left(struck, size, age) for struck, size in self._fresh))

    def strike(self, age: float, size: float, heals: bool) -> None:
        if heals and self._rate:
            self._fresh.append((age, size))
        else:
            self._settled += size
        while self._fresh and age - self._fresh[0][0] > min(self._heals_for, _FADED / self._rate):
            self._settled += self._left(*self._fresh.pop(0), age)

    def reaches(self, level: float, start: float, end: float) -> float:
        """When the spare strength is down to `level`, with no shock after `start`; infinite if not by `end`.

        Healing only slows and ageing only quickens, so once it falls it goes on falling.
        """
        if self.spare(start) <= level:
            return start
        if self.spare(end) > level:
            return math.inf
        return float(brentq(lambda age: self.spare(age) - level, start, end, xtol=1e-300, rtol=1e-12, maxiter=2_000))


def cycle(rules: Rules, p: Drawn, run: Run, begun: float) -> Cycle:
    """One unit from new at the time `begun`, until it fails, is replaced, or the observation window ends."""
    sources = [_Source("shock_interarrival", "shock_damage", True)]
    if rules.permanent_shocks == "stream":
        sources.append(_Source("permanent_interarrival", "permanent_damage", False))
    for source in sources:
        source.next = getattr(p, source.gaps)()
    wait = p.replacement_delay if rules.delay == "fixed" else math.inf
    wear, age, shocks, alarm, window = _Wear(p, rules), 0.0, 0, math.inf, run.duration - begun
    while True:
        source = min(sources, key=lambda each: each.next)
        until = min(source.next, window)
        if alarm == math.inf:
            alarm = wear.reaches(p.alarm_margin, age, until)
        failure = wear.reaches(0.0, age, until) if alarm < math.inf else math.inf
        end = min(failure, alarm + wait, window)
        if not run.goes_on(begun + age) or end < source.next or failure == age:
            break
        age, size, shocks = source.next, getattr(p, source.sizes)(), shocks + 1
        run.record_period(source.gaps, begun + source.last, age - source.last)
        run.periods.append((source.sizes, size, True))
        lasts = rules.permanent_shocks == "fraction" and p.rng.random() < p.permanent_prob
        wear.strike(age, size, source.heals and not lasts)
        source.last, source.next = age, age + getattr(p, source.gaps)()
    run.periods += [(each.gaps, end - each.last, False) for each in sources if end > each.last]
    return Cycle(alarm, end, failure == end, shocks)


def simulate(rules: Rules, p: Drawn, duration: float) -> Run:
    """Cycle after cycle. A unit is paid for when it leaves service, and replacing it takes no time."""
    run, time = Run(duration), 0.0
    run.cost = (p.monitoring_cost + p.operating_cost - p.revenue_rate) * duration
    while run.goes_on(time):
        last = cycle(rules, p, run, time)
        if last.end >= duration - time and not last.failed:
            break
        time += last.end
        run.cost += p.installation_cost + p.failure_cost * last.failed
        if last.failed:
            run.outages.append((time, time))
    return run
