"""Observations shaped like those of a study's log: its units, its censoring, and whether it has dates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bayesrel.calibration.departures import CLUSTER_SIZE, Departures
from bayesrel.inference.widening import Robust
from bayesrel.logs.evidence import Exposure, Groups, History, Observations, Times, Trials
from relmodels.aliases import Array, Ints

MAX_RECORDS = 20_000  # events that are simulated one by one

_USUAL_UNITS, _MOST_UNITS = 10, 500
_CENSORING_LEVELS = 50
_MOST_RECORDS = 1_000_000


@dataclass(frozen=True)
class LogShape:
    """Its records are `dated` failures of running units, `rows` of counts, or separate `durations`.

    `units` has each unit's or row's share of the exposure. Each duration is censored at one of the `censoring` times,
    which are equally likely and may be infinite. Durations that `have_onsets` are repairs with dates.
    """

    records: Literal["dated", "rows", "durations"]
    units: tuple[float, ...]
    censoring: tuple[float, ...] = ()
    have_onsets: bool = False

    @classmethod
    def usual(cls, *, of_durations: bool) -> "LogShape":
        return cls("durations" if of_durations else "dated", (1 / _USUAL_UNITS,) * _USUAL_UNITS)

    @classmethod
    def of(cls, observations: Observations, *, as_durations: bool = False) -> "LogShape":
        times, groups = observations.times, observations.units or observations.groups
        if times is None:
            return cls("rows", shares_of(groups))
        if observations.history is not None and not as_durations:
            return cls("dated", shares_of(groups))
        has_onsets = observations.onsets is not None and observations.history is None
        return cls("durations", shares_of(groups), _censoring(times), has_onsets)


@dataclass(frozen=True)
class LogDesign:
    """How a parameter's log is simulated, and then widened as the study's would be."""

    shape: LogShape
    robust: Robust
    departures: Departures

    @property
    def widens(self) -> bool:
        return self.robust is not False


def shares_of(groups: Groups | None) -> tuple[float, ...]:
    """Of very many units, a spread of them. Units whose times were left to chance are alike."""
    if groups is None:
        return (1.0,)
    sizes = groups.window_lengths if groups.window_lengths is not None else groups.sizes
    sizes = np.ones(len(sizes)) if groups.timed else sizes
    order = np.argsort(sizes)
    order = order[sizes[order] * groups.copies[order] > 0]
    count = groups.copies[order].sum()
    places = (np.arange(min(count, _MOST_UNITS)) + 0.5) * max(count / _MOST_UNITS, 1)
    chosen = sizes[order][np.searchsorted(np.cumsum(groups.copies[order]), places)]
    return tuple((chosen / chosen.sum()).tolist()) if len(chosen) else (1.0,)


def _censoring(times: Times) -> tuple[float, ...]:
    """Quantiles of the censoring time, by the reverse Kaplan-Meier estimate."""
    times = times[times.weight > 0]
    if times.ended.all():
        return ()
    lengths, places = np.unique(times.time_at_risk, return_inverse=True)
    ended, censored = (np.bincount(places, times.weight * each) for each in (times.ended, ~times.ended))
    at_risk = np.cumsum((ended + censored)[::-1])[::-1] - ended
    below = 1 - np.cumprod(1 - censored / np.maximum(at_risk, 1e-300))
    found = np.searchsorted(below, (np.arange(_CENSORING_LEVELS) + 0.5) / _CENSORING_LEVELS)
    return tuple(np.append(lengths, np.inf)[found].tolist())


def failures(shape: LogShape, size: int, rate: float, departures: Departures, rng: np.random.Generator) -> Observations:
    """The fleet is observed until it has had `size` failures, or just more if the last are a cluster."""
    shares = np.array(shape.units)
    intensities = shares * _frailties(len(shares), departures, rng)
    arrivals = departures.clusters / CLUSTER_SIZE + 1 - departures.clusters  # for each failure
    batches = np.where(rng.random(size) < departures.clusters / CLUSTER_SIZE / arrivals, CLUSTER_SIZE, 1)
    batches = batches[: np.searchsorted(np.cumsum(batches), size) + 1]
    moments = np.cumsum(rng.exponential(1 / (rate * arrivals * intensities.sum()), len(batches)))
    end, moments = float(moments[-1]), np.repeat(moments, batches)
    units = rng.choice(len(shares), len(moments), p=intensities / intensities.sum())
    if shape.records == "rows":  # a cluster falls within one row
        units = np.repeat(units[: len(batches)], batches)
    events, total = np.bincount(units, minlength=len(shares)).astype(float), Exposure(len(moments), end)
    if shape.records == "rows":
        return _of_rows(total, events, shares * end)
    return _of_history(total, moments, units, shares)


def _of_rows(total: Exposure | Trials, events: Array, sizes: Array) -> Observations:
    groups = Groups("row", None, events, sizes, np.ones(len(sizes)))
    return Observations("synthetic", ("",), total, groups=groups, counts=(events, sizes))


def _of_history(total: Exposure, moments: Array, units: Ints, shares: Array) -> Observations:
    """Each unit's running times: those that end in a failure, and its last."""
    owners, ends = np.append(units, np.arange(len(shares))), np.append(moments, np.full(len(shares), total.exposure))
    order = np.argsort(owners, kind="stable")
    owners, ends, failed = owners[order], ends[order], order < len(moments)
    is_first = np.append(True, np.diff(owners) > 0)
    starts = np.where(is_first, 0.0, np.roll(ends, 1))
    times = Times.of((ends - starts) * shares[owners], failed, running=is_first)
    history = History("time", ends[failed], owners[failed], starts, ends, owners, shares[owners])
    groups = Groups.of_records("unit", owners, range(len(shares)), times, window_lengths=shares * total.exposure)
    return Observations("synthetic", ("",), total, times, groups, history)


