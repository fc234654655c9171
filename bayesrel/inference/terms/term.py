"""What a term of a parameter model provides."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from bayesrel.inference.coefficient import Coefficient, Derived, Values
from bayesrel.logs.evidence import History
from relmodels.aliases import Tensor
from relmodels.parameters import Array

# Coefficients are sampled on a scale on which 1 is a large effect. This prior sd allows a factor of 150 at one sd.
PRIOR_SD = 5.0


@dataclass(frozen=True, eq=False)
class Effect:
    """A covariate's term: the sum of each of the `coefficients` times its column of `design`.

    `design` has a row for each record, and `row` gives the row for a scenario's value of the `column`, or for None.
    `reported` are the coefficients in the user's units. `doubts` gives each (code, message) about a scenario's value.
    """

    column: str
    coefficients: list[Coefficient]
    reported: list[Derived]
    design: Array
    row: Callable[[str | float | None], Array]
    doubts: Callable[[str | float | None], list[tuple[str, str]]]


class Trend:
    """A term in time. Its factor on the rate is 1 at the `reference` time."""

    TITLE: ClassVar[str]

    def __init__(self, parameter: str, history: History, reference: float) -> None:
        self.name, self.reference = f"{parameter}.trend", reference
        self.span = float(history.ends.max() - history.starts.min())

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
