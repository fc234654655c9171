"""A failure rate ahead: constant, drifting or following its trend, with the dispersion that its logs showed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesrel.forecast import drift
from bayesrel.forecast.imperfect_repair import ImperfectRepairProcess
from bayesrel.forecast.lifetimes import Ages
from bayesrel.forecast.outcomes import STEPS, even_levels
from bayesrel.forecast.processes import RateProcess, RatesAhead, constant
from bayesrel.inference.coefficient import Coefficient
from bayesrel.inference.dataset import Dataset
from bayesrel.inference.fitted import Fitted
from bayesrel.inference.parameter_model import ParameterModel
from bayesrel.inference.posterior import Posterior
from bayesrel.inference.priors import Gamma
from bayesrel.inference.terms.frailty import Frailty
from bayesrel.inference.terms.kijima import Kijima
from bayesrel.inference.terms.random_walk import RandomWalk
from bayesrel.inference.widening import PERIODS, Widening, measure_widening
from bayesrel.logs.evidence import Exposure
from bayesrel.study.forecasting.draws import spread_places
from bayesrel.study.forecasting.fleet import is_on_one_clock, last_ages
from bayesrel.study.study import Study
from relmodels.parameters import Array

_MOST_ROWS = 500


class RateAhead(NamedTuple):
    """With a drift, also the probability that the rate was constant, and the length of the log."""

    process: RateProcess | ImperfectRepairProcess
    probability_steady: float | None = None
    span: float | None = None


def rate_ahead(study: Study, posterior: Posterior, name: str, draws: Array) -> RateAhead:
    """`draws` are those of the rate `name`. The process has no repairs yet."""
    parameter = next((each for each in posterior.model.parameters if name in each.fields.values()), None)
    # Imperfect repair has no rate to scale, so one that a design has set takes its place.
    if parameter is None or (name in posterior.fixed and isinstance(parameter.trend, Kijima | None)):
        return RateAhead(RateProcess("constant", constant(draws)))
    main = max(parameter.datasets, key=lambda each: each.observations.total.events if each.observations.total else 0)
    seen, robust = main.observations, study.plan.table.robust
    span = float(np.ptp(seen.history.span)) if seen.history and len(seen.history.ends) else None
    if isinstance(parameter.trend, Kijima):
        return RateAhead(_imperfect_repair(parameter.trend, posterior, len(draws)), span=span)
    if parameter.frailty and name in posterior.draws:
        draws = _of_known_groups(parameter.frailty, posterior, len(draws))
    mix = None if study.plan.table.scenario.covariates else _mix(parameter, posterior, len(draws))
    if parameter.trend:
        rates = _trend(parameter, posterior, draws, is_timed=study.plan.table.scenario.time is not None)
        return RateAhead(_with_dispersion(RateProcess("trend", rates, mix=mix), main, main.widening), span=span)
    if parameter.is_regression or not isinstance(seen.total, Exposure):
        process = RateProcess("constant", constant(draws), mix=mix)
        return RateAhead(_with_dispersion(process, main, main.widening), span=span)

    known = study.specifications[name]
    coefficient, widening = known.coefficient, main.widening
    if known.groups and isinstance(known.evidence, Exposure):
        # Its draws are a new group's. The fleet goes on with the groups that it has, whose total the logs count.
        coefficient, widening = Coefficient(name, Gamma(0.5, 0.0), known.evidence), measure_widening(seen, True)
        draws = special.gammaincinv(known.evidence.events + 0.5, even_levels(1, len(draws))[0]) / known.evidence.size
    process = _with_dispersion(RateProcess("constant", constant(draws)), main, widening)
    has_drift = robust is not False and span and is_on_one_clock(seen) and seen.total.events >= drift.MIN_EVENTS
    if not has_drift or coefficient is None or known.is_joint:
        return RateAhead(process, span=span)
    filtered = _filtered(main, coefficient, draws)

    def rates_ahead(horizon: float, rng: np.random.Generator) -> Array:
        return filtered.rates(horizon, STEPS, len(draws), rng)

    units = seen.units or seen.groups
    frailty = 0.0
    if units is not None and (factor := widening.factor_of("units")) > 1:
        frailty = (factor - 1) * float(units.copies.sum()) / seen.total.events
    return RateAhead(RateProcess("drift", rates_ahead, frailty=frailty), filtered.probability_steady, span)


def _mix(parameter: ParameterModel, posterior: Posterior, size: int) -> Array | None:
    """The mean rate under the covariates of the logs, weighted by exposure, over the rate in the scenario."""
    if not parameter.effects:
        return None
    rows, places = np.unique(np.vstack(parameter.designs), axis=0, return_inverse=True)
    shares = np.bincount(places, np.concatenate([each.events_and_exposure[1] for each in parameter.datasets]))
    if not shares.sum() > 0:
        return None
    if len(rows) > _MOST_ROWS:  # a systematic sample of them, in proportion to their exposure
        levels = (np.arange(_MOST_ROWS) + 0.5) / _MOST_ROWS * shares.sum()
        rows, shares = rows[np.searchsorted(np.cumsum(shares), levels)], np.ones(_MOST_ROWS)
    known: dict[str, Array | float] = {**posterior.model.known_in_blocks, **posterior.coefficients}
    fitted = Fitted.of(parameter, known, spread_places(posterior, size))
    return np.asarray(fitted.speeds(rows - parameter.row_in(parameter.scenario)) @ (shares / shares.sum()))


def _of_known_groups(frailty: Frailty, posterior: Posterior, size: int) -> Array:
    """The fleet goes on with the groups that it has, each with its share of the exposure."""
    total, seed = sum(frailty.sizes.values()), posterior.sampling.seed
    rates = np.zeros(posterior.sampling.shape)
    for group, exposure in frailty.sizes.items():
        rates += exposure / total * posterior.model.of_group(group, posterior.coefficients, seed)[frailty.name]
    return rates.ravel()[spread_places(posterior, size)]


def _with_dispersion(process: RateProcess, dataset: Dataset, widening: Widening) -> RateProcess:
    """A tail that was not seen makes the mean uncertain, but says nothing of how counts vary."""
    seen = dataset.observations
    factor = widening.factor_of("durations", "units", "groups", "rows", "periods", "batches", "logs")
    clusters = float(seen.groups.copies.sum()) if seen.groups else 0.0
    is_between = widening.factor_of("units", "groups", "rows") == factor and clusters > 0 and seen.total is not None
    size = seen.total.events / clusters if is_between and seen.total else 0.0
    return replace(process, dispersion=factor, cluster_events=size)


def _filtered(dataset: Dataset, coefficient: Coefficient, draws: Array) -> drift.Drift:
    """The level at the start has the parameter's prior, updated by all its evidence but this log."""
    history, own, counts = dataset.observations.history, dataset.counts, coefficient.counts
    assert history is not None
    assert own is not None
    assert counts is not None
    events, exposure = max(counts.events - own.events, 0.0), max(counts.size - own.size, 0.0)
    scale = coefficient.prior.range

    def log_prior(rates: Array) -> Array:
        found, inside = np.full(len(rates), -np.inf), (rates > scale.low) & (rates < scale.high)
        unconstrained = scale.forward(rates[inside])
        found[inside] = coefficient.prior.log_density(unconstrained)[0] - np.log(scale.derivative(unconstrained))
        return found + events * np.log(rates) - exposure * rates

    low, high = np.quantile(draws, [1e-3, 1 - 1e-3])
    average = own.events / own.size
    # Only other knowledge can pull the rate away from the counts. A widened posterior would just coarsen the grid.
    likely = (low, high) if coefficient.prior.is_proper or exposure > 1e-9 * own.size else (average, average)
    return drift.filter_drift(*history.by_period(PERIODS), float(np.ptp(history.span)) / PERIODS, log_prior, likely)


