"""Partial pooling: each group has a value of its own, drawn from one gamma distribution, or a beta for a probability.

The groups' values are integrated out in closed form, so a sampler moves in just the two hyperparameters however many
groups there are. Given those, each group's value is drawn exactly.
"""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bayesrel.inference.marginal import SMALLEST
from bayesrel.inference.transforms import POSITIVE, PROBABILITY, Transform
from bayesrel.logs.evidence import Evidence, Exposure, Trials
from relmodels.parameters import Array

MAX_GROUPS = 10_000


@dataclass(frozen=True)
class GroupEffect:
    """The groups of the parameter `name`, each with its evidence and the number of like groups that it stands for.

    `sizes` are in proportion to each group's part of the fleet. Evidence is divided by the `dispersion` within them.
    """

    name: str
    groups: Mapping[str, Evidence]
    copies: Mapping[str, float]
    of_trials: bool
    sizes: Mapping[str, float] = field(default_factory=dict)
    dispersion: float = 1.0

    @property
    def hyperparameters(self) -> dict[str, str]:
        return {key: f"{self.name}.{key}" for key in (("alpha", "beta") if self.of_trials else ("shape", "rate"))}

    @property
    def range(self) -> Transform:
        return PROBABILITY if self.of_trials else POSITIVE

    def weighted(self, group: str | None) -> Evidence:
        own = self.groups.get(group) if group is not None else None
        events, size = (own.events, own.size) if own else (0, 0)
        return (Trials if self.of_trials else Exposure)(events / self.dispersion, size / self.dispersion)

    def draw(self, group: str | None, values: Mapping[str, Array | float], shape: tuple[int, ...], seed: int) -> Array:
        """One group's value for each draw of the hyperparameters in `values`; a new group's if it has no evidence."""
        seen = self.weighted(group)
        rng = np.random.default_rng([seed, zlib.crc32(f"{self.name} {group}".encode(errors="replace"))])
        first, second = (np.broadcast_to(values[name], shape) for name in self.hyperparameters.values())
        if self.of_trials:
            return np.maximum(rng.beta(first + seen.events, second + seen.size - seen.events), SMALLEST)
        return np.maximum(rng.gamma(first + seen.events) / (second + seen.size), SMALLEST)
