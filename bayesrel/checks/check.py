"""The outcome of one check."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypedDict

if TYPE_CHECKING:
    from bayesrel.inference.family_fit import TimesFit
    from bayesrel.logs.evidence import Times
    from relmodels.parameters import Array

FALSE_ALARMS = 0.01  # the significance level of each kind of check, over a whole study


class FamilyFit(TypedDict):
    dist: str
    fields: dict[str, float]
    log_likelihood: float
    aic: float


class CheckDetails(TypedDict, total=False):
    """The keys that a check adds to its JSON. Which it has depends on its code."""

    statistic: float
    affects: list[str]
    message: str
    # trend
    direction: str
    axis: str
    mean_cumulative: dict[str, list[float]]
    # goodness of fit
    assumed: str
    best: str
    families: list[FamilyFit]
    # overdispersion
    by: str
    groups: int
    variance_ratio: float
    # dependence
    expected: float
    # priors
    prior_range: list[float]
    estimate: float
    prior_share: float
    settled_by_data: bool


class PlotData(TypedDict, total=False):
    # trend
    rate: float | None
    span: tuple[float, float]
    # goodness of fit
    fits: "list[TimesFit]"
    times: "Times"
    labels: list[str]
    # overdispersion
    events: "Array"
    expected: "Array"
    copies: "Array"


@dataclass
class Check:
    """`finding` says what is wrong if it fails. `details` go into the result, and `picture` to the report's plot.

    One with a `p_value` fails below a `threshold`, which depends on how many of its code were made (Bonferroni).
    """

    code: str
    finding: str
    p_value: float | None = None
    details: CheckDetails = field(default_factory=CheckDetails)
    picture: PlotData = field(default_factory=PlotData)
    failed: bool = False
    threshold: float | None = None
    parameters: tuple[str, ...] = ()
    log: str | None = None
    subject: str = ""

    @property
    def p_value_text(self) -> str:
        """As a message gives it."""
        return "" if self.p_value is None else p_value_text(self.p_value)


def p_value_text(p_value: float) -> str:
    return "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.2g}"
