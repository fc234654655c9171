"""Sensitivity of a measure: each parameter's elasticity, and its share of the variance and of the fuzzy width."""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtr

from bayesrel.decisions import attribution
from bayesrel.inference.transforms import Transform
from fuzzyrel.alpha_cuts.table import CutTable
from relmodels import InputError, System, accuracy
from relmodels.measures import split_measure_key
from relmodels.parameters import Array

_MAX_DRAWS = 25_000


def elasticities(system: System, key: str, point: Mapping[str, float]) -> tuple[float, dict[str, float]]:
    """The measure, and the per cent by which it changes for one per cent of each parameter, where that is known."""
    try:
        with accuracy.collecting() as inaccuracies:
            value, derivatives = system.gradient(key, point)
    except InputError:
        return np.nan, {}
    with np.errstate(all="ignore"):
        result = {
            name: float(slope * point[name] / value) + 0.0 for name, slope in derivatives.items() if not inaccuracies
        }
    return float(value), {name: each for name, each in result.items() if np.isfinite(each)}


def variance_shares(values: Array, draws: Mapping[str, Array], scale: Transform | None) -> dict[str, float]:
    """First-order Sobol indices: the share of the variance that knowing a parameter would remove.

    Each is the adjusted R² of a linear spline through the existing draws, so costs no evaluation and allows for
    correlations (Strong, Oakley and Brennan 2014). With a `scale`, it is of the measure's logarithm or logit.
    """
    step = values.size // _MAX_DRAWS + 1
    y = values.ravel()[::step] if scale is None else scale.forward(values.ravel()[::step])
    if not np.isfinite(y).all() or np.ptp(y) <= 1e-13 * np.abs(y).max():
        return {}
    y = y / np.abs(y).max()
    return {name: _explained(each.ravel()[::step], y - y.mean()) for name, each in draws.items()}


def _explained(x: Array, y: Array) -> float:
    """Its knots are evenly spaced in normal scores, so the tails, where much of a variance lies, have their own."""
    count = int(np.clip(len(x) ** 0.3, 3, 15))
    levels = ndtr(np.linspace(-1, 1, count) * min(np.log10(len(x)) - 1.3, 3.0))
    ordered = np.sort(x)
    knots = np.unique(ordered[[0, *(levels * len(x)).astype(int), -1]])
    if len(knots) < 2:
        return 0.0
    left = np.minimum(np.searchsorted(knots, x, side="right") - 1, len(knots) - 2)
    right = (x - knots[left]) / (knots[left + 1] - knots[left])

    def summed(at_left: Array, at_right: Array) -> Array:
        return np.bincount(left, at_left, len(knots)) + np.bincount(left + 1, at_right, len(knots))

    beside = np.diag(np.bincount(left, right * (1 - right), len(knots) - 1), 1)
    moments = summed((1 - right) * y, right * y)
    fitted = moments @ np.linalg.lstsq(np.diag(summed((1 - right) ** 2, right**2)) + beside + beside.T, moments)[0]
    return float(np.clip(1 - (1 - fitted / (y @ y)) * (len(x) - 1) / (len(x) - len(knots)), 0, 1))


def width_shares(system: System, key: str, table: CutTable, point: Mapping[str, float]) -> dict[str, float]:
    """Of the way from the lower to the upper end of the widest cut that has finite ends."""
    low, high = system.measures[split_measure_key(key)[0]].bounds
    rows = np.flatnonzero((table.lower > low) & (table.upper < high) & (table.lower < table.upper))
    if not len(rows) or not table.at:
        return {}
    lower, upper = ({name: float(each[rows[0], side]) for name, each in table.at.items()} for side in (0, 1))
    result = attribution.effects(system, key, {**point, **lower}, upper)
    return {name: abs(each) / sum(map(abs, result.values())) for name, each in result.items()}


def in_order(names: tuple[str, ...], columns: Mapping[str, Mapping[str, float]]) -> list[dict[str, str | float | None]]:
    """A row for each parameter, those that matter most first."""

    def importance(name: str) -> list[float]:
        return [-abs(columns[key].get(name) or 0) for key in ("variance_share", "width_share", "elasticity")]

    return [
        {"parameter": name, **{key: each.get(name) for key, each in columns.items()}}
        for name in sorted(names, key=importance)
    ]
