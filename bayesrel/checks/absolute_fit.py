"""Goodness of fit in absolute terms: a fitted distribution against the times, with no rival family.

Neyman's smooth test, in its form for hazards (Peña 1998), which allows right censoring and left truncation. The ages
are cut into bins in which the fit expects equally many events. The test asks whether low polynomials explain the
observed counts, once all that the family's own fields could explain is projected out.
"""

from collections.abc import Mapping

import numpy as np
from numpy.polynomial import legendre
from scipy import stats

from bayesrel.checks.check import Check
from bayesrel.checks.families import MIN_EVENTS, rounding_step, unrounded
from bayesrel.inference.family_fit import TimesFit, fit_family, hazard_to
from bayesrel.logs.condense import merge_equal
from bayesrel.logs.evidence import Times
from relmodels.distributions import FAMILIES
from relmodels.parameters import Array

_BINS, _DEGREES_OF_FREEDOM = 64, 3
_GRID = 2_000
_SIMULATIONS = 20_000
_STEP = 1e-4


def check_absolute_fit(times: Times, family: str) -> Check | None:
    """Durations of unknown age are left out. An interval's event is spread as the fit expects, which is cautious."""
    times = times[~times.running & (times.weight > 0)]
    if times.events < MIN_EVENTS:
        return None
    times = unrounded(times, rounding_step(times))
    if times.events < MIN_EVENTS or not times.exposure.exposure > 0:
        return None
    fit = fit_family(family, times)
    if fit.fields is None:
        return None
    ages = np.concatenate([times.lower, times.upper[times.ended], times.entry])
    grid = np.geomspace(ages[ages > 0].min() * 1e-3, ages.max(), _GRID)
    hazards = hazard_to(fit, grid)
    if not np.isfinite(hazards).all():
        return None

    points = np.append(0, hazards)
    observed, expected = _counts_so_far(times, fit, points)
    edges = np.interp(np.linspace(0, expected[-1], _BINS + 1), expected, points)
    counts = np.diff(np.interp(edges, points, observed))
    directions = _untested_directions(fit.fields, family, np.interp(edges, points, np.append(0, grid)))
    statistic = float(_statistic(counts, directions))
    simulated = _statistic(
        np.random.default_rng(0).multinomial(times.events, [1 / _BINS] * _BINS, _SIMULATIONS), directions
    )
    # With few events the chi-squared limit is too kind in the tail; far out, the simulation cannot reach.
    p_value = max(float(np.mean(simulated >= statistic)), float(stats.chi2.sf(statistic, directions.shape[1])))
    finding = f"do not follow the fitted {FAMILIES[family].TITLE} distribution"
    return Check(
        "poor_fit", finding, p_value, {"statistic": statistic, "assumed": family}, {"fits": [fit], "times": times}
    )


def _counts_so_far(times: Times, fit: TimesFit, points: Array) -> tuple[Array, Array]:
    """The events observed, and those expected, up to each of these cumulative hazards."""
    within = times.ended & (times.upper > times.lower)
    entry, lower = hazard_to(fit, times.entry), hazard_to(fit, times.lower)
    # An interval's unit is at risk up to its start. In it, its event and its time at risk are their expectations.
    expected = _sum_below(lower, times.weight, points) - _sum_below(entry, times.weight, points)
    exact = times.ended & ~within
    cells = np.clip(np.searchsorted(points, lower[exact]), 1, len(points) - 1)
    observed = np.cumsum(np.bincount(cells, times.weight[exact], len(points))).astype(float)
    ends = np.stack([lower[within], hazard_to(fit, times.upper[within])])
    (starts, stops), weights = merge_equal(ends, times.weight[within])
    for part in np.array_split(np.arange(len(weights)), len(weights) // 500 + 1):
        widths = np.maximum(stops[part] - starts[part], 1e-12)[:, None]
        passed = np.clip(points - starts[part, None], 0, widths)
        share = np.expm1(-passed) / np.expm1(-widths)
        observed += weights[part] @ share
        expected += weights[part] @ (share + passed * np.exp(-widths) / np.expm1(-widths))
    return observed, np.maximum.accumulate(expected)


def _sum_below(values: Array, weights: Array, points: Array) -> Array:
    """The weighted sum of min(value, point), at each point."""
    cells = np.searchsorted(points, values)
    mass, moment = (np.cumsum(np.bincount(cells, each, len(points) + 1))[:-1] for each in (weights, weights * values))
    return np.asarray(moment + points * (weights.sum() - mass))


def _untested_directions(fields: Mapping[str, float], family: str, edges: Array) -> Array:
    """Orthonormal columns: the polynomials over the bins that a change of the fields can least imitate."""
    columns = [np.ones(_BINS)]
    for key, value in fields.items():
        step = _STEP if FAMILIES[family].FIELDS[key].kind == "real" else _STEP * value
        above, below = (
            np.diff(hazard_to(TimesFit(family, {**fields, key: value + sign * step}, 0.0), edges)) for sign in (1, -1)
        )
        columns.append((above - below) / np.maximum(above + below, 1e-300) / _STEP)
    basis, sizes, _ = np.linalg.svd(np.column_stack(columns), full_matrices=False)
    basis = basis[:, sizes > 1e-5 * sizes[0]]
    middles = (np.arange(_BINS) + 0.5) / _BINS * 2 - 1
    polynomials = np.linalg.qr(legendre.legvander(middles, basis.shape[1] - 1 + _DEGREES_OF_FREEDOM))[0]
    rest = polynomials - basis @ (basis.T @ polynomials)
    return np.asarray(np.linalg.svd(rest, full_matrices=False)[0][:, :_DEGREES_OF_FREEDOM])


def _statistic(counts: np.ndarray, directions: Array) -> Array:
    return np.asarray(((counts @ directions) ** 2).sum(axis=-1) / counts.mean(axis=-1))
