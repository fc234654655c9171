"""The estimates of a result, as typed dicts whose keys are those of its JSON and of its saved file.

An interval is ``[low, high]``. An infinite estimate is ``inf`` here, and becomes null only in the JSON.
"""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, NotRequired, Required, TypedDict

from bayesrel.forecast.records import Spread

type Interval = list[float]
type Agreement = Literal["agree", "strained", "disagree", "same_source"]


class PosteriorSummary(TypedDict):
    """`hdi` is the shortest credible interval and `eti` the equal-tailed one; the limits are one-sided.

    A moment is None if it does not exist or would rest on a few draws. Draws that vary have Monte Carlo errors, and
    Markov chains have their convergence diagnostics, which are None for a grid or importance sampling.
    """

    mean: float | None
    sd: float | None
    median: float
    hdi: Interval
    eti: Interval
    lower_limit: float
    upper_limit: float
    mcse_mean: NotRequired[float | None]
    mcse_eti: NotRequired[Interval]
    r_hat: NotRequired[float | None]
    ess_bulk: NotRequired[float | None]
    ess_tail: NotRequired[float | None]


class Convergence(NamedTuple):
    """The diagnostics of Markov chains."""

    r_hat: float
    ess_bulk: float
    ess_tail: float


def convergence_of(summary: PosteriorSummary) -> Convergence | None:
    r_hat, bulk, tail = summary.get("r_hat"), summary.get("ess_bulk"), summary.get("ess_tail")
    return None if r_hat is None or bulk is None or tail is None else Convergence(r_hat, bulk, tail)


class MaximumLikelihood(TypedDict):
    """`wald` is the estimate ± z·se, and `interval` the same confidence interval on the log or logit scale."""

    estimate: float | None
    se: float | None
    wald: Interval | None
    interval: Interval | None


class ExactLimits(TypedDict):
    """Poisson or binomial confidence limits, or those that follow from them for a Weibull of known shape."""

    interval: Interval
    lower_limit: float
    upper_limit: float


class FuzzyCuts(TypedDict):
    """The cut at each level of `alpha`. A parameter has its expert's number; a measure, where its ends are attained."""

    alpha: list[float]
    lower: list[float]
    upper: list[float]
    yager: float
    centroid: float
    mean_of_maxima: float
    support: Interval
    core: Interval
    converged: bool
    trapezoid: NotRequired[list[float] | None]
    values: NotRequired[list[float]]
    memberships: NotRequired[list[float]]
    lower_at: NotRequired[dict[str, list[float]]]
    lower_status: NotRequired[list[str]]
    upper_at: NotRequired[dict[str, list[float]]]
    upper_status: NotRequired[list[str]]


class Driver(TypedDict):
    """A parameter's part in moving the fuzzy estimate away from the Bayesian one."""

    parameter: str
    share: float
    direction: Literal["raises", "lowers"]
    bayes: float
    fuzzy: float


class Comparison(TypedDict):
    """How far the posterior and the fuzzy cuts agree. Only a measure has `conflicting` and `drivers`."""

    agreement: Agreement
    overlap: float
    cut_probability: list[float]
    support_probability: float
    core_probability: float
    expert_conflict: bool
    conflicting: NotRequired[list[str]]
    drivers: NotRequired[list[Driver]]


class HybridBounds(TypedDict):
    """Bounds on the median, and an interval of at least the study's probability."""

    fuzzy_parameters: list[str]
    random_parameters: list[str]
    draws: int
    median: Interval
    interval: Interval
    converged: bool


class Sensitivity(TypedDict):
    """What a parameter does to a measure. A share is None where the parameter has no spread of that kind."""

    parameter: str
    elasticity: float | None
    complement_elasticity: NotRequired[float | None]
    variance_share: float | None
    width_share: float | None


class WideningReason(TypedDict):
    """One way in which a log varies more than the model allows. The largest `factor` is the one applied."""

    cause: str
    factor: float
    p_value: float | None


class Textbook(TypedDict):
    """The posterior with no widening."""

    median: float
    eti: Interval
    hdi: Interval


class Observed(TypedDict):
    """The value that a log shows directly, with no model."""

    value: float


class NextYear(TypedDict):
    """The probability that one system meets a target within a single year, and its downtime in that year."""

    probability: float
    downtime: Spread | None


class FleetAverage(TypedDict):
    """A measure's average over the known groups of a partially pooled study."""

    median: float
    eti: Interval


class MeanTime(TypedDict, total=False):
    """One over a rate: its fixed `value`, its posterior, its maximum-likelihood `estimate` and `interval`, its cuts."""

    value: float
    median: float
    eti: Interval
    estimate: float | None
    interval: Interval | None
    core: Interval
    support: Interval


class Estimates(TypedDict, total=False):
    """Of a parameter or a measure. A parameter that is not inferred has a `value` in place of `bayes`."""

    meaning: Required[str]
    unit: Required[str]
    bayes: PosteriorSummary
    asymptotic: MaximumLikelihood
    fuzzy: FuzzyCuts
    comparison: Comparison
    rank: int  # of a group, from the worst
    textbook: Textbook
    observed: Observed

    # A parameter's. The keys of a prior depend on its family.
    evidence: dict[str, float] | None
    prior: dict[str, Any]
    exact: ExactLimits | None
    value: float | None
    dispersion: float
    widening: list[WideningReason]
    decided: float
    mean_time: MeanTime

    # A measure's. Within 1e-9 of 1, a probability has a `complement`, which has the `name` of one minus it.
    hybrid: HybridBounds | None
    sensitivity: list[Sensitivity]
    variance_scale: Literal["own", "log"]
    fleet_average: FleetAverage
    complement: "Estimates"
    name: str


class Limits(TypedDict, total=False):
    min: float
    max: float


class TargetOutcome(Limits):
    """A requirement on a measure, and the degrees to which it is met."""

    measure: str
    probability: float
    possibility: float
    necessity: float
    lower_probability: NotRequired[float]
    upper_probability: NotRequired[float]
    next_year: NotRequired[NextYear]


class FamilyFit(TypedDict):
    """A distribution family at its maximum-likelihood `fields`."""

    dist: str
    fields: dict[str, float]
    log_likelihood: float
    aic: float


class MeanCumulativeFunction(TypedDict):
    time: list[float]
    value: list[float]


class CheckDetails(TypedDict, total=False):
    """The statistics of a check that a report shows. A check may have further ones, which go into the JSON."""

    affects: list[str]
    message: str
    families: list[FamilyFit]
    assumed: str
    mean_cumulative: MeanCumulativeFunction
    axis: str
    by: str


class LikelihoodFit(TypedDict):
    """A likelihood that is more than a count: its free parameters, and its maximum."""

    parameters: list[str]
    log_likelihood: float | None


class ModelIdentity(TypedDict):
    name: str
    structure: Mapping[str, object]


class MeasureTraits(TypedDict):
    """How a report tells a measure. `time_share` says whether it is the fraction of time up or down."""

    time_share: Literal["up", "down"] | None
    shorter_is_better: bool
    t_is_share: bool


class InputFile(TypedDict):
    file: str
    sha256: str | None
