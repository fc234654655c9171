"""A life that ends at the first of several independent failure modes, each with its own distribution."""

import functools
import re
from typing import ClassVar

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from relmodels.aliases import Tensor, TensorLike
from relmodels.distributions.families import SIMPLE, Distribution

FAMILIES_OF_MODES = ("exponential", "weibull", "lognormal", "gamma", "inverse_gaussian")
MAX_MODES = 12

_KEY = re.compile(r"competing\((\w+)((?:,\w+)+)\)")
_NODES, _WEIGHTS = (each / 2 for each in np.polynomial.legendre.leggauss(10))
_LOW = [1e-14, 1e-11, 1e-8, 1e-6, 1e-4, 3e-3, 0.03, 0.15, 0.35]
_LEVELS = np.array([*_LOW, 0.6, 0.8, 0.94, 0.99, 0.9995, 1 - 1e-5, 1 - 1e-8, 1 - 1e-11, 1 - 1e-15])
_NEWTON_STEPS = 7


def competing_key(family: str, modes: list[str]) -> str:
    """The key of the family in `FAMILIES`. Each mode is a word of letters, digits and underscores."""
    return f"competing({family},{','.join(modes)})"


def field_of(key: str, mode: str) -> str:
    return f"{key}[mode={mode}]"


class Competing(Distribution):
    """Its hazard is the sum of the modes' hazards. Means are integrals in log time, on panels between quantiles."""

    NAME = "competing"
    FAMILY: ClassVar[str]
    MODES: ClassVar[tuple[str, ...]]

    def __init__(self, **fields: Tensor) -> None:
        family: type[Distribution] = SIMPLE[self.FAMILY]
        self.parts: dict[str, Distribution] = {
            mode: family(**{key: fields[field_of(key, mode)] for key in family.FIELDS}) for mode in self.MODES
        }
        self.middle = functools.reduce(pt.minimum, [each.middle for each in self.parts.values()])
        self.reach = functools.reduce(pt.minimum, [each.reach for each in self.parts.values()])
        self.mean = self.limited_mean(disconnected_grad(self.reach))
        self.log_mean = pt.log(self.mean)
        times, weights = self._rule(disconnected_grad(self.reach))
        self.variance = 2 * (weights * times * self.survival(times)).sum() - self.mean**2

    def log_survival(self, t: TensorLike) -> Tensor:
        return pt.add(*(each.log_survival(t) for each in self.parts.values()))

    def log_cumulative(self, t: TensorLike) -> Tensor:
        return pt.log(-pt.expm1(self.log_survival(t)))

    def log_density(self, t: TensorLike) -> Tensor:
        return functools.reduce(pt.logaddexp, [self._log_subdensity(mode, t) for mode in self.parts])

    def log_excess(self, t: TensorLike) -> Tensor:
        return pt.log(pt.maximum(self.mean_beyond(t), 0.0)) - self.log_mean

    def _log_subdensity(self, mode: str, t: TensorLike) -> Tensor:
        """Of failing by this mode at `t`, having survived the others."""
        others = [each.log_survival(t) for name, each in self.parts.items() if name != mode]
        return pt.add(self.parts[mode].log_density(t), *others)

    def share(self, mode: str) -> Tensor:
        """The probability that a life ends by this mode."""
        times, weights = self._rule(disconnected_grad(self.reach))
        return pt.minimum((weights * pt.exp(self._log_subdensity(mode, times))).sum(), 1.0)

    def limited_mean(self, t: TensorLike) -> Tensor:
        times, weights = self._rule(t)
        before = pt.minimum(self._edges(t)[0], t)  # no mode has ended a life by then
        return before + (weights * self.survival(times)).sum()

    def _edges(self, end: TensorLike) -> Tensor:
        quantiles = pt.sort(disconnected_grad(pt.concatenate([each.quantile(_LEVELS) for each in self.parts.values()])))
        return pt.clip(pt.minimum(quantiles, end), 1e-300, 1e300)

    def _rule(self, end: TensorLike) -> tuple[Tensor, Tensor]:
        edges = pt.log(self._edges(end))
        widths = (edges[1:] - edges[:-1])[:, None]
        times = pt.exp(edges[:-1, None] + widths * (_NODES + 0.5)).ravel()
        return times, (widths * _WEIGHTS).ravel() * times

    def quantile(self, probability: TensorLike) -> Tensor:
        """By Newton's method on the log cumulative hazard, from the earliest of the modes' own quantiles."""
        is_inside = (probability > 0) & (probability < 1)
        earliest = functools.reduce(pt.minimum, [each.quantile(probability) for each in self.parts.values()])
        wanted = pt.log(-pt.log1p(-pt.switch(is_inside, probability, 0.5)))
        log_time = pt.log(pt.switch(is_inside, earliest, self.middle))
        for _ in range(_NEWTON_STEPS):
            log_time = disconnected_grad(log_time)  # at the root, the last step alone has the whole derivative
            time = pt.exp(log_time)
            log_survival = self.log_survival(time)
            slope = time * pt.exp(self.log_density(time) - log_survival) / -log_survival
            log_time = log_time - (pt.log(-log_survival) - wanted) / disconnected_grad(slope)
        return pt.switch(is_inside, pt.exp(log_time), earliest)


@functools.cache
def competing(key: str) -> type[Competing] | None:
    """The family that a key names, if it is one of competing modes."""
    if not (match := _KEY.fullmatch(key)):
        return None
    family, modes = SIMPLE[match[1]], tuple(match[2].split(",")[1:])
    fields = {
        field_of(name, mode): field._replace(meaning=f"{field.meaning} of the mode {mode}")
        for mode in modes
        for name, field in family.FIELDS.items()
    }
    members = {"FAMILY": match[1], "MODES": modes, "FIELDS": fields, "TITLE": f"{family.TITLE} for each failure mode"}
    return type("Competing", (Competing,), members)
