"""What a term of a parameter model provides."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import pytensor.tensor as pt

from bayesrel.inference.approach import Approach
from bayesrel.inference.coefficient import Coefficient, Derived, Values
from bayesrel.inference.priors import Prior
from bayesrel.logs.evidence import History
from relmodels.aliases import Tensor
from relmodels.parameters import Array

# Coefficients are sampled on a scale on which 1 is a large effect. This prior sd allows a factor of 150 at one sd.
PRIOR_SD = 5.0

BASELINE = ":baseline"  # the key of the baseline rate among the values that a trend is given


@dataclass(frozen=True, eq=False)
class Effect:
    """A covariate's term: the sum of each of the `coefficients` times its column of `design`.

    `design` has a row for each record, and `row` gives the row for a scenario's value of the `column`, or for None.
    `reported` are the coefficients in the user's units. `doubts` gives each (code, message) about a scenario's value.
    A number may have a `transform`, and a factor has `levels`.
    """

    column: str
    coefficients: list[Coefficient]
    reported: list[Derived]
    design: Array
    row: Callable[[str | float | None], Array]
    doubts: Callable[[str | float | None], list[tuple[str, str]]]
    transform: str | None = None
    levels: Sequence[str] = ()


class Trend:
    """A term in time. Its factor on the rate is 1 at the `reference` time."""

    TITLE: ClassVar[str]

    def __init__(self, parameter: str, history: History, reference: float) -> None:
        self.name, self.reference = f"{parameter}.trend", reference
        self.start, self.end = float(history.starts.min()), float(history.ends.max())
        self.span = self.end - self.start
        self.average = len(history.event_times) / float(history.weights @ (history.ends - history.starts))

    def named(self, baseline: Tensor, coefficients: Sequence[Tensor]) -> Values:
        return {BASELINE: baseline} | {
            own.name: each for own, each in zip(self.coefficients, coefficients, strict=True)
        }

    @property
    def baseline_prior(self) -> Prior | None:
        """Where the default prior of a rate does not suit it."""
        return None

    @property
    def approach(self) -> Approach | None:
        return None

    def coarsened(self, event_times: Array) -> Array:
        """Times with the same rates, so that more events can be merged."""
        return event_times

    def check_anchor(self, time: float) -> None:
        """Refuse a prior or value for the rate at this time, if that rate cannot be made the baseline."""

    def rate_at(self, values: Values, rate: Tensor, time: float) -> Tensor:
        """`rate` is that at the reference time."""
        return rate * pt.exp(self.log_factor(values, pt.constant(time, dtype="float64")))

    def check_time(self, time: float) -> None:
        """Refuse a scenario's time at which the trend has no rate."""

    @property
    def coefficients(self) -> list[Coefficient]:
        """What is sampled."""
        raise NotImplementedError

    def reported(self, rate: Derived) -> list[Derived]:
        """What a result has. `rate` is the rate at the reference time."""
        raise NotImplementedError

    def log_factor(self, values: Values, t: Tensor) -> Tensor:
        raise NotImplementedError

    def integral(self, values: Values, t: Tensor) -> Tensor:
        """Of the factor, from any fixed time up to `t`."""
        raise NotImplementedError
