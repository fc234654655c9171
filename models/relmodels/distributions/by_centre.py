"""A distribution given by its mean or median, in place of its scale or rate."""

import functools
import math
import re
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pytensor.tensor as pt
from scipy import special

from relmodels.aliases import Tensor
from relmodels.distributions.families import SIMPLE, Distribution, Field
from relmodels.errors import InputError, listing, quote
from relmodels.parameters import Parameter

CENTRES = ("mean", "median")

# The field that sets each family's scale. Its other field is its shape.
_SCALES = {"weibull": "scale", "gamma": "rate", "lognormal": "mu"}
# These have one field that is not a count, so keep it: their likelihoods and priors stay those of a rate.
_RATES = ("exponential", "erlang")


class OverTime(NamedTuple):
    """A rate that is `factor` over a time, of which a study states more than a number."""

    factor: float
    time: Mapping[str, object]


class ByCentre:
    """Mixed into the family `BASE`, it takes the `CENTRE` as a field."""

    BASE: ClassVar[str]
    CENTRE: ClassVar[str]

    def __init__(self, **fields: Tensor) -> None:
        base, scale, centre = SIMPLE[self.BASE], _SCALES[self.BASE], fields.pop(self.CENTRE)
        dimension = base.FIELDS[scale].dimension
        standard = base(**fields, **{scale: pt.constant(np.float64(dimension is not None))})
        stretch = centre / (standard.mean if self.CENTRE == "mean" else standard.middle)
        super().__init__(**fields, **{scale: pt.log(stretch) if dimension is None else stretch**dimension})

    @classmethod
    def base_fields(cls, fields: Mapping[str, Any]) -> dict[str, Any]:
        """The usual fields, from numbers or arrays."""
        centre, is_mean = fields[cls.CENTRE], cls.CENTRE == "mean"
        if cls.BASE == "lognormal":
            sigma = fields["sigma"]
            return {"mu": np.log(centre) - (sigma**2 / 2 if is_mean else 0), "sigma": sigma}
        shape = fields["shape"]
        if cls.BASE == "gamma":
            return {"shape": shape, "rate": (shape if is_mean else special.gammaincinv(shape, 0.5)) / centre}
        standard = special.gamma(1 + 1 / shape) if is_mean else math.log(2) ** (1 / shape)
        return {"shape": shape, "scale": centre / standard}


@functools.cache
def by_centre(key: str) -> type[ByCentre] | None:
    """The family with a key such as ``weibull(mean)``."""
    match = re.fullmatch(rf"({'|'.join(_SCALES)})\((mean|median)\)", key)
    if not match:
        return None
    base: type[Distribution] = SIMPLE[match[1]]
    fields = {name: each for name, each in base.FIELDS.items() if name != _SCALES[match[1]]}
    fields[match[2]] = Field("positive", f"{base.TITLE} {match[2]}", 1)
    return type(base.__name__, (ByCentre, base), {"BASE": match[1], "CENTRE": match[2], "FIELDS": fields})


def base_family(key: str) -> str:
    """The same family under its usual fields."""
    family = by_centre(key)
    return family.BASE if family else key


def with_base_fields[T](key: str, fields: Mapping[str, T]) -> tuple[str, Mapping[str, T]]:
    """The same distribution as its usual family and fields."""
    family = by_centre(key)
    return (family.BASE, family.base_fields(fields)) if family else (key, fields)


def centred(key: str, fields: Mapping[str, object]) -> tuple[str, dict[str, object]]:
    """The family's key and its fields, where those may include a mean or a median."""
    name, _, phases = key.partition("(")
    own = {**_SCALES, **dict.fromkeys(_RATES, "rate"), "deterministic": "value"}.get(name)
    given = [each for each in (own, *CENTRES) if each in fields]
    if own is None or given in ([], [own]):
        return key, dict(fields)
    if len(given) > 1:
        raise InputError(f"{listing(given)} each set its scale. Give one of them.")
    centre = str(given[0])
    if name in _SCALES:
        return f"{name}({centre})", dict(fields)
    others, time = {each: value for each, value in fields.items() if each != centre}, fields[centre]
    if name == "deterministic":
        return key, others | {own: time}
    shape = int(phases.removesuffix(")") or 1)
    return key, others | {own: _over(shape if centre == "mean" else special.gammaincinv(shape, 0.5), centre, time)}


def _over(factor: float, name: str, time: Any) -> object:
    if isinstance(time, Mapping):
        return OverTime(float(factor), time)
    if isinstance(time, int | float | np.ndarray | np.number | list | tuple):
        Parameter(name, kind="positive").check(time)
    try:
        return float(factor) / time
    except TypeError:
        raise InputError(f"{name} must be a number, not {quote(time)}.") from None
