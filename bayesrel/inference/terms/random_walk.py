"""A rate whose logarithm takes a normal step from each period of the log to the next (Gamerman 1992)."""

import numpy as np
import pytensor.tensor as pt

from bayesrel.inference.approach import Approach
from bayesrel.inference.coefficient import Coefficient, Derived, Values
from bayesrel.inference.priors import Gamma, Normal
from bayesrel.inference.terms.term import Trend
from bayesrel.inference.transforms import POSITIVE
from bayesrel.logs.evidence import History
from relmodels.aliases import Tensor
from relmodels.errors import InputError
from relmodels.parameters import Array

PERIODS = 12

_PRIOR = Gamma(1.0, 1.0)  # an exponential, which favours a constant rate (Simpson and others 2017)


class RandomWalk(Trend):
    """What is sampled is the sd of the change over the whole log, and each step as a standard normal score."""

    TITLE = "a random walk"

    def __init__(self, parameter: str, history: History, reference: float) -> None:
        super().__init__(parameter, history, reference)
        self.sd, self._steps = f"{self.name}:sd", [f"{self.name}:step{k}" for k in range(1, PERIODS)]
        self._within = f"{self.name}:within"
        self._edges = np.linspace(self.start, self.end, PERIODS + 1)[1:-1] + 1e-9 * self.span

    def check_time(self, time: float) -> None:
        if not self.start <= time <= self.end:
            raise InputError(
                f"a random walk has a rate only within the log, from {self.start:g} to {self.end:g}, and the "
                f"scenario's `time` is {time:g}. For the time ahead, use [forecast]."
            )

    @property
    def coefficients(self) -> list[Coefficient]:
        steps = [Coefficient(name, Normal(0.0, 1.0), start=0.0, is_internal=True) for name in self._steps]
        within = Coefficient(self._within, Normal(0.0, 1.0), start=0.0, is_internal=True)
        return [Coefficient(self.sd, _PRIOR, start=0.5, is_internal=True), *steps, within]

    @property
    def approach(self) -> Approach:
        """The likelihood alone would give each period a rate of its own."""
        return Approach(axis=self.sd, has_maximum=False)

    def coarsened(self, event_times: Array) -> Array:
        return self.start + (np.searchsorted(self._edges, event_times) + 0.5) * self.span / PERIODS

    def _levels(self, values: Values) -> list[Tensor]:
        """The log factor in each period."""
        levels = [pt.constant(np.float64(0))]
        for name in self._steps:
            levels.append(levels[-1] + values[name])
        origin, size = levels[int(np.searchsorted(self._edges, self.reference))], values[self.sd] / np.sqrt(PERIODS)
        return [size * (each - origin) for each in levels]

    def reported(self, rate: Derived) -> list[Derived]:
        def ratio(values: Values) -> Tensor:
            levels = self._levels(values)
            return pt.exp(levels[-1] - levels[0])

        meaning = "sd of the change in the log of the rate over a time as long as the log"
        return [
            Derived(f"{self.name}.sd", POSITIVE, lambda values: values[self.sd], meaning, prior=_PRIOR),
            Derived(f"{self.name}.ratio", POSITIVE, ratio, "rate in the last period over the rate in the first"),
        ]

    def rate_at(self, values: Values, rate: Tensor, time: float) -> Tensor:
        """A period's rate is an average. At one time the walk is away from that, and most at the period's ends."""
        place = (time - self.start) / self.span * PERIODS % 1
        sd = values[self.sd] * np.sqrt((place**2 - place + 1 / 3) / PERIODS)
        return super().rate_at(values, rate, time) * pt.exp(sd * values[self._within])

    def log_factor(self, values: Values, t: Tensor) -> Tensor:
        found, *later = self._levels(values)
        for edge, level in zip(self._edges, later, strict=True):
            found = pt.switch(t > edge, level, found)
        return found

    def integral(self, values: Values, t: Tensor) -> Tensor:
        starts, ends = np.append(self.start, self._edges), np.append(self._edges, np.inf)
        periods = zip(self._levels(values), starts, ends, strict=True)
        return pt.add(*(pt.exp(level) * (pt.clip(t, start, end) - start) for level, start, end in periods))
