"""The parameters' posterior, as a decision uses it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel.inference.marginal import Marginal
from fuzzyrel.numbers import FuzzyNumber
from relmodels import InputError, System
from relmodels.errors import listing
from relmodels.parameters import Array

type Scenarios = Mapping[str, Array]


def size_of(scenarios: Scenarios) -> int:
    return max(map(len, scenarios.values()), default=1)


@dataclass(frozen=True)
class PosteriorDraws:
    """Each uncertain parameter has flat `draws`, a point estimate and a marginal. A fixed one may still be fuzzy.

    Only with `takes_defaults` may a parameter be left to the model's default.
    """

    fixed: Mapping[str, float]
    draws: Mapping[str, Array]
    estimates: Mapping[str, float]
    marginals: Mapping[str, Marginal]
    numbers: Mapping[str, FuzzyNumber]
    level: float
    takes_defaults: bool

    @property
    def size(self) -> int:
        return size_of(self.draws)

    def subsample(self, count: float) -> dict[str, Array]:
        """At most so many draws, evenly spaced so that a Markov chain's are nearly independent."""
        taken = np.linspace(0, self.size - 1, int(min(count, self.size))).astype(int)
        return {name: each[taken] for name, each in self.draws.items()}

    def values(self, system: System, key: str, given: Mapping[str, Any]) -> dict[str, Any]:
        """The parameters that a measure needs: as `given`, or else fixed."""
        known, needed = {**self.fixed, **given}, system.required_parameters(key)
        if (missing := [name for name in needed if name not in known]) and not self.takes_defaults:
            raise MissingParameterError(
                f"nothing is known of {listing(missing)}, needed for {key} under some of the choices. "
                "Give each under [parameters]."
            )
        return {name: known[name] for name in needed if name in known}


class MissingParameterError(InputError):
    """A parameter has no value. Unlike a design that the model rejects, this stops the search."""
