"""Draws as the estimates of a result. The intervals are as ArviZ defines them; it gives the diagnostics of chains."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.inference import tails
from bayesrel.inference.arviz_arrays import array_stats
from bayesrel.inference.marginal import Marginal
from bayesrel.inference.tails import Tail, Verdict
from relmodels.parameters import Array

type Summary = dict[str, Any]

POSTERIOR_COLUMNS = ("mean", "median", "hdi_low", "hdi_high", "eti_low", "eti_high")
ROUNDING = 1e-13  # relative differences below this come from the arithmetic, not from the parameters

_AS_GOOD_AS_INFINITE = 1e290  # one over a rate that was cut off at the smallest float
_HUGE = 1e307  # stands for infinity while draws are sorted and subtracted


def summarise_measure(
    draws: Array, probability: float, *, mcmc: bool, bounds: tuple[float, float], tail: Tail
) -> tuple[Summary, dict[str, Verdict]]:
    """The estimates from (chain, draw) values, and why the mean or sd is left out where it is."""
    ordered = np.sort(draws, axis=None)
    summary, (least, most) = _quantiles(ordered, probability), ordered[[0, -1]]
    if math.isinf(least) or math.isinf(most):
        return {"mean": None, "sd": None, **summary}, {"mean": "infinite", "sd": "infinite"}
    size = max(abs(least), abs(most))  # squares of the draws themselves could leave the range of floats
    if most / 2 - least / 2 <= ROUNDING * size:
        return {"mean": summary["median"], "sd": 0.0, **summary}, {}

    scaled = ordered / size
    mean, sd = scaled.mean(), scaled.std(ddof=1)
    magnitude = mean if least >= 0 else np.abs(scaled).mean()
    # What matters of a probability near 1 is how far it falls short.
    against = {"mean": min(magnitude, abs(float(bounds[1]) / float(size) - mean) or math.inf), "sd": sd}
    standard = np.divide(np.subtract(scaled, mean, out=scaled), sd, out=scaled)
    shape = 0.0 if np.isfinite(bounds).all() else tails.pareto_shape(standard[None])
    spread_of_squares = np.square(standard, out=standard).std()
    effective = [
        float(array_stats().ess(((draws / size - mean) / sd) ** k, method="mean")) if mcmc else draws.size
        for k in (1, 2)
    ]
    errors = {"mean": sd / math.sqrt(effective[0]), "sd": sd * spread_of_squares / 2 / math.sqrt(effective[1])}
    with np.errstate(over="ignore"):
        beyond = np.abs(tail.values / size - mean)
        unseen = {"mean": tail.probabilities @ beyond, "sd": tail.probabilities @ beyond**2 / (2 * sd)}
    verdicts = {
        name: tails.verdict(
            moment,
            index=tail.index,
            shape=shape,
            error=errors[name] / against[name],
            unseen=unseen[name] / against[name],
        )
        for moment, name in enumerate(("mean", "sd"), start=1)
    }
    if verdicts["mean"] != "reliable" and verdicts["sd"] == "reliable":
        verdicts["sd"] = "tail_dominated"
    withheld: dict[str, Verdict] = {name: verdict for name, verdict in verdicts.items() if verdict != "reliable"}
    moments = {name: None if name in withheld else float(value * size) for name, value in (("mean", mean), ("sd", sd))}
    mcse = None if "mean" in withheld else float(errors["mean"] * size)
    diagnostics = _diagnostics(draws) if mcmc else {}
    summary["mcse_eti"] = _errors_of_ends(ordered, probability, diagnostics.get("ess_tail", draws.size))
    return {**moments, **summary, "mcse_mean": mcse, **diagnostics}, withheld


def _errors_of_ends(ordered: Array, probability: float, effective: float) -> list[float]:
    """The Monte Carlo sd of each end of the equal-tailed interval: how far its rank's binomial sd moves it."""
    tail = (1 - probability) / 2
    reach = math.sqrt(tail * (1 - tail) / (effective if effective >= 1 else 1))
    around = _at_ranks(ordered, np.clip(np.add.outer([tail, 1 - tail], [-reach, reach]), 0, 1))
    return (around[:, 1] / 2 - around[:, 0] / 2).tolist()


