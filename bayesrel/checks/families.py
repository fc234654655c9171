"""Goodness of fit: the distribution family that a study assumes for some times, against the other families."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import stats

from bayesrel.checks.check import Check, CheckDetails, FamilyFit, PlotData
from bayesrel.checks.trend import thinned, weight_below
from bayesrel.inference.family_fit import FITTED, TimesFit, fit_family, hazards
from bayesrel.inference.likelihoods.lifetimes import condensed
from bayesrel.logs.condense import merge_equal
from bayesrel.logs.evidence import Times
from relmodels.distributions import FAMILIES
from relmodels.parameters import Array

MIN_EVENTS, _MIN_EVENTS_FOR_FIXED = 10, 5

# Corrections for taking the best of four competing families, and for small samples. The slow tests measure them.
_MULTIPLICITY, _SMALL_SAMPLE = 3.0, 2.0
_DECISIVE = 5.0  # a gain in log-likelihood over a family with as many fields
_FINEST_GRID = 1e-4  # of the typical time


def check_family(times: Times, family: str) -> Check | None:
    """For the exponential it is a likelihood-ratio test against the best other family."""
    if times.events < MIN_EVENTS or not times.exposure.exposure > 0:
        return None
    fits = tested = _fit_all(times, family)
    step = rounding_step(times)
    exact = unrounded(times, step) if step or family == "exponential" else times
    if exact is not times:
        if exact.events < MIN_EVENTS:
            return None
        tested = _fit_all(exact, family)
    if fits[family].fields is None or tested[family].fields is None:
        return None
    gain = max(each.log_likelihood for each in tested.values()) - tested[family].log_likelihood
    ranked = sorted((each for each in fits.values() if each.fields), key=_aic)
    best = next((each for each in ranked if each.family != family), None)
    competitor = (
        f": the {FAMILIES[best.family].TITLE} fits them better" if best and _aic(best) < _aic(fits[family]) else ""
    )
    details: CheckDetails = {"assumed": family, "best": ranked[0].family, "families": [_row(each) for each in ranked]}
    picture: PlotData = {"fits": ranked, "times": times}
    if family != "exponential":
        finding = f"do not look {FAMILIES[family].TITLE}{competitor}"
        return Check("better_family", finding, None, details | {"statistic": gain}, picture, failed=gain > _DECISIVE)
    p_value = _MULTIPLICITY * stats.chi2.sf(2 * gain / (1 + _SMALL_SAMPLE / exact.events), 1)
    return Check(
        "not_exponential",
        f"are not exponential{competitor}",
        min(float(p_value), 1.0),
        details | {"statistic": 2 * gain},
        picture,
    )


def check_fixed(times: Times, family: str, fixed: Mapping[str, float]) -> Check | None:
    """Whether the fields that a study fixes suit the times, by their likelihood ratio against the free fit."""
    if times.events < _MIN_EVENTS_FOR_FIXED or not times.exposure.exposure > 0:
        return None
    free, constrained = fit_family(family, times), fit_family(family, times, fixed)
    if free.fields is None or constrained.fields is None:
        return None
    statistic = 2 * (free.log_likelihood - constrained.log_likelihood)
    values = ", ".join(f"{key} = {free.fields[key]:.3g}, not the {value:.6g}" for key, value in fixed.items())
    p_value = float(stats.chi2.sf(statistic / (1 + _SMALL_SAMPLE / times.events), len(fixed)))
    picture: PlotData = {"fits": [free, constrained], "times": times, "labels": ["all fitted", "as the study fixes it"]}
    return Check(
        "value_conflict", f"point to {values} that the study fixes", p_value, {"statistic": statistic}, picture
    )


def check_logs(logs: Sequence[Times], family: str) -> Check | None:
    """Whether several logs share one distribution, by the likelihood ratio of fitting them separately."""
    logs = [each for each in logs if each.events >= _MIN_EVENTS_FOR_FIXED and each.exposure.exposure > 0]
    if len(logs) < 2:
        return None
    *apart, together = (fit_family(family, each) for each in (*logs, Times.joined(logs)))
    if not all(each.fields for each in (*apart, together)):
        return None
    statistic = 2 * (sum(each.log_likelihood for each in apart) - together.log_likelihood)
    allowance = 1 + _SMALL_SAMPLE / min(each.events for each in logs)
    p_value = float(stats.chi2.sf(statistic / allowance, (len(logs) - 1) * len(FAMILIES[family].FIELDS)))
    expected = np.array([each.weight @ hazards(together, each) for each in logs])
    picture: PlotData = {
        "events": np.array([each.events for each in logs]),
        "expected": expected,
        "copies": np.ones(len(logs)),
    }
    details: CheckDetails = {"by": "log", "groups": len(logs), "statistic": statistic}
    return Check("overdispersed", f"its {len(logs)} logs differ more than chance allows", p_value, details, picture)


def _fit_all(times: Times, assumed: str) -> dict[str, TimesFit]:
    periods = condensed(times)
    return {family: fit_family(family, times, durations=periods) for family in dict.fromkeys((*FITTED, assumed))}


def _aic(fit: TimesFit) -> float:
    return 2 * len(FAMILIES[fit.family].FIELDS) - 2 * fit.log_likelihood


def _row(fit: TimesFit) -> FamilyFit:
    return {"dist": fit.family, "fields": fit.fields or {}, "log_likelihood": fit.log_likelihood, "aic": _aic(fit)}


def rounding_step(times: Times) -> float | None:
    """The step to which most exact times were rounded, if they were."""
    exact = (times.lower == times.upper) & ~times.running & (times.weight > 0)
    lengths = times.lower[exact]
    if not (typical := lengths.mean() if exact.any() else 0.0) > 0:
        return None
    (values,), weights = merge_equal(np.round(lengths / typical, 9)[None], times.weight[exact])
    for tied in (values, values[weights > 1]):
        step = np.diff(tied[tied > 0], prepend=0).min(initial=np.inf)
        if _FINEST_GRID < step < np.inf and (values > 0).sum() > 2:
            on_grid = np.abs(values / step - np.round(values / step)) < 0.01
            if weights @ on_grid > 0.9 * weights.sum():
                return float(step * typical)
    return None


def unrounded(times: Times, step: float | None) -> Times:
    """Rounding alone would make exponential times fail the test, so rounded times are taken as interval-censored.

    What a time of 0 stands for depends on the rule of rounding. So those are left out, and the others are
    left-truncated at half a step, which does not affect an exponential.
    """
    zeros = times.upper == 0
    if step is None:
        return times[~zeros] if zeros.any() else times
    times = times[np.where(times.ended, times.upper, times.lower) > 0.75 * step]
    exact = (times.lower == times.upper) & ~times.running
    entry = np.where(times.running, 0, np.maximum(times.entry, step / 2))
    lower = np.maximum(times.lower - exact * step / 2, entry)
    return replace(times, lower=lower, upper=times.upper + exact * step / 2, entry=entry)


def kaplan_meier(times: Times) -> tuple[Array, Array]:
    """Kaplan and Meier's (1958) estimate of survival from the periods of known age, for a plot.

    Intervals end at their middles, or at their ends where a few inspections made them all.
    """
    times = times[~times.running & (times.weight > 0)]
    inspected = len(np.unique(times.upper)) <= 50 and (times.lower[times.ended] > 0).any()
    ends = np.where(times.ended & inspected, times.upper, times.entry + times.time_at_risk)
    points, codes = np.unique(ends[times.ended], return_inverse=True)
    events = np.bincount(codes, times.weight[times.ended], len(points))
    at_risk = weight_below(times.entry, times.weight, np.maximum(points, 1e-300)) - weight_below(
        ends, times.weight, points
    )
    kept = thinned(len(points))
    return points[kept], np.cumprod(1 - events / np.maximum(at_risk, events))[kept]
