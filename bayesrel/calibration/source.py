"""A source of synthetic evidence about some parameters."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from bayesrel.inference.model import Model
from bayesrel.inference.priors import Prior
from relmodels.parameters import Array


class Source(Protocol):
    """A prior of None is the default one, which is scaled to each repeat's data."""

    @property
    def name(self) -> str: ...

    @property
    def kind(self) -> str:
        """What its size counts: events, trials or times; or nothing."""

    @property
    def priors(self) -> Mapping[str, Prior | None]: ...

    @property
    def own_size(self) -> int | None:
        """Its size in the study, if that has one."""

    def with_priors(self, priors: Mapping[str, Prior | None]) -> "Source":
        """The same with any of its priors replaced."""

    def simulate(self, size: int, truth: Mapping[str, Array], rng: np.random.Generator) -> list[Model]:
        """For each repeat, the model of its evidence under the priors."""
