"""What a term of a parameter model provides."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from pytensor.tensor import TensorVariable

from bayesrel.inference.joint import Derived, Member
from bayesrel.inference.priors import Prior
from bayesrel.logs.evidence import History
from relmodels.parameters import Array

type Values = Mapping[str, TensorVariable]

# Coefficients are sampled on a scale on which 1 is a large effect. This prior sd allows a factor of 150 at one sd.
PRIOR_SD = 5.0


@dataclass(frozen=True)
class Coefficient:
    """A number in the result, in the user's units. `prior` is None where it only follows from the others'."""

    value: Derived
    meaning: str
    unit: str = "other"
    prior: Prior | None = None


@dataclass(frozen=True)
class Effect:
    """A term that is constant in time: the sum of each of `members` times its column of `design`.

    `design` has a row for each record, and `at_scenario` is the row of the scenario. `doubts` are (code, message).
    """

    members: list[Member]
    coefficients: list[Coefficient]
    design: Array
    at_scenario: Array
    doubts: list[tuple[str, str]]


class Trend:
    """A term in time. Its factor on the rate is 1 at the `reference` time."""

    TITLE: ClassVar[str]

    def __init__(self, parameter: str, history: History, reference: float) -> None:
        self.name, self.reference = f"{parameter}.trend", reference
        self.span = float(history.ends.max() - history.starts.min())

    def check_time(self, time: float) -> None:
        """Refuse a scenario's time at which the trend has no rate."""

    @property
    def members(self) -> list[Member]:
        """What is sampled."""
        raise NotImplementedError

    def coefficients(self, rate: Derived) -> list[Coefficient]:
        """What is reported. `rate` is the rate at the reference time."""
        raise NotImplementedError

    def log_factor(self, values: Values, t: Array | float) -> TensorVariable:
        raise NotImplementedError

    def integral(self, values: Values, t: Array) -> TensorVariable:
        """Of the factor, from any fixed time up to each `t`."""
        raise NotImplementedError
