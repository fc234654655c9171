"""The weight of one log's likelihood: by how much it varies more than the model allows, and where that shows.

Each way of clustering the records gives a sandwich estimate of the dispersion. The factor is the largest, since
any one kind of dependence is enough to make the textbook interval too narrow.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from bayesrel.inference import dispersion
from bayesrel.logs.evidence import Groups, Observations, Times, Trials, period_of
from bayesrel.wording import joined
from relmodels.parameters import Array

type Robust = bool | Literal["auto"]
type Cause = Literal["durations", "tail", "units", "groups", "rows", "periods", "batches", "logs"]

PERIODS = 12
SIGNIFICANCE = 0.05

_DURATIONS_SIGNIFICANCE = 0.1  # durations that are exponential are the exception in the field
_LEAST_TAIL = 1.5
_NEARLY_ALL = 0.8
_BY: dict[str, Cause] = {"unit": "units", "group": "groups", "row": "rows", "log": "logs"}

_REASONS: dict[str, str] = {
    "durations": "the times vary more than exponential ones",
    "tail": "the times have a long tail that a sample can miss",
    "units": "the units differ",
    "groups": "the groups differ",
    "rows": "the rows differ",
    "periods": "some periods were worse than others",
    "batches": "failures come several at once",
    "logs": "the logs differ",
}


class Source(NamedTuple):
    """One estimate of the dispersion. It `counts` if it shows more than chance would, or is to be used regardless."""

    cause: Cause
    factor: float
    p_value: float | None
    counts: bool


@dataclass(frozen=True)
class Widening:
    """All that was measured of one likelihood. With no `sources`, the log cannot show its own spread."""

    sources: tuple[Source, ...] = ()

    @property
    def factor(self) -> float:
        """The log-likelihood is divided by this."""
        within = max((each.factor for each in self.reasons if each.cause != "logs"), default=1.0)
        return within * self.factor_of("logs")

    @property
    def reasons(self) -> list[Source]:
        """The sources that count, the largest first."""
        return sorted((each for each in self.sources if each.counts and each.factor > 1), key=lambda s: -s.factor)

    @property
    def is_needless(self) -> bool:
        """Whether the single durations vary hardly more than exponential ones, if at all."""
        return all(each.factor < _LEAST_TAIL for each in self.sources if each.cause == "durations")

    def with_source(self, source: Source) -> "Widening":
        return replace(self, sources=(*self.sources, source))

    def factor_of(self, *causes: Cause) -> float:
        return max((each.factor for each in self.reasons if each.cause in causes), default=1.0)


def reasons_text(causes: Iterable[str]) -> str:
    """A cause from a later release stands for itself."""
    return joined([_REASONS.get(each, each) for each in dict.fromkeys(causes)])


def measure_widening(seen: Observations, robust: Robust, hazards: Array | None = None) -> Widening:
    """Measure the dispersion of one log's evidence about one parameter or distribution.

    Parameters
    ----------
    seen
        The observations.
    robust
        With "auto", a source counts only where its test objects. With True, the spread between durations, units and
        groups always counts as well.
    hazards
        For a fitted distribution, the events that it expects of each duration. None stands for a constant rate.
    """
    if robust is False:
        return Widening()
    always = robust is True
    sources = [_of_groups(each, seen, always) for each in _groupings(seen, hazards)]
    if periods := _by_period(seen, hazards):
        sources.append(_of_groups(periods, seen, always=False)._replace(cause="periods"))
    tail = 1.0
    if seen.times is not None and seen.times.weight.sum() > 1 and seen.times.exposure.exposure > 0:
        sources.append(_of_durations(seen.times, hazards, always))
        if hazards is None and seen.history is None and _are_complete(seen.times):
            tail = dispersion.of_unseen_tail(seen.times.time_at_risk, seen.times.weight)
            sources.append(Source("tail", tail, None, tail > _LEAST_TAIL))
    if (instants := _instants(seen)) is None:
        return Widening(tuple(sources))
    size, p_value = dispersion.of_batches(instants)
    # The repairs of one batch tend to end together, so the tail is that of the batches.
    batches = Source("batches", size * tail if tail > _LEAST_TAIL else size, p_value, p_value < SIGNIFICANCE)
    return Widening((*sources, batches))


def _groupings(seen: Observations, hazards: Array | None) -> Iterator[Groups]:
    """With sizes in proportion to the events that each should have. Named groups never replace the units or rows."""
    found = [each for each in (seen.groups, seen.units) if each is not None]
    if seen.counts is not None and all(each.by != "row" for each in found):
        events, sizes = seen.counts
        found.append(Groups("row", None, events.astype(float), sizes.astype(float), np.ones(len(events))))
    for groups in (each for each in found if each.copies.sum() > 1):
        if hazards is None:
            yield groups
        elif groups.of_record is not None and seen.times is not None:
            sizes = np.bincount(groups.of_record, seen.times.weight * hazards, len(groups.sizes))
            yield replace(groups, sizes=sizes / np.maximum(groups.copies, 1))


def _by_period(seen: Observations, hazards: Array | None) -> Groups | None:
    """Events at a constant rate are counted where they fall. Any other duration belongs where it began."""
    history, times = seen.history, seen.times
    if history is not None and hazards is None and len(history.starts):
        events, sizes = history.by_period(PERIODS)
        return Groups("group", None, events, sizes, np.ones(PERIODS))
    starts = seen.onsets if history is None else history.starts
    if times is None or starts is None or len(starts) < 2:
        return None
    periods = period_of(starts, float(starts.min()), float(starts.max()), PERIODS)
    expected = times.time_at_risk if hazards is None else hazards
    names = range(PERIODS)
    return Groups.added_up("group", periods, names, times.weight * times.ended, times.weight * expected, timed=True)


def _of_groups(groups: Groups, seen: Observations, always: bool) -> Source:
    trials = isinstance(seen.total, Trials)
    timed = groups.timed and seen.times is not None and _are_mostly_ended(seen.times)
    p_value = dispersion.excess_p_value(groups.events, groups.sizes, groups.copies, timed=timed, trials=trials)
    factor = dispersion.of_groups(groups, trials=trials)
    return Source(_BY[groups.by], factor, p_value, always or p_value < SIGNIFICANCE)


def _of_durations(times: Times, hazards: Array | None, always: bool) -> Source:
    """A family with a shape has fitted their spread already. Where most are censored, they hardly show any."""
    factor = dispersion.of_records(times, times.time_at_risk if hazards is None else hazards)
    if hazards is not None or not _are_mostly_ended(times):
        return Source("durations", factor, None, always)
    lengths = np.maximum(times.time_at_risk, 1e-12 * times.time_at_risk.max())  # a time of 0 is a record too
    p_value = dispersion.excess_p_value(times.ended.astype(float), lengths, times.weight, timed=True)
    return Source("durations", factor, p_value, always or p_value < _DURATIONS_SIGNIFICANCE)


def _are_mostly_ended(times: Times) -> bool:
    return bool(2 * times.events >= times.weight.sum())


def _are_complete(times: Times) -> bool:
    return bool(times.events >= _NEARLY_ALL * times.weight.sum()) and not (times.entry > 0).any()


def _instants(seen: Observations) -> Array | None:
    """When the events happened, or the repairs began. One that was under way at the start has no such time."""
    if seen.history is not None:
        return seen.history.event_times if seen.onsets is None else seen.onsets
    if seen.onsets is None or seen.times is None:
        return None
    return seen.onsets[~seen.times.running]
