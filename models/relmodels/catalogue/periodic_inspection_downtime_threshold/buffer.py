"""The first outage that outlasts the buffer.

A unit that fails at the age x is found at the interval's end T, and is repaired at T + Y. That does harm if it is later
than x and the threshold together.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from relmodels.aliases import Tensor
from relmodels.distributions import Distribution
from relmodels.distributions.families import Deterministic, Exponential
from relmodels.measures import Graph
from relmodels.renewal import first_failure, panels
from relmodels.renewal.first_failure import Restarts

_HARMLESS, _RISKY = 32, 96  # cells of the repair time: where no failure does harm, and where some do


class Buffer(NamedTuple):
    """`life` has the total of the modes' `rates`."""

    life: Exponential
    rates: Sequence[Tensor]
    repairs: Sequence[Distribution]
    interval: Tensor
    threshold: Tensor
    refinement: int

    def _harmed_by(self, age: Tensor) -> Tensor:
        """The probability that the buffer has run out by this age, if no repair has ended."""
        return self.life.cumulative(pt.clip(age - self.threshold, 0, self.interval))

    @property
    def _spare(self) -> Tensor:
        """The longest repair that is covered whenever the failure came."""
        return pt.maximum(self.threshold - self.interval, 0)

    def risk(self) -> Tensor:
        """The probability that an interval, with its repair, does harm."""
        span = self.threshold - self._spare
        exposed, total = self.interval - span, 0.0
        for rate, repair in zip(self.rates, self.repairs, strict=True):
            if isinstance(repair, Deterministic):
                total += rate * self.life.limited_mean(pt.clip(exposed + repair.mean - self._spare, 0, self.interval))
                continue
            edges = [panels.marks(self.life, span), repair.landmarks(panels.LEVELS) - self._spare]
            later = panels.rule(span, edges, self.refinement)
            outlasting = later(self.life.survival(exposed + later.times) * repair.survival(self._spare + later.times))
            total += rate * (self.life.limited_mean(exposed) + outlasting)
        return total

    def unreliability(self, t: Tensor) -> Graph:
        return first_failure.probability(t, self._cycle, self.refinement, effort=16 * self.refinement)

    def _cycle(self, horizon: Tensor, cells: int) -> tuple[Tensor, list[Restarts]]:
        lengths, masses, beyond = self._repair_times()
        ends, harmed = self.interval + lengths, self._harmed_by(horizon * np.linspace(0, 1, cells + 1))
        at_ends = self._harmed_by(ends)
        failed = beyond * harmed + (masses * pt.minimum(harmed[:, None], at_ends)).sum(axis=-1)
        ages = pt.concatenate([self.interval[None], ends])
        covered = masses * (self.life.cumulative(self.interval) - at_ends)
        probabilities = pt.concatenate([self.life.survival(self.interval)[None], covered])
        return failed, [Restarts(1 + (_HARMLESS + _RISKY) * self.refinement, ages, probabilities)]

    def _repair_times(self) -> tuple[Tensor, Tensor, Tensor]:
        """In cells up to the threshold, over all modes: each one's mean and probability; and that of any longer."""
        harmless = self._spare * np.linspace(0, 1, _HARMLESS * self.refinement + 1)[:-1]
        risky = self._spare + (self.threshold - self._spare) * np.linspace(0, 1, _RISKY * self.refinement + 1)
        edges = pt.concatenate([harmless, risky])
        shares = [rate / pt.maximum(self.life.rate, 1e-150) for rate in self.rates]
        modes = list(zip(shares, self.repairs, strict=True))
        lasting: Tensor = sum(share * repair.survival(edges) for share, repair in modes)
        left: Tensor = sum(share * repair.mean_beyond(edges) for share, repair in modes)
        masses = pt.concatenate([1 - lasting[1:2], lasting[1:-1] - lasting[2:]])  # a repair may take no time
        widths = edges[1:] - edges[:-1]
        into = (left[:-1] - left[1:] - widths * lasting[1:]) / pt.switch(masses > 1e-100, masses, 1.0)
        return edges[:-1] + pt.clip(into, 0, widths), masses, lasting[-1]
