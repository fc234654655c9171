"""A life that ends at the first of several independent failure modes, each with its own distribution."""

import functools
import re
from typing import ClassVar

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from relmodels.aliases import Tensor, TensorLike
from relmodels.distributions.composite import Composite
from relmodels.distributions.families import SIMPLE, Distribution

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


class Competing(Composite):
    """Its hazard is the sum of the modes' hazards. Means are integrals in log time, on panels between quantiles."""

    NAME = "competing"
    MODES: ClassVar[tuple[str, ...]]

    def __init__(self, **fields: Tensor) -> None:
        super().__init__(**fields)
        self._fields = fields
        self.reach = functools.reduce(pt.minimum, [each.reach for each in self.parts.values()])
        quantiles = pt.minimum(self.landmarks(_LEVELS), self.reach)
        self._edges = disconnected_grad(pt.clip(quantiles, 1e-300, 1e300))
        self._times, self._weights = _rule(self._edges[:-1], self._edges[1:])
        areas = self._weights * self.survival(self._times)
        self._panels = areas.sum(axis=-1)
        self.mean = self._edges[0] + self._panels.sum()  # no mode has ended a life by the first edge
        self.log_mean = pt.log(self.mean)
        self.variance = 2 * (areas * self._times).sum() - self.mean**2

    def without(self, mode: str) -> Distribution:
        """The life if this mode were removed, and the others stayed as they are."""
        others = [each for each in self.MODES if each != mode]
        if len(others) == 1:
            return self.parts[others[0]]
        family = competing(competing_key(self.FAMILY, others))
        assert family is not None
        return family(**self._fields)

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
        return pt.minimum((self._weights * pt.exp(self._log_subdensity(mode, self._times))).sum(), 1.0)

    def limited_mean(self, t: TensorLike) -> Tensor:
        """The whole panels before `t`, and then a rule for the rest."""
        t = pt.as_tensor(t).astype("float64")
        within = pt.clip(t, self._edges[0], self._edges[-1])
        is_past = self._edges <= within[..., None]
        times, weights = _rule(disconnected_grad((is_past * self._edges).max(axis=-1)), within)
        whole = (is_past[..., 1:] * self._panels).sum(axis=-1)
        return pt.minimum(t, self._edges[0]) + whole + (weights * self.survival(times)).sum(axis=-1)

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


def _rule(starts: Tensor, ends: Tensor) -> tuple[Tensor, Tensor]:
    """Gauss-Legendre times and weights in log time, along a new last axis."""
    first = pt.log(starts)[..., None]
    widths = pt.log(ends)[..., None] - first
    times = pt.exp(first + widths * (_NODES + 0.5))
    return times, widths * _WEIGHTS * times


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
    parts = {mode: {name: field_of(name, mode) for name in family.FIELDS} for mode in modes}
    members = {"FAMILY": match[1], "MODES": modes, "PARTS": parts, "FIELDS": fields}
    return type("Competing", (Competing,), members | {"TITLE": f"{family.TITLE} for each failure mode"})
