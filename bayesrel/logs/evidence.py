"""What logs show: the totals that a constant rate needs, and the detail that other fits and the checks need."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.logs.arrays import Array, Mask, Selection
from relmodels.aliases import Tensor
from relmodels.errors import InputError

if TYPE_CHECKING:
    from relmodels import MarkovChain
    from relmodels.core.inspections import AgeIntervals, Findings
    from relmodels.markov.likelihood import PanelData

type Grouping = Literal["unit", "group", "row", "log"]


@dataclass(frozen=True)
class Exposure:
    """`events` in a total time `exposure`. A rate's likelihood is ``rate ** events * exp(-rate * exposure)``."""

    events: float
    exposure: float

    @property
    def size(self) -> float:
        return self.exposure


@dataclass(frozen=True)
class Trials:
    """`events` among `trials`: binomial evidence about a probability."""

    events: float
    trials: float

    @property
    def size(self) -> float:
        return self.trials


type Evidence = Exposure | Trials


def combine(first: Evidence | None, second: Evidence) -> Evidence:
    """The evidence of two independent sources together."""
    if first is None:
        return second
    if type(first) is not type(second):
        raise InputError("it has both an exposure, as a rate has, and trials, as a probability has.")
    return type(first)(first.events + second.events, first.size + second.size)


def total(values: Array) -> float:
    """A sum that does not depend on the order of the rows, even in its last digit."""
    return float(np.sort(values).sum())


@dataclass(frozen=True)
class Times:
    """Durations, each of which ended between `lower` and `upper` and stands for `weight` like it.

    The two are equal for a known length, and `upper` is infinite for one that is right-censored. Each was observed
    from the age `entry`. One that was `running` when observation began is timed from then, since its age is unknown.
    """

    lower: Array
    upper: Array
    entry: Array
    weight: Array
    running: NDArray[np.bool_]

    @classmethod
    def of(
        cls, length: Array, ended: Mask | bool, *, running: Mask | bool = False, weight: Array | float = 1.0
    ) -> "Times":
        upper = np.where(ended, length, np.inf)
        return cls(*np.broadcast_arrays(length, upper, 0.0, np.asarray(weight, dtype=float), running))

    @classmethod
    def of_counts(cls, events: Array, exposure: Array) -> "Times":
        """Counts have the likelihood of that many durations of their mean length."""
        weights = np.maximum(events, 1)
        return cls.of(exposure / weights, events > 0, weight=weights)

    @classmethod
    def joined(cls, parts: Sequence["Times"]) -> "Times":
        if len(parts) == 1:
            return parts[0]
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    def __getitem__(self, chosen: Selection) -> "Times":
        return Times(*(getattr(self, each.name)[chosen] for each in fields(self)))

    @property
    def ended(self) -> NDArray[np.bool_]:
        return np.isfinite(self.upper)

    @cached_property
    def events(self) -> int:
        return int(self.weight[self.ended].sum())

    @property
    def has_intervals(self) -> bool:
        return bool((self.ended & (self.upper > self.lower) & (self.weight > 0)).any())

    @property
    def time_at_risk(self) -> Array:
        """How long each was observed, with an interval taken at its middle."""
        if not (within := self.ended & (self.upper > self.lower)).any():
            return self.lower - self.entry
        return np.where(within, self.lower + (self.upper - self.lower) / 2, self.lower) - self.entry

    @cached_property
    def exposure(self) -> Exposure:
        return Exposure(self.events, total(self.weight * self.time_at_risk))


@dataclass(frozen=True)
class Groups:
    """The events and the exposure or trials of each unit, site or row; one with several `copies` stands for that many.

    With `timed`, the exposure was itself random, as in a list of repairs. Where units were observed for set
    times and their events counted, `window_lengths` are those times. `of_record` gives the group of each of the
    log's `Times`.
    """

    by: Grouping
    names: pd.Index
    events: Array
    sizes: Array
    copies: Array
    timed: bool = False
    window_lengths: Array | None = None
    of_record: NDArray[np.int64] | None = None

    @classmethod
    def added_up(
        cls,
        by: Grouping,
        codes: NDArray[np.int64],
        names: pd.Index,
        events: Array | NDArray[np.int64],
        sizes: Array,
        *,
        timed: bool = False,
    ) -> "Groups":
        sums = [np.bincount(codes, each, len(names)) for each in (events, sizes)]
        return cls(by, names, sums[0], sums[1], np.ones(len(names)), timed, of_record=codes)

    @classmethod
    def of_records(
        cls,
        by: Grouping,
        codes: NDArray[np.int64],
        names: pd.Index,
        times: Times,
        *,
        copies: Array | None = None,
        window_lengths: Array | None = None,
    ) -> "Groups":
        copies = np.ones(len(names)) if copies is None else copies
        events, sizes = (
            np.bincount(codes, times.weight * each, len(names)) / np.maximum(copies, 1)
            for each in (times.ended, times.time_at_risk)
        )
        return cls(by, names, events, sizes, copies, window_lengths is None, window_lengths, codes)


