"""Random times from NumPy's generators. They share no formula with the expressions, so can check them."""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from relmodels.aliases import Array
from relmodels.distributions.by_centre import with_base_fields
from relmodels.distributions.slots import FAMILIES, composite

_AT_ONCE = 1_024


class Sampler:
    """Call it for one time, or ask for `many`."""

    def __init__(self, family: str, fields: Mapping[str, float], rng: np.random.Generator) -> None:
        self.many: Callable[[int], Array] = lambda size: _draw(*with_base_fields(family, fields), rng, size)
        self._stream = self._one_by_one()

    def __call__(self) -> float:
        return next(self._stream)

    def _one_by_one(self) -> Iterator[float]:
        while True:
            yield from self.many(_AT_ONCE).tolist()


def _draw(family: str, f: Mapping[str, float], rng: np.random.Generator, size: int) -> Array:
    if whole := composite(family):
        own = [{key: f[name] for key, name in names.items()} for names in whole.PARTS.values()]
        times = [_draw(whole.FAMILY, each, rng, size) for each in own]
        if whole.NAME == "mixture":
            return np.where(rng.random(size) < f["share"], times[0], times[1])
        if whole.NAME == "limited_failure":
            return np.where(rng.random(size) < f["susceptible"], times[0], math.inf)
        return np.asarray(np.min(times, axis=0))
    phases = getattr(FAMILIES[family], "PHASES", 1)
    match FAMILIES[family].NAME:
        case "exponential" | "erlang" | "gamma":
            return rng.gamma(f.get("shape", phases), size=size) / f["rate"] if f["rate"] else np.full(size, math.inf)
        case "weibull":
            return f["scale"] * rng.weibull(f["shape"], size)
        case "lognormal":
            return rng.lognormal(f["mu"], f["sigma"], size)
        case "inverse_gaussian":
            return rng.wald(f["mean"], f["shape"], size)
        case "normal":
            return np.maximum(rng.normal(f["mean"], f["sd"], size), 0)
        case "deterministic":
            return np.full(size, f["value"])
        case "hyperexponential":
            rates = -np.diag([f[f"rates[{i}]"] for i in range(phases)])
            return _through_phases([f[f"probs[{i}]"] for i in range(phases - 1)], rates, rng, size)
    rates = np.array([[f[f"T[{i}][{j}]"] for j in range(phases)] for i in range(phases)])
    return _through_phases([f[f"alpha[{i}]"] for i in range(phases - 1)], rates, rng, size)


def _through_phases(starts: list[float], rates: Array, rng: np.random.Generator, size: int) -> Array:
    leaving, times, going = -np.diag(rates), np.zeros(size), np.arange(size)
    onward = np.cumsum(rates + np.diag(leaving), axis=1)
    phase = np.searchsorted(np.cumsum(starts), rng.random(size))
    while len(going):
        with np.errstate(divide="ignore"):
            times[going] += rng.exponential(size=len(going)) / leaving[phase]
        phase = ((rng.random(len(going)) * leaving[phase])[:, None] >= onward[phase]).sum(axis=1)
        going, phase = going[phase < len(rates)], phase[phase < len(rates)]
    return times
