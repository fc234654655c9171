"""Partial pooling: each group has a value of its own, drawn from one gamma distribution, or a beta for a probability.

The groups' values are integrated out in closed form, so a sampler moves in just the two hyperparameters however many
groups there are. Given those, each group's value is drawn exactly.
"""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayesrel.inference.joint import Likelihood
from bayesrel.inference.marginal import SMALLEST
from bayesrel.logs.evidence import Evidence, Exposure, Trials
from relmodels.parameters import Array

MAX_GROUPS = 10_000


@dataclass(frozen=True)
class Pool:
    """The groups of the parameter `name`, each with its evidence and the number of like groups that it stands for."""

    name: str
    groups: Mapping[str, Evidence]
    copies: Mapping[str, float]
    of_trials: bool

    @property
    def hyperparameters(self) -> dict[str, str]:
        return {key: f"{self.name}.{key}" for key in (("alpha", "beta") if self.of_trials else ("shape", "rate"))}

    @property
    def term(self) -> Likelihood:
        rows = np.array(
            [(each.events, each.size, self.copies[group]) for group, each in self.groups.items()], dtype=float
        )
        (events, sizes, copies), names = rows[np.lexsort(rows.T)].T, tuple(self.hyperparameters.values())

        def rising(base: Any, counts: Array) -> Any:
            distinct, codes = np.unique(counts, return_inverse=True)
            return (np.bincount(codes, copies) * (pt.gammaln(base + distinct) - pt.gammaln(base))).sum()

        def build(values: Mapping[str, Any]) -> Any:
            first, second = (values[name] for name in names)
            if self.of_trials:
                return rising(first, events) + rising(second, sizes - events) - rising(first + second, sizes)
            return (
                rising(first, events)
                - (copies * (first * pt.log1p(sizes / second) + events * pt.log(second + sizes))).sum()
            )

        return Likelihood(f"{self.name}:groups", names, build)

    def draw(self, group: str | None, values: Mapping[str, Any], shape: tuple[int, ...], seed: int) -> Array:
        """One group's value for each draw of the hyperparameters in `values`; a new group's if it has no evidence."""
        seen = self.groups.get(group) if group is not None else None
        seen = seen or (Trials if self.of_trials else Exposure)(0, 0)
        rng = np.random.default_rng([seed, zlib.crc32(f"{self.name} {group}".encode(errors="replace"))])
        first, second = (np.broadcast_to(values[name], shape) for name in self.hyperparameters.values())
        if self.of_trials:
            return np.maximum(rng.beta(first + seen.events, second + seen.size - seen.events), SMALLEST)
        return np.maximum(rng.gamma(first + seen.events) / (second + seen.size), SMALLEST)