@dataclass(frozen=True)
class History:
    """When each event happened and to which unit, and the periods of time in which `weights` units could have one.

    Where the log has `Times`, the periods are those. An event is `closing` if it ends its unit's observation for
    want of a recorded end. `births` say when each unit was new, in time since the window opened; they are not finite
    where that is unknown.
    """

    axis: Literal["age", "time"]
    event_times: Array
    event_units: NDArray[np.int64]
    starts: Array
    ends: Array
    units: NDArray[np.int64]
    weights: Array
    closing: NDArray[np.bool_] | None = None
    births: Array | None = None

    def exposure_by(self, times: Array) -> Array:
        """The time at risk, over all the units, up to each of these times."""
        edges = np.append(self.starts, self.ends)
        order = np.argsort(edges)
        at_risk = np.cumsum(np.append(self.weights, -self.weights)[order])[:-1]
        return np.asarray(np.interp(times, edges[order], np.append(0, np.cumsum(at_risk * np.diff(edges[order])))))

    @property
    def span(self) -> tuple[float, float]:
        """The first and the last time at which any unit could have an event."""
        return float(self.starts.min()), float(self.ends.max())

    def by_period(self, count: int) -> tuple[Array, Array]:
        """The events and the exposure in each of `count` equal periods."""
        first, last = self.span
        edges = np.linspace(first, last, count + 1)
        so_far = [self.weights @ (np.clip(edge, self.starts, self.ends) - self.starts) for edge in edges]
        periods = period_of(self.event_times, first, last, count)
        return np.bincount(periods, minlength=count).astype(float), np.maximum(np.diff(so_far), 0)


def period_of(times: Array, first: float, last: float, count: int) -> NDArray[np.int64]:
    """A time on an edge is in the period that it ends, whatever rounding its unit brings."""
    position = (times - first) / (last - first) if last > first else np.zeros(len(times))
    return np.clip(np.floor(position * count - 1e-9), 0, count - 1).astype(np.int64)


class Covariate(NamedTuple):
    """A column's value for each record, as text and as a number or NaN."""

    labels: NDArray[np.object_]
    numbers: Array


@dataclass(frozen=True)
class Observations:
    """What one log shows of one parameter or distribution, or of the time in one state and the rates out of it.

    `total` is None where no count is enough, as with intervals. `subject` names the `times` in messages. Times
    `across_states` are stays in several, each multiplied by the number of ways in which the event could happen there.

    A record is one of the `times`, or a row of `counts` with its events and its size. `covariates`, by header, and
    failure `modes` are given for each record; a record with no mode has "".

    Where `groups` are named ones, such as sites, `units` has the same totals for each unit. `onsets` are the calendar
    times at which outages began: one for each failure, or for each record of a repair.
    """

    source: str
    parameters: tuple[str, ...]
    total: Evidence | None
    times: Times | None = None
    groups: Groups | None = None
    history: History | None = None
    subject: str = "times"
    in_state: bool = False
    across_states: bool = False
    counts: tuple[Array, Array] | None = None
    covariates: Mapping[str, Covariate] = field(default_factory=dict)
    modes: NDArray[np.object_] | None = None
    units: Groups | None = None
    onsets: Array | None = None


class Strata(NamedTuple):
    """Panel data, split by their covariates. Each stratum has a log-likelihood, and a `gap` that stands for it.

    The records of each parameter's `observations` are the gaps, with the covariates at their starts.
    """

    log_likelihoods: Sequence[Tensor]
    gaps: NDArray[np.int64]
    observations: Sequence[Observations]


@dataclass(frozen=True)
class ChainEvidence:
    """What a log of states shows of `parameters` that it cannot count apart.

    `log_likelihood` is an expression in the chain's own symbols. `typical` is the rate of the `changes` of state,
    and `fastest` about the highest that the log could show. `work` is the gaps in the expression times the states.
    """

    source: str
    chain: "MarkovChain"
    parameters: tuple[str, ...]
    log_likelihood: Tensor
    changes: int
    typical: float
    fastest: float
    work: int
    strata: Strata | None = None


class StateGaps(NamedTuple):
    """Each stay in a state, or each gap of `panel` data, with the number of the row that ends it. None is merged."""

    chain: "MarkovChain"
    before: NDArray[np.int64]
    after: NDArray[np.int64]
    length: Array
    rows: NDArray[np.int64]
    panel: "PanelData | None" = None


class InspectionResults(NamedTuple):
    """Each result as its place among the `findings`, with the interval of age that it closes. None is merged."""

    findings: "Findings"
    codes: NDArray[np.int64]
    intervals: "AgeIntervals"
    weights: Array


@dataclass(frozen=True)
class InspectionEvidence:
    """What `count` results of inspections show of `parameters`, as an expression in the system's own symbols.

    `spans` are the intervals that they close, taken as lives, by which to scale default priors. `work` is about the
    number of values in the expression.
    """

    source: str
    parameters: tuple[str, ...]
    log_likelihood: Tensor
    spans: Times
    count: int
    work: int
    results: InspectionResults
