"""Imperfect repair (Kijima 1989): a unit has a Weibull hazard at its virtual age, which each repair sets back.

A repair after a time x takes the virtual age v to v + q x in type I, and to q (v + x) in type II. So q = 0 is as good
as new, and q = 1 is as bad as old, which is the power law.
"""

from typing import ClassVar

import numpy as np
import pytensor.tensor as pt
from numpy.typing import NDArray

from bayesrel.inference.approach import Approach
from bayesrel.inference.coefficient import Coefficient, Derived, Values
from bayesrel.inference.priors import Beta
from bayesrel.inference.terms.power_law import PowerLaw
from bayesrel.inference.transforms import PROBABILITY
from bayesrel.logs.evidence import History
from relmodels.aliases import Tensor
from relmodels.distributions.families import Weibull
from relmodels.errors import InputError
from relmodels.parameters import Array

_PRIOR = Beta(1, 1)
_MOST_UNITS = 40  # over which the present rate is averaged


class Kijima(PowerLaw):
    """Its history has a period for each gap, in order by unit and operating age. Each unit's last gap is open."""

    IS_CUMULATIVE: ClassVar[bool]

    def __init__(self, parameter: str, history: History, reference: float) -> None:
        super().__init__(parameter, history, reference)
        self.q, self.history = f"{self.name}:q", history
        self.is_last = np.append(history.units[1:] != history.units[:-1], True)
        self.lasts = np.flatnonzero(self.is_last)
        self.firsts = np.append(0, self.lasts[:-1] + 1)

    @property
    def coefficients(self) -> list[Coefficient]:
        return [*super().coefficients, Coefficient(self.q, _PRIOR, start=0.3, is_internal=True)]

    @property
    def approach(self) -> Approach:
        return Approach([{self.q: each} for each in (0.003, 0.05, 0.7, 0.97)], self.q)

    def check_time(self, time: float) -> None:
        if time != self.end:
            raise InputError(
                "under imperfect repair the rate depends on when each unit failed, so is known only at the end of the "
                "log. Leave out the scenario's `time`, and use [forecast] for the time ahead."
            )

    def check_anchor(self, time: float) -> None:
        raise InputError("under imperfect repair the rate takes no prior, value or evidence of its own.")

    def reported(self, rate: Derived) -> list[Derived]:
        shape, scale = super().reported(rate)
        meaning = "share of its age that a repair leaves: 0 is as good as new, and 1 is as bad as old"
        return [
            Derived(shape.name, shape.scale, shape.build, "Weibull shape of a new unit's life", prior=shape.prior),
            Derived(scale.name, scale.scale, scale.build, "Weibull scale of a new unit's life", "time"),
            Derived(f"{self.name}.q", PROBABILITY, lambda values: values[self.q], meaning, prior=_PRIOR),
        ]

    def gaps_of(self, units: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """The gaps of these units, a row each and with the last ones in one column; and which entries are real."""
        firsts, lasts = self.firsts[units, None], self.lasts[units, None]
        places = lasts - np.arange((lasts - firsts).max(), -1, -1)
        return np.maximum(places, firsts), places >= firsts

    def virtual_ages(self, values: Values, units: NDArray[np.int64]) -> Tensor:
        """At the start of each of `gaps_of` these units. The recursion of type II is summed by doubling."""
        (places, _), q = self.gaps_of(units), values[self.q]
        starts = self.history.starts[places]
        if self.IS_CUMULATIVE:
            return q * starts
        ages, shift = q * np.diff(starts, axis=1, prepend=0.0), 1
        while shift < places.shape[1]:
            earlier = pt.concatenate([0 * ages[:, :shift], ages[:, :-shift]], axis=1)
            ages, shift = ages + q ** np.float64(shift) * earlier, 2 * shift
        return ages

    def typical_units(self) -> tuple[NDArray[np.int64], Array]:
        """Units, and the share of the fleet that each stands for. Of many, some that are evenly spread in age."""
        weights = self.history.weights[self.lasts]
        if len(weights) <= _MOST_UNITS:
            return np.arange(len(weights)), weights / weights.sum()
        order = np.lexsort((self.history.starts[self.lasts], self.history.ends[self.lasts]))
        wanted = (np.arange(_MOST_UNITS) + 0.5) / _MOST_UNITS * weights.sum()
        return order[np.searchsorted(np.cumsum(weights[order]), wanted)], np.full(_MOST_UNITS, 1 / _MOST_UNITS)

    def open_gaps(self, units: NDArray[np.int64]) -> Array:
        return (self.history.ends - self.history.starts)[self.lasts[units]]

    def rate_at(self, values: Values, rate: Tensor, time: float) -> Tensor:
        """One over the units' mean time to their next failure. The hazard itself drops at every repair."""
        units, shares = self.typical_units()
        ages = pt.maximum(self.virtual_ages(values, units)[:, -1] + self.open_gaps(units), 1e-12 * self.span)
        life = Weibull(values[self.shape], self.scale(values, rate))
        left = pt.exp(life.log_mean + life.log_excess(ages) - life.log_survival(ages))
        hazard = rate * pt.exp(self.log_factor(values, ages))
        is_far = -life.log_survival(ages) > 1e4  # where the difference above loses its digits
        return 1 / (shares * pt.switch(is_far, 1 / hazard, left)).sum()


class KijimaI(Kijima):
    TITLE, IS_CUMULATIVE = "imperfect repair (Kijima I)", True


class KijimaII(Kijima):
    TITLE, IS_CUMULATIVE = "imperfect repair (Kijima II)", False
