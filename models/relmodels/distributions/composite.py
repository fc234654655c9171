"""What the distributions that are built from parts of one simple family share."""

import functools
from collections.abc import Mapping
from typing import ClassVar

import pytensor.tensor as pt

from relmodels.aliases import Tensor, TensorLike
from relmodels.distributions.families import SIMPLE, Distribution

FAMILIES_OF_PARTS = ("exponential", "weibull", "lognormal", "gamma", "inverse_gaussian")


class Composite(Distribution):
    """`PARTS` gives, for each part and each field of the `FAMILY`, the field of the whole that holds it."""

    FAMILY: ClassVar[str]
    PARTS: ClassVar[Mapping[str, Mapping[str, str]]]

    def __init__(self, **fields: Tensor) -> None:
        self.parts: dict[str, Distribution] = {
            part: SIMPLE[self.FAMILY](**{key: fields[own] for key, own in names.items()})
            for part, names in self.PARTS.items()
        }
        self.middle = functools.reduce(pt.minimum, [each.middle for each in self.parts.values()])

    def landmarks(self, levels: TensorLike) -> Tensor:
        return pt.sort(pt.concatenate([each.quantile(levels) for each in self.parts.values()]))