def _trend(parameter: ParameterModel, posterior: Posterior, draws: Array, *, is_timed: bool) -> RatesAhead:
    """`draws` are the rate in the scenario. Unless that `is_timed`, each unit goes on from its own last age."""
    trend, seen, now = parameter.trend, parameter.datasets[0].observations, parameter.scenario.time
    assert trend is not None
    assert now is not None
    ages = Ages.of(np.array([now]), np.ones(1)) if is_timed or is_on_one_clock(seen) else last_ages(seen)
    fitted = Fitted.of(parameter, {**posterior.fixed, **posterior.coefficients}, spread_places(posterior, len(draws)))
    present = fitted.rate(np.array([now]))

    def rates_ahead(horizon: float, rng: np.random.Generator) -> Array:
        edges, counts = np.linspace(0, horizon, STEPS + 1), np.zeros((len(draws), STEPS))
        for age, units in zip(ages.ages, ages.counts, strict=True):
            so_far = np.minimum(fitted.count(age + edges) / present, 1e200)
            counts += units / ages.size * np.diff(so_far)
        if isinstance(trend, RandomWalk):
            elapsed = (edges[1:] + edges[:-1]) / 2 / trend.span
            moves = rng.standard_normal(counts.shape) * np.sqrt(np.diff(elapsed, prepend=0))
            counts *= np.exp(np.minimum(fitted.values[trend.sd] * np.cumsum(moves, axis=1), 50))
        return draws[:, None] * np.maximum(counts, 0) / (horizon / STEPS)

    return rates_ahead


def _imperfect_repair(trend: Kijima, posterior: Posterior, size: int) -> ImperfectRepairProcess:
    places, (units, shares) = spread_places(posterior, size), trend.typical_units()
    shape, scale, q = (posterior.draws[f"{trend.name}.{key}"].ravel()[places] for key in ("shape", "scale", "q"))
    starts, ages = trend.history.starts[trend.gaps_of(units)[0]], np.zeros((size, len(units)))
    for gaps in np.diff(starts, axis=1, prepend=0.0).T:
        ages = ages + q[:, None] * gaps if trend.IS_CUMULATIVE else q[:, None] * (ages + gaps)
    return ImperfectRepairProcess(shape, scale, q, trend.IS_CUMULATIVE, ages, trend.open_gaps(units), shares)
