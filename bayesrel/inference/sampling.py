"""How a posterior's draws were made."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from relmodels.parameters import Array

SUPPLIED = "supplied"  # the sampler of draws that a user gave


@dataclass(frozen=True)
class Sampling:
    """How draws of the `shape` (chain, draw) were made. `stats` are MCMC's own; those in `exact` did without it."""

    sampler: str
    shape: tuple[int, int]
    seed: int = 0
    stats: Mapping[str, Array] | None = None
    exact: frozenset[str] = frozenset()
    is_cut_short: bool = False  # for the cost of the measures

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_mcmc(self) -> bool:
        return self.stats is not None

    def completed[T](self, summary: dict[str, T]) -> Mapping[str, T | None]:
        """Draws by a grid or by importance sampling have the keys that those of Markov chains do, with no values."""
        if self.is_mcmc or self.sampler == "exact":
            return summary
        return summary | dict.fromkeys(("r_hat", "ess_bulk", "ess_tail"))

    @property
    def divergences(self) -> int:
        return int(np.sum((self.stats or {}).get("diverging", 0)))