def trials(
    shape: LogShape, size: int, probability: float, departures: Departures, rng: np.random.Generator
) -> Observations:
    sizes, own = rng.multinomial(size, shape.units), np.full(len(shape.units), probability)
    if departures.unequal_units and 0 < probability < 1:  # the rarer outcome has that coefficient of variation
        rare = min(probability, 1 - probability)
        concentration = max((1 - rare) / rare / departures.unequal_units**2 - 1, 0.1)
        own = rng.beta(concentration * own, concentration * (1 - own))
    events = rng.binomial(sizes, own)
    return _of_rows(Trials(int(events.sum()), size), events.astype(float), sizes.astype(float))


def durations(shape: LogShape, size: int, draw: Callable[[int], Array], rng: np.random.Generator) -> Observations:
    """Durations from `draw`, censored as the log's are, until `size` of them have ended."""
    lengths, ended, count = np.zeros(0), np.zeros(0, dtype=bool), size
    while ended.sum() < size and len(lengths) < _MOST_RECORDS:
        more = np.clip(draw(count), 1e-300, 1e300)
        limits = rng.choice(shape.censoring, count) if shape.censoring else np.inf
        lengths, ended = np.append(lengths, np.minimum(more, limits)), np.append(ended, more <= limits)
        count = max(len(lengths), 100)
    kept = slice(np.searchsorted(np.cumsum(ended), size) + 1)
    times = Times.of(lengths[kept], ended[kept])
    groups = None
    if len(shape.units) > 1:
        units = rng.choice(len(shape.units), len(times.lower), p=shape.units)
        groups = Groups.of_records("unit", units, range(len(shape.units)), times)
    onsets = rng.random(len(times.lower)) if shape.have_onsets else None
    return Observations("synthetic", ("",), times.exposure, times, groups, onsets=onsets)


def _frailties(count: int, departures: Departures, rng: np.random.Generator) -> Array:
    if not departures.unequal_units:
        return np.ones(count)
    shape = departures.unequal_units**-2
    return np.maximum(rng.gamma(shape, 1 / shape, count), 1e-100)
