"""An asset with hidden failure modes that is inspected on fixed dates, which repairs do not shift.

On a date with no repair under way it is found working (state 0) or failed by a mode, and its past is forgotten. After
a repair it runs for what is left of an interval, so the probability that it fails at an age x before the next date is
its density there times the probability that more than x is left. That order of integration needs no density of the
repair.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from relmodels.accuracy import checked
from relmodels.aliases import Tensor, TensorLike
from relmodels.distributions import Distribution
from relmodels.distributions.families import Deterministic
from relmodels.renewal import embedded, equation, lattice, panels
from relmodels.renewal.modes import IntervalOutcome, Modes

FOLDED, TRACKED = 12, 24  # intervals of a repair, for the steady state and for a time

_LEVELS = panels.LEVELS[3:-2]


class Calendar(NamedTuple):
    modes: Modes
    repairs: Sequence[Distribution]
    interval: Tensor
    refinement: int

    def points(self, terms: int) -> int:
        return len(self.repairs) * panels.size(len(self.repairs) + 1, self.refinement) * terms * self.refinement // 3

    def steady_state(self) -> tuple[Tensor, Tensor, Tensor]:
        """Over the step from one such date to the next: the mean time up and down, and the probability of state 0."""
        outcomes = [self.modes.interval_outcome(self.interval, self.refinement), *map(self._after, self.repairs)]
        steps = pt.stack([pt.stack([pt.maximum(each.lasts, 1e-30), *each.failed]) for each in outcomes])
        shares = embedded.shares(steps, len(outcomes))
        downs = [each.down + distribution.mean for each, distribution in zip(outcomes[1:], self.repairs, strict=True)]
        up, down = pt.stack([each.up for each in outcomes]), pt.stack([outcomes[0].down, *downs])
        return (shares * up).sum(), (shares * down).sum(), shares[0]

    def at_time(self, t: TensorLike) -> Tensor:
        dates, lags = equation.previous_multiple(t, self.interval), TRACKED * self.refinement
        into, whole = t - dates * self.interval, self.modes.interval_outcome(self.interval, self.refinement)
        only_first = np.arange(lags) == 0
        steps = [pt.stack([whole.lasts, *whole.failed])[:, None] * only_first]
        steps += [self._by_interval(distribution, self.interval, lags) for distribution in self.repairs]
        ups = [
            self.modes.lasts(into) * only_first,
            *(self._by_interval(distribution, into, lags)[0] for distribution in self.repairs),
        ]
        size = len(ups)
        delayed = pt.concatenate([np.zeros((size, size, 1)), pt.stack(steps)[..., :-1]], axis=-1)
        value = equation.recur(dates, delayed, pt.stack(ups), lags=lags, size=size)[0]
        value = self.modes.checked(equation.within_steps(value, dates), whole.failed, self.interval)
        untracked = sum(
            probability * distribution.survival((lags - 1) * self.interval)
            for probability, distribution in zip(whole.failed, self.repairs, strict=True)
        )
        cause = (
            f"repairs can exceed the {lags - 1} inspection intervals that are tracked. Raise the model's refinement."
        )
        return checked(value, untracked * pt.maximum(dates - lags + 1, 0), warn=1e-6, refuse=1e-2, cause=cause)

    def _after(self, repair: Distribution) -> IntervalOutcome:
        """From the end of a repair to the next date."""
        if isinstance(repair, Deterministic):
            return self.modes.interval_outcome(self._left(repair, self.interval), self.refinement)
        integral, terms = self._rule(repair, self.interval), FOLDED * self.refinement
        ages = integral.times
        late, prompt = (
            lattice.wait(repair, each, self.interval, terms) for each in (self.interval - ages, ages[0] * 0)
        )
        # The sum over m of the probability that the repair ends between m T and (m + 1) T - age.
        reached = (prompt.mean - late.mean + repair.limited_mean(self.interval - ages)) / self.interval
        reached += repair.cumulative(0.0)
        failed = [integral(each * reached) for each in self.modes.densities(ages)]
        cause = "a repair is too regular for one that spans so many intervals. Raise the model's refinement."
        down = integral(self.modes.fails(ages) * reached)
        down = checked(down, prompt.error / self.interval, warn=1e-4, refuse=1e-1, cause=cause)
        return IntervalOutcome(1 - sum(failed), failed, integral(self.modes.lasts(ages) * reached), down)

    def _by_interval(self, repair: Distribution, into: TensorLike, lags: int) -> Tensor:
        """The probability of each state at a time `into` each interval, after a repair that ends in that interval."""
        dates = self.interval * np.arange(lags)
        if isinstance(repair, Deterministic):
            left = self._left(repair, into)
            interval_outcome = self.modes.interval_outcome(pt.maximum(left, 1e-200 * self.interval), self.refinement)
            ends = pt.eq(np.arange(lags), equation.previous_multiple(repair.mean, self.interval))
            return pt.stack([interval_outcome.lasts, *interval_outcome.failed])[:, None] * (
                ends & (left > -1e-12 * self.interval)
            )
        integral, before = self._rule(repair, into), repair.cumulative(dates) * (np.arange(lags) > 0)
        reached = repair.cumulative((dates + into)[:, None] - integral.times) - before[:, None]
        ages = pt.maximum(integral.times, 1e-300)
        failed = [integral(reached * each) for each in self.modes.densities(ages)]
        return pt.stack([repair.cumulative(dates + into) - before - sum(failed), *failed])

    def _left(self, repair: Deterministic, into: TensorLike) -> Tensor:
        left = into + equation.previous_multiple(repair.mean, self.interval) * self.interval - repair.mean
        return pt.switch(pt.abs(left) < 1e-11 * self.interval, left + 2e-11 * self.interval, left)

    def _rule(self, repair: Distribution, into: TensorLike) -> panels.Rule:
        """Over the ages up to `into`, with edges too where a repair is likely to leave just that much."""
        within = disconnected_grad(repair.landmarks(_LEVELS)) % self.interval
        return panels.rule(into, [*self.modes.marks(into), into - within], self.refinement)
