"""A rate's estimates as those of its mean time, such as an MTBF or an MTTR."""

import math
from collections.abc import Sequence

from bayesrel.results.estimates import Estimates, MeanTime


def mean_time(rate: Estimates) -> MeanTime:
    """Only those that carry over exactly: quantiles, maximum likelihood and cuts."""
    found: MeanTime = {}
    if (value := rate.get("value")) is not None:
        found["value"] = _inverse(value)
    if bayes := rate.get("bayes"):
        found["median"], found["eti"] = _inverse(bayes["median"]), _ends(bayes["eti"])
    if classical := rate.get("asymptotic"):
        found["estimate"] = None if classical["estimate"] is None else _inverse(classical["estimate"])
        found["interval"] = classical["interval"] and _ends(classical["interval"])
    if fuzzy := rate.get("fuzzy"):
        found["core"], found["support"] = _ends(fuzzy["core"]), _ends(fuzzy["support"])
    return found


def _inverse(rate: float) -> float:
    return 1 / rate if rate > 0 else math.inf


def _ends(interval: Sequence[float]) -> list[float]:
    return [_inverse(interval[1]), _inverse(interval[0])]
