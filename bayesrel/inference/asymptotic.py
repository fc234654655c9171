"""The classical answer, with no prior: maximum likelihood, delta-method intervals, and exact limits for counts."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayesrel.inference.optimize import OptimizeResult
from bayesrel.inference.transforms import Transform
from bayesrel.logs.evidence import Evidence, Exposure
from relmodels import InputError, System
from relmodels.parameters import Array

_FLAT = 1e-2  # information below this is a standard error above 10 on the log scale
_RUN_OFF = 6.0  # on the unconstrained scale
_STEP = 1e-5  # of a central difference, on the unconstrained scale
_LEAK = 1e-2  # of an unidentified direction into a parameter or measure


class Estimate(NamedTuple):
    """A maximum-likelihood estimate and its standard error. On the edge of the range there is no standard error."""

    value: float | None
    se: float | None


NO_ESTIMATE = Estimate(None, None)


class Fit(NamedTuple):
    """The optimum of a likelihood: a `point` on it, empty if there is none, and what can be said of each parameter.

    The columns of `spread` are one standard error along each direction that the data identify, and those of
    `unidentified` one step on the unconstrained scale along each other. Both have a row for each parameter of `point`.
    """

    point: dict[str, float]
    estimates: dict[str, Estimate]
    spread: Array
    unidentified: Array
    log_likelihood: float | None = None


def fit_counted(name: str, evidence: Evidence | None) -> Fit:
    if evidence is None or evidence.size == 0:
        return no_fit([name])
    value = evidence.events / evidence.size
    se = math.sqrt(evidence.events * (1.0 if isinstance(evidence, Exposure) else 1 - value)) / evidence.size
    return Fit({name: value}, {name: Estimate(value, se or None)}, np.array([[se]]), np.zeros((1, 0)))


def no_fit(names: Sequence[str]) -> Fit:
    return Fit({}, dict.fromkeys(names, NO_ESTIMATE), np.zeros((0, 0)), np.zeros((0, 0)))


def fit_at(optimum: OptimizeResult, names: Sequence[str], scales: Sequence[Transform], inside: Array) -> Fit:
    """By the observed information at an unconstrained optimum. `inside` is a point on no edge of the range."""
    if not optimum.reached:
        return no_fit(names)
    values = np.array([scale.backward(u) for scale, u in zip(scales, optimum.point, strict=True)])
    derivatives = np.array([scale.derivative(u) for scale, u in zip(scales, optimum.point, strict=True)])
    ends = np.where(optimum.point < inside, *np.transpose(scales))
    on_edge = (np.diag(optimum.information) < _FLAT) & (np.abs(optimum.point - inside) > _RUN_OFF) & np.isfinite(ends)
    curvatures, inner = np.linalg.eigh(optimum.information[~on_edge][:, ~on_edge])
    axes = np.eye(len(names))[:, ~on_edge] @ inner
    flat = curvatures < _FLAT + 1e-8 * curvatures.max(initial=0)
    spread = derivatives[:, None] * axes[:, ~flat] / np.sqrt(curvatures[~flat])
    estimates = {}
    for i, name in enumerate(names):
        if on_edge[i]:
            estimates[name] = Estimate(float(ends[i]), None)
        elif math.hypot(*axes[i, flat]) > _LEAK:
            estimates[name] = NO_ESTIMATE
        else:
            estimates[name] = Estimate(float(values[i]), math.hypot(*spread[i]))
    point = dict(zip(names, np.where(on_edge, ends, values).tolist(), strict=True))
    return Fit(point, estimates, spread, derivatives[:, None] * axes[:, flat], optimum.log_density)


def transformed(
    fit: Fit,
    function: Callable[[Mapping[str, Array]], Mapping[str, Array]],
    scales: Sequence[Transform],
    names: Sequence[str],
) -> Fit:
    """The fit of the quantities, with these `names`, that a smooth `function` gives, by the delta method."""
    if not fit.point:
        return no_fit(names)
    point = np.array(list(fit.point.values()))
    steps = np.array([_STEP * scale.derivative(scale.forward(x)) for scale, x in zip(scales, point, strict=True)])
    points = point + np.vstack([0 * steps, np.diag(steps), -np.diag(steps)])
    outputs = function(dict(zip(fit.point, points.T, strict=True)))
    values = np.array([outputs[name] for name in names])
    with np.errstate(all="ignore"):
        ahead, behind = np.split(values[:, 1:], 2, axis=1)
        jacobian = (ahead - behind) / (2 * steps)
        spread, flat = jacobian @ fit.spread, jacobian @ fit.unidentified
        steepness = np.abs(jacobian) @ np.abs(fit.unidentified)
    estimates = {}
    for i, name in enumerate(names):
        se = math.hypot(*spread[i])
        is_identified = math.isfinite(se) and math.hypot(*flat[i]) <= _LEAK * max(math.hypot(*steepness[i]), se)
        estimates[name] = fit.estimates.get(
            name, Estimate(float(values[i, 0]), se or None) if is_identified else NO_ESTIMATE
        )
    return Fit(dict(zip(names, values[:, 0].tolist(), strict=True)), estimates, spread, flat, fit.log_likelihood)


def estimate_measure(system: System, key: str, fits: Mapping[str, Fit], fixed: Mapping[str, float]) -> Estimate:
    """The measure at the optimum of the `fits` of its parameters, with the delta method's standard error.

    It may be identified though its parameters are not, as where it depends only on their ratio.
    """
    if not all(each.point for each in fits.values()):
        return NO_ESTIMATE
    point = {**fixed, **{name: each.point[name] for name, each in fits.items()}}
    on_edge = any(
        fit.estimates[name].value is not None and fit.estimates[name].se is None for name, fit in fits.items()
    )
    try:
        if not fits or (on_edge and all(fit.estimates[name].value is not None for name, fit in fits.items())):
            value = float(system.evaluate(key, parameters=point))
            return Estimate(value, None if fits else 0.0) if math.isfinite(value) else NO_ESTIMATE
        measure, derivatives = system.gradient(key, point)
    except InputError:  # 0 / 0, where a rate is estimated as 0
        return NO_ESTIMATE
    spread, flat, steepness = [], [], []
    with np.errstate(all="ignore"):
        for fit in {id(each): each for each in fits.values()}.values():
            gradient = np.array([float(derivatives.get(name, 0.0)) for name in fit.point])
            spread += list(gradient @ fit.spread)
            flat += list(gradient @ fit.unidentified)
            steepness += list(np.abs(gradient) @ np.abs(fit.unidentified))
    se = math.hypot(*spread)
    if not np.isfinite(measure) or (flat and not math.hypot(*flat) < _LEAK * max(math.hypot(*steepness), se)):
        return NO_ESTIMATE
    return Estimate(float(measure), se if math.isfinite(se) and not on_edge else None)


def intervals(estimate: Estimate, probability: float, bounds: tuple[float, float]) -> dict[str, Any]:
    """`wald` is estimate ± z se. `interval` is the same on the log or logit scale, so it stays within `bounds`."""
    value, se = estimate
    if value is None or se is None:
        return {"estimate": value, "se": None, "wald": None, "interval": None}
    reach = float(special.ndtri((1 + probability) / 2)) * se * np.array([-1.0, 1.0])
    low, high = bounds
    with np.errstate(over="ignore"):
        if not low < value < high:
            inside = np.clip(value + reach, low, high)
        elif math.isfinite(high - low):
            odds = math.log(value - low) - math.log(high - value)
            inside = low + (high - low) * special.expit(odds + reach / (value - low) + reach / (high - value))
        elif math.isfinite(low):
            inside = low + (value - low) * np.exp(reach / (value - low))
        else:
            inside = value + reach
    return {"estimate": value, "se": se, "wald": (value + reach).tolist(), "interval": inside.tolist()}


def exact_limits(evidence: Evidence, probability: float) -> dict[str, Any]:
    """Two- and one-sided confidence limits: Garwood's (1936) for a rate, Clopper and Pearson's (1934) for trials."""
    n = evidence.events

    def lower(tail: float) -> float:
        if n == 0:
            return 0.0
        if isinstance(evidence, Exposure):
            return float(special.gammaincinv(n, tail)) / evidence.exposure
        return float(special.betaincinv(n, evidence.trials - n + 1, tail))

    def upper(tail: float) -> float:
        if isinstance(evidence, Exposure):
            return float(special.gammainccinv(n + 1, tail)) / evidence.exposure
        return float(special.betainccinv(n + 1, evidence.trials - n, tail)) if n < evidence.trials else 1.0

    tail = 1 - probability
    return {"interval": [lower(tail / 2), upper(tail / 2)], "lower_limit": lower(tail), "upper_limit": upper(tail)}
