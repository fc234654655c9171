"""A quantity in the groups' results, which come from their jobs as JSON."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import expit

from relmodels.aliases import Array

type GroupResult = Mapping[str, Any]
type EstimatesJson = Mapping[str, Any]

_FARTHEST = 700.0


def estimates_of(result: GroupResult, key: str) -> EstimatesJson:
    """Those of a measure or parameter in one group's result; empty if it has none."""
    found: EstimatesJson = result["measures"].get(key) or result["parameters"].get(key) or {}
    return found


def quantiles_of(estimates: EstimatesJson) -> tuple[Array, Array]:
    """The median and the equal-tailed interval's ends; and one minus each, with all its digits if they are known."""
    bayes = estimates["bayes"]
    values = np.array([np.inf if each is None else each for each in (bayes["median"], *bayes["eti"])])
    if "complement" not in estimates:
        return values, 1 - values
    other = estimates["complement"]["bayes"]
    return values, np.array([other["median"], *other["eti"][::-1]])


class Scale:
    """The logit of a probability, which still parts those that round to 1; the log of what is positive; or as it is."""

    def __init__(self, unit: str, values: Array) -> None:
        self.is_probability = unit == "probability" and bool(((values >= 0) & (values <= 1)).all())
        self.is_logarithmic = bool((values >= 0).all())

    def forward(self, values: Array, complements: Array) -> Array:
        if not self.is_logarithmic:
            return values
        with np.errstate(divide="ignore"):
            logs = np.log(np.maximum(values, 0))
            if self.is_probability:
                logs = logs - np.log(np.maximum(complements, 0))
        return np.clip(logs, -_FARTHEST, _FARTHEST)

    def backward(self, places: Array) -> Array:
        if self.is_probability:
            return np.asarray(expit(places))
        return np.exp(np.clip(places, -_FARTHEST, _FARTHEST)) if self.is_logarithmic else places