def summarise_parameter(
    draws: Array, posterior: Marginal, probability: float, *, mcmc: bool
) -> tuple[Summary, dict[str, Verdict]]:
    """The estimates of a parameter: free of Monte Carlo error where it was drawn from its exact posterior."""
    if not posterior.is_exact:
        bounds = (-math.inf, math.inf) if posterior.top == math.inf else (0.0, posterior.top)
        beyond = tails.probe(lambda values: values[""], {"": posterior}, n_draws=draws.size, bounded=True)
        return summarise_measure(draws, probability, mcmc=mcmc, bounds=bounds, tail=beyond)
    exact_mean, exact_sd = posterior.moments()
    if mcmc:
        index = posterior.order_at_top if posterior.top == math.inf else math.inf
        bounds = (-math.inf, math.inf) if posterior.top == math.inf else (0.0, posterior.top)
        summary, withheld = summarise_measure(draws, probability, mcmc=True, bounds=bounds, tail=Tail(index))
    else:
        withheld = {name: "infinite" for name, value in (("mean", exact_mean), ("sd", exact_sd)) if math.isinf(value)}
        moments = {
            name: None if name in withheld else value for name, value in (("mean", exact_mean), ("sd", exact_sd))
        }
        tail = (1 - probability) / 2
        median, low, high, lower, upper = posterior.quantile(
            [0.5, tail, 1 - tail, 1 - probability, probability]
        ).tolist()
        summary = moments | {"median": median, "hdi": posterior.shortest_interval(probability), "eti": [low, high]}
        summary |= {"lower_limit": lower, "upper_limit": upper}

    # A density that is highest at an end of its range has an HPD interval that starts there, which no draw does.
    at_ends = [[0.0, summary["upper_limit"]]] if posterior.order_at_zero <= 1 else []
    at_ends += (
        [[summary["lower_limit"], posterior.top]] if posterior.order_at_top <= 1 and posterior.top < math.inf else []
    )
    if at_ends:
        summary["hdi"] = min(at_ends, key=lambda ends: ends[1] - ends[0])
    return summary, withheld


def summarise_draws(draws: Array, level: float) -> Array:
    """The `POSTERIOR_COLUMNS` of each row, as `summarise_measure` gives them. A row with a NaN has none."""
    ordered, size = np.sort(np.clip(draws, -_HUGE, _HUGE), axis=1), draws.shape[1]

    def quantile(probability: float) -> Array:
        below, share = divmod(probability * (size - 1), 1)
        return np.asarray(ordered[:, int(below)] * (1 - share) + ordered[:, min(int(below) + 1, size - 1)] * share)

    span, rows = min(math.floor(level * size), size - 1), np.arange(len(draws))
    first = np.argmin(ordered[:, span:] - ordered[:, : size - span], axis=1)
    tail = (1 - level) / 2
    ends = [ordered[rows, first], ordered[rows, first + span], quantile(tail), quantile(1 - tail)]
    summaries = np.stack([(ordered / size).sum(axis=1), quantile(0.5), *ends], axis=1)
    summaries[np.isnan(ordered[:, -1])] = np.nan
    return np.asarray(np.where(np.abs(summaries) >= _AS_GOOD_AS_INFINITE, np.copysign(np.inf, summaries), summaries))


def summarise_exact(posterior: Marginal, level: float) -> Array:
    """The `POSTERIOR_COLUMNS` of a parameter whose posterior is known exactly."""
    found = summarise_parameter(np.empty(0), posterior, level, mcmc=False)[0]
    return np.array([found["mean"], found["median"], *found["hdi"], *found["eti"]], dtype=float)


def _at_ranks(ordered: Array, shares: ArrayLike) -> Array:
    """NumPy's quantiles, of values that are in order already."""
    ranks = np.asarray(shares) * (len(ordered) - 1)
    below = ranks.astype(int)
    low, high = ordered[below], ordered[np.minimum(below + 1, len(ordered) - 1)]
    return low + 2 * (ranks - below) * (high / 2 - low / 2)


def _quantiles(values: Array, probability: float) -> Summary:
    """Of a flat array. One that is in order is not copied."""
    ordered = values if (values[1:] >= values[:-1]).all() else np.sort(values)
    flat = ordered if ordered[0] >= -_HUGE and ordered[-1] <= _HUGE else np.clip(ordered, -_HUGE, _HUGE)
    median, lower, upper = _restore(_at_ranks(flat, [0.5, 1 - probability, probability]))
    span = min(math.floor(probability * len(flat)), len(flat) - 1)
    first = np.argmin(flat[span:] - flat[: len(flat) - span])
    hdi = _restore(flat[[first, first + span]])
    eti = _restore(_at_ranks(flat, [(1 - probability) / 2, (1 + probability) / 2]))
    return {"median": median, "hdi": hdi, "eti": eti, "lower_limit": lower, "upper_limit": upper}


def _restore(values: Array) -> list[float]:
    return np.where(np.abs(values) >= _AS_GOOD_AS_INFINITE, np.copysign(np.inf, values), values).tolist()


def _diagnostics(draws: Array) -> Summary:
    """Rank-based, on draws brought to a plain scale: ArviZ takes very small numbers for constants."""
    standard = (draws - draws.min()) / np.ptp(draws)
    with np.errstate(all="ignore"):
        return {
            "r_hat": float(array_stats().rhat(standard)),
            "ess_bulk": float(array_stats().ess(standard, method="bulk")),
            "ess_tail": float(array_stats().ess(standard, method="tail", prob=(0.05, 0.95))),
        }
