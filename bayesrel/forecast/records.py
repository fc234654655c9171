"""A forecast as plain data, with the keys of the result's JSON."""

from typing import Literal, NotRequired, TypedDict

type Method = Literal["constant", "drift", "trend", "lifetime"]


class Spread(TypedDict):
    """A predictive distribution. `eti` is its equal-tailed prediction interval, and `mean` is None where infinite."""

    mean: float | None
    median: float
    eti: list[float]
    probability_zero: float
    sd: NotRequired[float]


class Totals(TypedDict):
    """`downtime` is None where nothing is known of repairs, or none is made."""

    failures: Spread
    downtime: Spread | None


class Spares(TypedDict):
    """The least `stock` that lasts with the probability `service_level`, and the `level` that it reaches."""

    stock: int
    level: float
    service_level: float
    lead_time: NotRequired[float]
    fill_rate: NotRequired[float | None]


class Fan(TypedDict):
    """The count of failures from now on, at each `time`: its median, its middle half and its prediction interval."""

    time: list[float]
    median: list[float]
    quartiles: list[list[float]]
    eti: list[list[float]]


class Past(TypedDict):
    """The log's cumulative count, at times before its end, which is 0."""

    time: list[float]
    count: list[float]


class PeriodTarget(TypedDict):
    """The probability that one system meets a target within the period, and that the fleet's average does."""

    measure: str
    min: NotRequired[float]
    max: NotRequired[float]
    probability: float
    fleet_probability: NotRequired[float]


class Forecast(Totals):
    """Totals over `units`, which are whole systems if `of` says so. `system` has those of one system."""

    horizon: float
    units: int
    of: Literal["units", "systems"]
    replace: bool
    clock: str
    method: Method
    spares: Spares
    fan: Fan
    past: NotRequired[Past]
    probability_steady: NotRequired[float]
    textbook: NotRequired[Totals]
    system: NotRequired[Totals]
    targets: NotRequired[list[PeriodTarget]]


class Trial(TypedDict):
    """A forecast for the horizon after `origin`, beside what then happened."""

    origin: float | str
    failures: float
    downtime: float | None
    forecast: Totals
    textbook: Totals


class Coverage(TypedDict):
    """How many trials fell within their prediction intervals, below them and above them."""

    within: int
    below: int
    above: int


class Backtest(TypedDict):
    """`coverage` is by "forecast" and "textbook", and then by "failures" and "downtime"."""

    time_unit: str
    interval: float
    history: float
    horizon: float
    trials: list[Trial]
    coverage: dict[str, dict[str, Coverage]]
