"""A degrading unit's states over time and over a cycle of inspections: as they are, and as the source has them."""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from relmodels.accuracy import checked
from relmodels.aliases import Tensor, TensorLike
from relmodels.catalogue.inspection_parts import shrinking_gaps
from relmodels.distributions import decay
from relmodels.parameters import Parameters
from relmodels.renewal import equation
from relmodels.renewal.first_failure import Restarts
from relmodels.renewal.lattice import ON_TIME

_PUBLISHED_TERMS = 400


class Sums(NamedTuple):
    """Over a cycle: inspections, time up, time failed and not yet found, and the probability of each way to end."""

    inspections: Tensor
    up: Tensor
    hidden: Tensor
    degraded: Tensor
    failed: Tensor


class Standard:
    """A unit that is found normal is as good as new, so each gap starts afresh."""

    def __init__(self, p: Parameters, reductions: int) -> None:
        self.p, self.reductions = p, reductions
        self.leaving, self.ending = (
            p.degradation_rate + p.shock_rate,
            p.degraded_wear_failure_rate + p.degraded_shock_rate,
        )
        self.gaps, self.ages = shrinking_gaps(p.inspection_interval, p.interval_ratio, reductions)

    def normal(self, x: TensorLike) -> Tensor:
        return pt.exp(-self.leaving * x)

    def degraded(self, x: TensorLike, integrals: int = 0) -> Tensor:
        passage = decay.through_two(self.leaving * x, self.ending * x, integrals)
        return self.p.degradation_rate * x ** (integrals + 1) * passage

    def worn_out(self, x: TensorLike) -> Tensor:
        return self.p.degraded_wear_failure_rate * self.degraded(x, 1)

    def shocked(self, x: TensorLike) -> Tensor:
        return self.p.shock_rate * self._time_normal(x) + self.p.degraded_shock_rate * self.degraded(x, 1)

    def failed(self, x: TensorLike) -> Tensor:
        return self.p.shock_rate * self._time_normal(x) + self.ending * self.degraded(x, 1)

    def _time_normal(self, x: TensorLike) -> Tensor:
        return x * decay.integrated(self.leaving * x)

    def _time_up(self, x: TensorLike) -> Tensor:
        return self._time_normal(x) + self.degraded(x, 1)

    def sums(self) -> Sums:
        gaps, is_last = self.gaps, np.arange(self.reductions + 1) == self.reductions
        times = self.normal(self.ages) / pt.switch(is_last, -pt.expm1(-self.leaving * gaps[-1]), 1.0)
        hidden = self.p.shock_rate * gaps**2 * decay.twice_integrated(self.leaving * gaps)
        hidden += self.ending * self.degraded(gaps, 2)
        each = (1.0, self._time_up(gaps), hidden, self.degraded(gaps), self.failed(gaps))
        return Sums(*((times * part).sum() for part in each))

    def _over_even_gaps(self, span: TensorLike) -> Tensor:
        """The sum of the probabilities of reaching each of the gaps in a span."""
        return self._time_normal(span) / self._time_normal(self.gaps[-1])

    def _whole_gaps(self, age: TensorLike) -> Tensor:
        """The length of the even gaps that are over by this age."""
        last, steady = self.gaps[-1], self.ages[-1]
        return last * disconnected_grad(pt.floor(pt.maximum(age * ON_TIME - steady, 0) / last))

    def mean_life(self) -> Tensor:
        """The time up or in preventive repair, for each failure."""
        sums = self.sums()
        return (sums.up + sums.degraded * self.p.degraded_repair_time.mean) / sums.failed

    def first_failure_cycle(self, horizon: Tensor, cells: int) -> tuple[Tensor, list[Restarts]]:
        """For `first_failure.probability`."""
        course = self.course()
        endings = course.endings(pt.minimum(horizon, course.reach), cells // 8)
        repair, found_degraded = endings.repairs[0]
        ages, last, steady = horizon * np.linspace(0, 1, cells + 1), self.gaps[-1], self.ages[-1]
        early = self.normal(self.ages) * (np.arange(self.reductions + 1) < self.reductions)
        failed = (early * self.failed(pt.clip(ages[:, None] - self.ages, 0, self.gaps))).sum(axis=1)
        whole = self._whole_gaps(ages)
        late = self._over_even_gaps(whole) * self.failed(last)
        late += self.normal(whole) * self.failed(pt.clip(ages - steady - whole, 0, 2 * last))
        return failed + self.normal(steady) * late, [Restarts(endings.size, endings.ages, found_degraded, repair)]

    def course(self) -> equation.Course:
        p, last, steady = self.p, self.gaps[-1], self.ages[-1]

        def endings(horizon: TensorLike, most: int) -> equation.Endings:
            checks = equation.checks(self.ages, last, horizon, 4 * most)
            spans, even = checks.edges[1:] - checks.edges[:-1], np.arange(self.reductions + 4 * most) >= self.reductions
            reached = self.normal(checks.edges[:-1]) * pt.switch(even, self._over_even_gaps(spans), 1.0)
            gaps = pt.switch(even, last, spans)
            repairs = [
                (p.degraded_repair_time, reached * self.degraded(gaps)),
                (p.failed_repair_time, reached * self.failed(gaps)),
            ]
            return equation.Endings(len(even), checks.ages, repairs)

        def earned(age: TensorLike) -> Tensor:
            early = (
                self.gaps
                * (np.arange(self.reductions + 1) < self.reductions)
                * (self.ages + self.gaps <= age * ON_TIME)
            ).sum()
            since = early + self._whole_gaps(age)
            return self.normal(age) + self.normal(since) * self.degraded(pt.maximum(age - since, 0))

        def over_cells(edges: TensorLike) -> Tensor:
            """From the time spent degraded, since that share drops to 0 at inspections which need not lie on edges."""
            inside, whole = edges[:, None] - self.ages, self._whole_gaps(edges)
            inside = pt.switch(inside < 0, 0.0, pt.switch(inside < self.gaps, inside, self.gaps))
            early = self.normal(self.ages) * (np.arange(self.reductions + 1) < self.reductions)
            rest = pt.switch(edges < steady, 0.0, edges - steady - whole)
            late = self._over_even_gaps(whole) * self.degraded(last, 1) + self.normal(whole) * self.degraded(rest, 1)
            spent, width = (early * self.degraded(inside, 1)).sum(axis=1) + self.normal(steady) * late, edges[1]
            return (self.normal(edges[:-1]) * self._time_normal(width) + spent[1:] - spent[:-1]) / width

        reach, distributions = 35 / self.leaving + p.inspection_interval, [p.degraded_repair_time, p.failed_repair_time]
        return equation.Course(p.inspection_interval, reach, distributions, endings, earned, over_cells)


class Published:
    """The gaps shrink for ever, and differences of a state's probability stand for that of finding it."""

    def __init__(self, p: Parameters, refinement: int) -> None:
        self.p, self.terms = p, _PUBLISHED_TERMS * refinement
        self.last_age = p.inspection_interval / (1 - p.interval_ratio)

    def normal(self, x: TensorLike) -> Tensor:
        return pt.exp(-(self.p.degradation_rate + self.p.shock_rate) * x)

    def degraded(self, x: TensorLike) -> Tensor:
        p = self.p
        lasting = pt.exp(-p.degraded_wear_failure_rate * x) + pt.exp(-p.degraded_shock_rate * x)
        return -pt.expm1(-p.degradation_rate * x) * lasting

    def failed(self, x: TensorLike) -> Tensor:
        return 1 - self.normal(x) - self.degraded(x)

    def _findings(self) -> tuple[Tensor, Tensor, Tensor]:
        remaining = self.p.interval_ratio ** np.arange(1.0, self.terms + 1)
        cause = "interval_ratio is too near 1 for the terms that are summed. Raise the model's refinement."
        last_age = checked(self.last_age, remaining[-1], warn=1e-9, refuse=1e-3, cause=cause)
        ages = pt.concatenate([np.zeros(1), last_age * (1 - remaining)])
        degraded, failed = self.degraded(ages), self.failed(ages)
        return ages[1:], degraded[1:] - degraded[:-1], failed[1:] - failed[:-1]

    def sums(self) -> Sums:
        p, (ages, degraded, failed) = self.p, self._findings()

        def area(rate: TensorLike) -> Tensor:
            return self.last_age * decay.integrated(rate * self.last_age)

        endings = (p.degraded_wear_failure_rate, p.degraded_shock_rate)
        life = area(p.degradation_rate + p.shock_rate) + sum(area(r) - area(r + p.degradation_rate) for r in endings)
        found, up = (ages * (degraded + failed)).sum(), (ages * degraded).sum() + failed.sum() * life
        return Sums(found / p.inspection_interval, up, found - up, degraded.sum(), failed.sum())

    def course(self) -> equation.Course:
        p, (ages, degraded, failed) = self.p, self._findings()
        endings = equation.Endings(
            self.terms, ages, [(p.degraded_repair_time, degraded), (p.failed_repair_time, failed)]
        )
        distributions = [distribution for distribution, _ in endings.repairs]
        return equation.Course(
            p.inspection_interval, np.inf, distributions, lambda *_: endings, lambda age: 1 - self.failed(age)
        )
