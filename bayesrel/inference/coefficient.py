"""The quantities of a probability model: those that are inferred, and those that follow from them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

from bayesrel.inference.marginal import Marginal
from bayesrel.inference.priors import Prior
from bayesrel.inference.transforms import Transform
from bayesrel.logs.evidence import Evidence
from relmodels.aliases import Tensor

type Values = Mapping[str, Tensor]


@dataclass(frozen=True)
class Coefficient:
    """An inferred scalar, with its prior and any `counts`: events in an exposure or in trials.

    One that is in a likelihood needs a `start` for the optimiser. Where its prior bounds it, `wide` is a prior over
    its whole range, on which the likelihood's own maximum is sought. One that `is_internal` is only sampled: a result
    has what is derived from it.
    """

    name: str
    prior: Prior
    counts: Evidence | None = None
    start: float | None = None
    wide: Prior | None = None
    is_internal: bool = False

    @property
    def whole_range(self) -> Transform:
        return (self.wide or self.prior).range

    @cached_property
    def marginal(self) -> Marginal:
        """The posterior under its counts alone. That is exact where it is in no other likelihood."""
        return self.prior.posterior(self.counts)


@dataclass(frozen=True)
class Derived:
    """A quantity in the range `scale`, which `build` makes from a tensor for each coefficient.

    It has a `prior` where it is one coefficient in other units.
    """

    name: str
    scale: Transform
    build: Callable[[Values], Tensor]
    meaning: str = ""
    unit: str = "other"
    prior: Prior | None = None
