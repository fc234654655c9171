"""The passage of the count through some levels: the moments of its length, and the events in it."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from relmodels._backend.kernel_op import apply_kernel
from relmodels.accuracy import checked
from relmodels.aliases import Tensor, TensorLike
from relmodels.catalogue.shock_count_healing import kernel
from relmodels.catalogue.shock_count_healing.expansion import Form
from relmodels.catalogue.shock_count_healing.levels import Levels
from relmodels.catalogue.shock_count_healing.resolvent import INTERVENTIONS, SHOCKS
from relmodels.errors import InputError

BOTH = SHOCKS + INTERVENTIONS
MOST_NUMBERS = 50_000_000  # in any one array
MOST_COUNTED = 10_000
_SECONDS_A_PRODUCT = 3e-10


class Moments(NamedTuple):
    mean: Tensor
    variance: Tensor


class Steps(NamedTuple):
    """For each step: the time spent, the probability of ending, and the mean number of marked shocks."""

    spent: Tensor
    ending: Tensor
    marked: Tensor


@dataclass(frozen=True)
class Passage:
    """`costs` gathers the seconds that each distinct run of the kernel takes."""

    levels: Levels
    shocks: Form
    interventions: Form
    costs: dict[Hashable, float] = field(default_factory=dict)

    def steps(
        self, given: int, *, inside: int, outside: int = 0, s: Tensor = 0.0, weight: Tensor = 0.0, of: Tensor = None
    ) -> Steps:
        """The `given` steps of the kernel, or the last ones `of` more. With an s, a step keeps its state."""
        p, q = self.shocks.size, self.interventions.size
        states, band = p * q * len(self.levels), self.levels.band * (p + q) ** 2 * bool(inside)
        if max(band, (p * q) ** 2, states * given) > MOST_NUMBERS:
            raise InputError(
                f"{len(self.levels):,} levels, {p} by {q} phases and {given:,} steps need more than {MOST_NUMBERS:,} "
                "numbers at once. Lower the thresholds, interventions_per_heal or refinement, or use exponential gaps."
            )
        step = (states * (p + q + 20) + 2 * (p * q) ** 2 + 100 * (p + q) * len(self.levels)) * (1 if inside else 0.4)
        work = band * (p + q) + (step + band) * (given if of is None else 4 * self.levels.shocks)
        self.costs[self.levels, p, q, given, inside, outside] = work * _SECONDS_A_PRODUCT
        terms = [*self.shocks[:3], *self.interventions[:3], s, weight, given if of is None else of]
        layout = [p, q, inside, outside, not isinstance(s, float), given]
        found = apply_kernel(kernel, 3 * given, terms, self.levels.table, layout=layout)
        return Steps(found[kernel.SPENT :: 3], found[kernel.ENDING :: 3], found[kernel.MARKED :: 3])

    def duration(self, *, check: bool = True) -> Moments:
        found = self.steps(2, inside=BOTH, weight=1.0)
        mean = self.within_reach(found.spent[0], found) if check else found.spent[0]
        return Moments(mean, 2 * found.spent[1] - mean**2)

    def shocks_in_it(self) -> Moments:
        found = self.steps(2, inside=BOTH, outside=SHOCKS)
        mean = self.within_reach(found.marked[0], found)
        variance = 2 * found.marked[1] + mean - mean**2
        return Moments(mean, pt.switch(variance < 1e-11 * mean**2, 0.0, variance))  # with no healing, only rounding

    def shocks_exceed(self, count: TensorLike) -> Tensor:
        """The probability of one more shock, after `count` of them."""
        most = min(MOST_COUNTED, MOST_NUMBERS // (self.shocks.size * self.interventions.size * len(self.levels)))
        steps = disconnected_grad(pt.switch(count < most, pt.floor(pt.maximum(count, 0.0)), most)) + 1
        probability = self.steps(1, inside=INTERVENTIONS, outside=SHOCKS, of=steps).marked[0]
        cause = f"only {most:,} shocks are counted, and the stage can have more."
        return checked(probability, (count > most) * abs(probability), warn=1e-15, refuse=1e-12, cause=cause)

    def first_events(self, number: int) -> Steps:
        """The totals up to the `number`-th event of either kind."""
        return Steps(*(each.sum() for each in self.steps(number, inside=0, outside=BOTH)))

    def within_reach(self, value: TensorLike, found: Steps) -> Tensor:
        """Beyond some length, rounding leaves the derivatives no digits."""
        shocks = abs(found.spent[0] * self.shocks.rates[0, 0])
        cause = (
            "the first stage all but never ends, since there are no shocks or healing far outpaces them. "
            "Times beyond some 1e25 shocks cannot be computed; reliability at an earlier time can."
        )
        return checked(value, ~(shocks < 1e25), warn=0, refuse=0, cause=cause)
