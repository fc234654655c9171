"""The pointwise likelihood of counts and times, which a fit itself sums, merges and condenses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bayesrel.inference.dataset import Dataset
from bayesrel.inference.likelihoods import lifetimes
from bayesrel.inference.likelihoods.likelihood import Form
from bayesrel.inference.likelihoods.regression import Accelerated, PoissonProcess
from bayesrel.inference.parameter_model import ParameterModel
from bayesrel.inference.terms.kijima import Kijima
from bayesrel.logs.evidence import Evidence, Times, Trials
from bayesrel.logs.reading import Reading
from bayesrel.study.pointwise import pooling
from bayesrel.study.pointwise.expressions import at_each_draw
from bayesrel.study.pointwise.observed import Draws, Observed, Rows, evaluate, size_of, solve_rising
from relmodels.aliases import Array, Tensor
from relmodels.distributions import FAMILIES
from relmodels.errors import InputError

MOST_OBSERVATIONS = 250_000


def each_life(times: Times, source: str) -> tuple[Rows, Times]:
    """A record that stands for several lives is repeated, since one of them is what is left out or predicted."""
    if times.weight.sum() > MOST_OBSERVATIONS:
        raise InputError(
            f"{source} has {times.weight.sum():,.0f} observations, and the limit is {MOST_OBSERVATIONS:,}."
        )
    rows = np.repeat(np.arange(len(times.weight)), np.rint(times.weight).astype(int))
    return rows, replace(times[rows], weight=np.ones(len(rows)))


def time_details(times: Times) -> dict[str, Array]:
    """A `status` of 1 is an event, and 0 is right-censored."""
    details = {"status": times.ended.astype(int)}
    if times.has_intervals:
        details["upper"] = times.upper
    if times.entry.any():
        details["entry"] = times.entry
    return details


def of_total(name: str, source: str, total: Evidence) -> Observed:
    """One count, as a study states it."""
    counts = _Counts(np.array([total.events]), np.array([total.size]), isinstance(total, Trials))
    return Observed(
        name,
        "events",
        source,
        counts.events.astype(int),
        lambda draws: counts.log_likelihood(draws[name]),
        lambda draws, rng: counts.draw(draws[name], rng),
        counts.details,
    )


def of_datasets(parameters: Sequence[ParameterModel], reading: Reading) -> Iterator[Observed]:
    """Competing modes are fitted apart, but each life is one observation."""
    by_target: dict[str, list[Observed]] = {}
    for parameter in parameters:
        for place, dataset in enumerate(parameter.datasets):
            seen = dataset.observations
            if dataset.log is not reading.log or not dataset.is_fitted:
                continue
            if seen.counts is None and seen.times is None and seen.total:
                yield of_total(dataset.names[0], seen.source, seen.total)
                continue
            design = (
                parameter.designs[place] if parameter.effects else np.zeros((len(dataset.events_and_exposure[0]), 0))
            )
            by_target.setdefault(dataset.target, []).append(_Records(parameter, dataset, design).observed(reading))
    for parts in by_target.values():
        yield parts[0] if len(parts) == 1 else _competing(parts)


def _competing(modes: Sequence[Observed]) -> Observed:
    def predict(draws: Draws, rng: np.random.Generator) -> Array:
        return np.asarray(np.min([each.predict(draws, rng) for each in modes if each.predict], axis=0))

    failed = np.array([each.details["status"] for each in modes], dtype=np.int64)
    return replace(
        modes[0],
        log_likelihood=lambda draws: np.sum([each.log_likelihood(draws) for each in modes], axis=0),
        predict=predict,
        details={
            **modes[0].details,
            "status": failed.max(axis=0),
            "mode": (failed.argmax(axis=0) + 1) * failed.max(axis=0),
        },
        power=min(each.power for each in modes),
    )


@dataclass(frozen=True)
class _Counts:
    events: Array
    sizes: Array
    of_trials: bool

    @property
    def details(self) -> dict[str, Array]:
        return {"trials" if self.of_trials else "exposure": self.sizes}

    @property
    def constant(self) -> Array:
        """What makes the kernel of the likelihood a probability."""
        events, sizes = self.events, self.sizes
        ways = special.gammaln(sizes + 1) - special.gammaln(sizes - events + 1) if self.of_trials else None
        return np.asarray((special.xlogy(events, sizes) if ways is None else ways) - special.gammaln(events + 1))

    def log_likelihood(self, value: Array) -> Array:
        rest = special.xlog1py(self.sizes - self.events, -value) if self.of_trials else -self.sizes * value
        return np.asarray(self.constant + special.xlogy(self.events, value) + rest)

    def draw(self, value: Array, rng: np.random.Generator) -> Array:
        if self.of_trials:
            return np.asarray(rng.binomial(self.sizes.astype(int), value))
        return np.asarray(rng.poisson(np.minimum(value * self.sizes, 1e18)))


@dataclass(frozen=True)
class _Quantile:
    family: str

    def __call__(self, values: Sequence[Tensor], columns: Sequence[Tensor]) -> Tensor:
        family = FAMILIES[self.family]
        return family(**dict(zip(family.FIELDS, values, strict=True))).quantile(columns[0])


class _Records:
    """One dataset's observations. All that is computed here is for a typical group, until `pooling` has its say."""

    def __init__(self, parameter: ParameterModel, dataset: Dataset, design: Array) -> None:
        seen = dataset.observations
        self._parameter, self._dataset, self._source = parameter, dataset, seen.source
        self._rows = np.arange(len(design)) if seen.times is None else each_life(seen.times, seen.source)[0]
        self._design = design[self._rows]

    @cached_property
    def _times(self) -> Times:
        assert self._dataset.observations.times is not None
        return each_life(self._dataset.observations.times, self._source)[1]

    @cached_property
    def _counts(self) -> _Counts | None:
        counts = self._dataset.observations.counts
        return _Counts(*counts, self._dataset.is_trials) if counts else None

    @cached_property
    def _pool(self) -> pooling.Pool | None:
        if not self._dataset.pooled:
            return None
        events = self._counts.events if self._counts else self._times.ended.astype(float)
        return pooling.Pool.of(self._parameter, self._rows, events)

    def observed(self, reading: Reading) -> Observed:
        counts, dataset = self._counts, self._dataset
        return Observed(
            dataset.target,
            "events" if counts else "times",
            self._source,
            counts.events.astype(int) if counts else self._times.lower,
            self._log_likelihood,
            self._predict,
            counts.details if counts else time_details(self._times),
            self._labels(reading),
            1 / dataset.dispersion,
        )

    def _labels(self, reading: Reading) -> dict[str, NDArray[np.generic]]:
        groups, labels = self._dataset.observations.groups, dict[str, NDArray[np.generic]]()
        is_by_row = reading.log.kind in ("counts", "durations") and "failures" not in reading.columns
        if is_by_row and len(self._dataset.events_and_exposure[0]) == len(reading.sheet):
            labels["row"] = reading.sheet.cells.index.to_numpy()[self._rows]
        if groups is not None and groups.of_record is not None and groups.by != "row":
            labels["unit"] = np.asarray(groups.names, dtype=str)[groups.of_record[self._rows]]
        return labels

    def _arguments(self, draws: Draws) -> list[Array]:
        """A pooled rate is all in its group's factor."""
        if self._parameter.groups:
            return [np.ones((size_of(draws), 1))]
        return [1 / draws[name] if self._dataset.by_mean else draws[name] for name in self._parameter.arguments]

    def _speed(self, draws: Draws) -> Array:
        """The factor by which each record's covariates hasten its time."""
        first = len(self._parameter.fields)
        effects = self._arguments(draws)[first : first + self._design.shape[1]]
        return np.exp(self._parameter.sign * np.hstack(effects) @ self._design.T) if effects else np.ones((1, 1))

    def _at(
        self, form: Form, draws: Draws, times: Sequence[Array], rows: slice | NDArray[np.bool_] = slice(None)
    ) -> Array:
        return evaluate(form, self._arguments(draws), [*times, *self._design[rows].T])

    def _of_way(self, way: str) -> Form:
        return Accelerated(self._dataset.family, way, self._parameter.sign)

    def _log_likelihood(self, draws: Draws) -> Array:
        counts, pool = self._counts, self._pool
        if counts and not pool:
            return counts.log_likelihood(self._arguments(draws)[0] * self._speed(draws))
        if not pool and not self._parameter.trend:
            return self._by_ways(draws)
        at_events, expected = self._hazards(draws)
        return at_events + (pool.log_likelihood(draws, expected) if pool else -expected)

    def _by_ways(self, draws: Draws) -> Array:
        total = np.zeros((size_of(draws), len(self._rows)))
        for way, rows, columns, sign in lifetimes.ways_observed(self._times):
            if rows.any():
                total[:, rows] += sign * self._at(self._of_way(way), draws, [each[rows] for each in columns], rows)
        return total

    def _hazards(self, draws: Draws) -> tuple[Array, Array]:
        """The log hazards at each record's events, and its expected events; or for trials, their number."""
        trend, counts = self._parameter.trend, self._counts
        if counts:
            rate = self._arguments(draws)[0] * self._speed(draws)
            return counts.constant + counts.events * np.log(rate), rate * counts.sizes
        times = self._times
        if trend is None:
            ages = np.array([times.entry, times.lower])
            before, after = (self._at(self._of_way("right_censored"), draws, [each]) for each in ages)
            return self._by_ways(draws) + before - after, before - after
        starts, lengths, factors = self._periods(draws)
        at_end = starts + np.where(starts + lengths > 0, lengths, lengths[lengths > 0].min() / 2)
        log_hazards = self._at(PoissonProcess(trend, self._parameter.sign, at_event=True), draws, [at_end])
        return np.where(times.ended, log_hazards, 0.0), factors * self._expected(draws, starts, lengths)

    def _periods(self, draws: Draws) -> tuple[Array, Array, Array]:
        """Under a trend: the age at which each record starts, its length, and the number of ways to have its event."""
        trend, seen = self._parameter.trend, self._dataset.observations
        assert seen.history is not None
        assert seen.times is not None
        history, rows = seen.history, self._rows
        starts = self._virtual_ages(trend, draws) if isinstance(trend, Kijima) else history.starts
        return starts[..., rows], (history.ends - history.starts)[rows], history.weights[rows] / seen.times.weight[rows]

    def _virtual_ages(self, trend: Kijima, draws: Draws) -> Array:
        units = np.arange(len(trend.lasts))
        is_real = trend.gaps_of(units)[1]
        return at_each_draw(lambda q: trend.virtual_ages({trend.q: q[0]}, units)[is_real], [draws[trend.q]])

    def _expected(self, draws: Draws, starts: Array, lengths: Array) -> Array:
        up_to = PoissonProcess(self._parameter.trend, self._parameter.sign, at_event=False)
        return self._at(up_to, draws, [starts]) - self._at(up_to, draws, [starts + lengths])

    def _predict(self, draws: Draws, rng: np.random.Generator) -> Array:
        """A time is that to the event, as if nothing censored it."""
        factor = self._pool.draw(draws, self._hazards(draws)[1], rng) if self._pool else 1.0
        if self._counts:
            return self._counts.draw(factor * self._arguments(draws)[0] * self._speed(draws), rng)
        hazards, times = rng.exponential(size=(size_of(draws), len(self._rows))) / factor, self._times
        if self._parameter.trend:
            starts, lengths, factors = self._periods(draws)
            found = solve_rising(lambda t: factors * self._expected(draws, starts, t), hazards, lengths.mean())
            return found * np.divide(times.lower, lengths, out=factors.copy(), where=lengths > 0)
        if self._dataset.family == "exponential":
            return np.asarray(times.entry + hazards / (self._arguments(draws)[0] * self._speed(draws)))
        hazards -= self._at(self._of_way("right_censored"), draws, [times.entry])
        found = np.empty(hazards.shape)
        if is_direct := FAMILIES[self._dataset.family].has_quantiles:
            fields = self._arguments(draws)[: len(self._parameter.fields)]
            shares = np.minimum(-np.expm1(-hazards), 1 - 1e-16)
            found = evaluate(_Quantile(self._dataset.family), fields, [shares]) / self._speed(draws)
        for way, rows in (
            ("running_right_censored", times.running),
            ("right_censored", ~times.running & (not is_direct)),
        ):
            if rows.any():
                found[:, rows] = self._solved(way, draws, rows, hazards[:, rows])
        return found

    def _solved(self, way: str, draws: Draws, rows: NDArray[np.bool_], hazards: Array) -> Array:
        return solve_rising(lambda t: -self._at(self._of_way(way), draws, [t], rows), hazards, self._times.lower.mean())
