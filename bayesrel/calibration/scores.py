"""Bias, width and coverage over the repeats, each with its Monte Carlo error."""

import math
from collections.abc import Mapping
from typing import cast

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from bayesrel.calibration.records import BiasRecord, CellRecord, IntervalRecord
from bayesrel.calibration.repeats import COLUMNS, Cell
from bayesrel.inference import tails
from bayesrel.inference.marginal import Marginal
from bayesrel.inference.summary import ROUNDING
from relmodels import accuracy
from relmodels.measures import split_measure_key
from relmodels.parameters import Array

type Flags = NDArray[np.bool_]

INTERVALS = ("hdi", "eti", "wald", "interval")
ESTIMATES = ("mean", "median", "estimate")

_MAX_PARETO_SHAPE = 0.5  # Pareto shape: from here on a mean has no standard error
_MIN_VALUES_FOR_TAIL = 100
_MIN_VALUES = 20  # values from which a mean or median is reported


def columns(rows: Array) -> dict[str, Array]:
    return dict(zip(COLUMNS, rows.T, strict=True))


def share(name: str, flags: Flags) -> dict[str, float]:
    """Its error is taken with one more of each outcome, so that a share of 0 or 1 does not look certain."""
    smoothed = (flags.sum() + 1) / (len(flags) + 2)
    return {name: float(flags.mean()), f"{name}_mcse": math.sqrt(smoothed * (1 - smoothed) / len(flags))}


def median(name: str, values: Array) -> dict[str, float | None]:
    """Its error is how far two binomial sds of its rank move it, halved."""
    ordered = np.sort(values[~np.isnan(values)]).tolist()
    if (size := len(ordered)) >= _MIN_VALUES:
        reach, middle = round(math.sqrt(size)), (ordered[size // 2] + ordered[(size - 1) // 2]) / 2
        error = (ordered[size // 2 + reach] - ordered[size // 2 - reach]) / (4 * reach) * math.sqrt(size)
        if math.isfinite(middle + error):
            return {name: middle, f"{name}_mcse": error}
    return {name: None, f"{name}_mcse": None}


def mean(name: str, values: Array, *, may_exist: bool, bounded: bool) -> dict[str, float | None]:
    """Given only where it has a standard error."""
    values = values[~np.isnan(values)]
    if may_exist and len(values) >= _MIN_VALUES and np.isfinite(values).all():
        size = float(np.abs(values).max()) or 1.0
        centre, sd = (values / size).mean(), (values / size).std(ddof=1)
        is_tail_checked = not bounded and sd >= ROUNDING and len(values) >= _MIN_VALUES_FOR_TAIL
        if not is_tail_checked or tails.pareto_shape((values[None] / size - centre) / sd) < _MAX_PARETO_SHAPE:
            return {name: float(centre * size), f"{name}_mcse": float(sd * size / math.sqrt(len(values)))}
    return {name: None, f"{name}_mcse": None}


def misses(found: Mapping[str, Array], interval: str) -> tuple[Flags, Flags, Flags]:
    """The repeats whose interval lay wholly below the truth, wholly above it, and did not exist."""
    truth, low, high = found["truth"], found[f"{interval}_low"], found[f"{interval}_high"]
    slack = ROUNDING * np.where(np.isfinite(truth), np.abs(truth), 0)
    under, over, is_complement = high < truth - slack, low > truth + slack, found["is_complement"] > 0
    return np.where(is_complement, over, under), np.where(is_complement, under, over), np.isnan(low) | np.isnan(high)


def score(cell: Cell, name: str, rows: Array, *, has_posterior_mean: bool) -> CellRecord:
    """Relative values are over the truth; for an availability or reliability above a half, over its complement."""
    found, bounds = columns(rows), _bounds(cell, name)
    truth, sign, bounded = found["truth"], 1 - 2 * found["is_complement"], bool(np.isfinite(bounds).all())
    light = {"may_exist": bounded or _has_moments(cell, name), "bounded": bounded}
    record: CellRecord = {
        "prior": cell.label,
        "size": cell.size,
        "of_shortfall": bool(found["is_complement"].any()),
        "estimates": {},
        "intervals": {},
    }
    with np.errstate(all="ignore"):
        size = np.where(truth == 0, np.nan, np.abs(truth))
        for key in ESTIMATES:
            errors = sign * (found[key] - truth) if has_posterior_mean or key != "mean" else np.full(len(rows), np.nan)
            biases = {
                **mean("mean_bias", errors, **light),
                **median("median_bias", errors),
                **median("relative_bias", errors / size),
            }
            record["estimates"][key] = cast(BiasRecord, biases)
        for key in INTERVALS:
            widths, (under, over, none) = found[f"{key}_high"] - found[f"{key}_low"], misses(found, key)
            metrics = {
                **share("coverage", ~(under | over | none)),
                **share("too_low", under),
                **share("too_high", over),
                **share("missing", none),
                **mean("mean_width", widths, **light),
                **median("median_width", widths),
                **median("relative_width", widths / size),
            }
            record["intervals"][key] = cast(IntervalRecord, metrics)
    return record


def _bounds(cell: Cell, name: str) -> tuple[float, float]:
    system = cell.design.system
    return (system.parameters.get(name) or system.measures[split_measure_key(name)[0]]).bounds


def _has_moments(cell: Cell, name: str) -> bool:
    """Whether an unbounded quantity's estimate can have a variance over the repeats.

    The estimate n / T of a rate has moments only below n, and a measure may grow like a power of it; the model is
    probed for that as a study probes it. A truth drawn from the prior may be as heavy-tailed as the prior allows.
    """
    design, system = cell.design, cell.design.system
    needed = [name] if name in system.parameters else system.required_parameters(name)
    sizes = [(each, cell.size_of(each) or 0) for each in cell.sources if each.priors.keys() & needed]
    if design.from_prior or any(each.kind == "times" and size < 10 for each, size in sizes):
        return False
    rates = {
        each.name: Marginal(stats.invgamma(size, scale=size * design.values[each.name]), order_at_top=size)
        for each, size in sizes
        if each.kind == "events" and size
    }

    def evaluate(values: Mapping[str, Array]) -> Array:
        return values[name] if name in values else system.evaluate(name, parameters={**design.values, **values})

    with accuracy.collecting():
        return tails.probe(evaluate, rates, n_draws=cell.draws, bounded=False, is_expensive=True).index > 2.01
