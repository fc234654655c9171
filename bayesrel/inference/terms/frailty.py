"""Partial pooling beside other terms, or of Weibull lives: each group multiplies the hazard by a factor of its own.

The factors are gamma with mean 1 (shared frailty; Hougaard 2000). They are integrated out of the likelihood, and then
drawn exactly.
"""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bayesrel.inference.coefficient import Coefficient, Derived
from bayesrel.inference.priors import Lognormal
from bayesrel.inference.transforms import POSITIVE
from bayesrel.logs.evidence import Evidence
from relmodels.parameters import Array

_PRIOR = Lognormal(float(np.log(0.5)), 2.0)  # as for the groups of a constant rate


@dataclass(frozen=True, eq=False)
class Frailty:
    """The `groups` of a rate or lifetime `target`, each standing for some `copies`, and the group `of_record`.

    The factors move the system's parameter `name`: the rate itself, or the Weibull scale.
    """

    target: str
    name: str
    groups: Mapping[str, Evidence]
    copies: Array
    of_record: NDArray[np.int64]

    @property
    def variance(self) -> Coefficient:
        return Coefficient(f"{self.target}.groups:variance", _PRIOR, start=0.5, is_internal=True)

    @property
    def reported(self) -> Derived:
        meaning, name = "variance of the factor by which a group multiplies the hazard", self.variance.name
        return Derived(f"{self.target}.groups.variance", POSITIVE, lambda values: values[name], meaning, prior=_PRIOR)

    @property
    def events(self) -> Array:
        return np.array([each.events for each in self.groups.values()], dtype=float)

    @property
    def sizes(self) -> dict[str, float]:
        """The exposure that each group stands for."""
        return {name: float(each.size * n) for (name, each), n in zip(self.groups.items(), self.copies, strict=True)}

    def draw(self, group: str | None, variance: Array, expected: Array | float, seed: int) -> Array:
        """A group's factor, given the events `expected` of it with a factor of 1. One with no data is a new group."""
        events = self.groups[group].events if group is not None and group in self.groups else 0
        rng = np.random.default_rng([seed, zlib.crc32(f"{self.name} {group}".encode(errors="replace"))])
        return np.maximum(rng.gamma(1 / variance + events) / (1 / variance + expected), 1e-100)
