"""From simulated futures to the numbers that a manager plans with."""

from collections.abc import Mapping

import numpy as np

from bayesrel.forecast.outcomes import Outcomes
from bayesrel.forecast.records import Fan, Spares, Spread, Totals

PERIOD_MEASURES = ("availability", "unavailability", "failure_frequency")


def totals(outcomes: Outcomes, level: float) -> Totals:
    """`level` is the probability of the prediction intervals."""
    tails = [(1 - level) / 2, (1 + level) / 2]
    failures: Spread = {
        "mean": outcomes.mean_failures,
        "median": outcomes.quantile(0.5),
        "eti": [outcomes.quantile(each) for each in tails],
        "probability_zero": outcomes.at_most(0),
        "sd": outcomes.sd_failures,
    }
    if outcomes.downtime is None:
        return {"failures": failures, "downtime": None}
    median, *eti = np.quantile(outcomes.downtime, [0.5, *tails], method="inverted_cdf").tolist()
    none = outcomes.at_most(0) if outcomes.downtime.any() else 1.0
    downtime: Spread = {"mean": outcomes.mean_downtime, "median": median, "eti": eti, "probability_zero": none}
    return {"failures": failures, "downtime": downtime}


def spares(outcomes: Outcomes, service_level: float, lead_time: float | None = None) -> Spares:
    """With reordering, `outcomes` are those of one lead time."""
    stock = outcomes.quantile(service_level)
    found: Spares = {"stock": stock, "level": outcomes.at_most(stock), "service_level": service_level}
    if lead_time is not None:
        found |= {"lead_time": lead_time, "fill_rate": outcomes.fill_rate(stock)}
    return found


def fan(outcomes: Outcomes, horizon: float, level: float) -> Fan:
    """It ends at the totals' own quantiles, which rest on more futures than the paths do."""

    def line(probability: float) -> list[float]:
        last = outcomes.quantile(probability)
        before = np.quantile(outcomes.paths[:, :-1], probability, axis=0, method="inverted_cdf")
        return [0.0, *np.minimum(before, last).tolist(), float(last)]

    return {
        "time": np.linspace(0, horizon, outcomes.paths.shape[1] + 1).tolist(),
        "median": line(0.5),
        "quartiles": [line(0.25), line(0.75)],
        "eti": [line((1 - level) / 2), line((1 + level) / 2)],
    }


def probability_met(outcomes: Outcomes, measure: str, limits: Mapping[str, float], unit_time: float) -> float | None:
    """That the period's own value of a steady-state measure is within `limits`. None if it has no such value."""
    down = None if outcomes.downtime is None else outcomes.downtime / unit_time
    if measure == "failure_frequency":
        values = outcomes.failures / unit_time
    elif down is not None and measure in ("availability", "unavailability"):
        values = 1 - down if measure == "availability" else down
    else:
        return None
    return float(np.mean((values >= limits.get("min", -np.inf)) & (values <= limits.get("max", np.inf))))
