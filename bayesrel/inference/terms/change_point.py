"""One change of a rate, at an unknown time (Raftery and Akman 1986)."""

import numpy as np
import pytensor.tensor as pt
from scipy.special import xlogy

from bayesrel.inference.approach import Approach
from bayesrel.inference.coefficient import Coefficient, Derived, Values
from bayesrel.inference.priors import Beta, Gamma, Prior
from bayesrel.inference.terms.term import BASELINE, Trend
from bayesrel.inference.transforms import POSITIVE, Transform
from bayesrel.logs.evidence import History
from relmodels.aliases import Tensor
from relmodels.errors import InputError
from relmodels.parameters import Array

_EACH_SIDE = 3  # events. With fewer, the likelihood spikes near either end.
_MOST_CANDIDATES = 300
_BESIDE = 1e-10  # of the log's length


class ChangePoint(Trend):
    """The baseline is the rate after the change. The time is uniform, and each rate exponential about the average."""

    TITLE = "a change point"

    def __init__(self, parameter: str, history: History, reference: float) -> None:
        super().__init__(parameter, history, reference)
        self._place, self._before = f"{self.name}:place", f"{self.name}:before"
        self._events = np.sort(history.event_times - self.start) / self.span
        self._candidates = self._likeliest(history)
        if not len(self._candidates):
            raise InputError(f"a change point needs a time with at least {_EACH_SIDE} events on each side of it.")

    def _likeliest(self, history: History) -> Array:
        """The maximum lies just before or just after an event. Of many, the best for one rate on each side."""
        places = np.unique(np.append(self._events - _BESIDE, self._events + _BESIDE))
        before = np.searchsorted(self._events, places)
        after = len(self._events) - before
        kept = np.minimum(before, after) >= _EACH_SIDE
        kept &= (places > 0) & (places < 1)
        early = history.exposure_by(self.start + self.span * places[kept])
        late = len(self._events) / self.average - early
        with np.errstate(all="ignore"):
            profile = xlogy(before[kept], before[kept] / early) + xlogy(after[kept], after[kept] / late)
        return np.asarray(places[kept][np.argsort(-profile)[:_MOST_CANDIDATES]])

    @property
    def baseline_prior(self) -> Prior:
        return Gamma(1.0, 1 / self.average)

    @property
    def coefficients(self) -> list[Coefficient]:
        return [
            Coefficient(self._place, Beta(1, 1), start=0.5, is_internal=True),
            Coefficient(self._before, self.baseline_prior, start=self.average, is_internal=True),
        ]

    @property
    def approach(self) -> Approach:
        return Approach(axis=self._place, jumps=self._events.tolist(), candidates=self._candidates.tolist())

    def check_anchor(self, time: float) -> None:
        if time < self.end:
            raise InputError(
                "with a change point, a prior or value describes the rate after the change. Leave it out, or leave "
                "out the scenario's `time`."
            )

    def _time(self, values: Values) -> Tensor:
        return np.float64(self.start) + np.float64(self.span) * values[self._place]

    def _ratio(self, values: Values) -> Tensor:
        return values[self._before] / values[BASELINE]

    def reported(self, rate: Derived) -> list[Derived]:
        def before(values: Values) -> Tensor:
            return rate.build(values) * self._ratio(values)

        def ratio(values: Values) -> Tensor:
            return 1 / self._ratio(values)

        return [
            Derived(f"{self.name}.time", Transform(self.start, self.end), self._time, "time of the change", "time"),
            Derived(f"{self.name}.rate_before", POSITIVE, before, "rate before the change", "rate"),
            Derived(f"{self.name}.rate_after", POSITIVE, rate.build, "rate after the change", "rate"),
            Derived(f"{self.name}.ratio", POSITIVE, ratio, "rate after the change over the rate before it"),
        ]

    def log_factor(self, values: Values, t: Tensor) -> Tensor:
        return pt.log(self._ratio(values)) * (t < self._time(values))

    def integral(self, values: Values, t: Tensor) -> Tensor:
        time = self._time(values)
        return self._ratio(values) * (pt.minimum(t, time) - np.float64(self.start)) + pt.maximum(t - time, 0.0)
