"""What a likelihood with jumps, ridges or several peaks tells the optimiser and the samplers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from relmodels.parameters import Array

type ExactDraws = Callable[[np.random.Generator, int], dict[str, Array]]


@dataclass(frozen=True, eq=False)
class Approach:
    """The optimiser tries each of the `starts`, which need only name some of the coefficients.

    With the coefficient `axis` held at any value, the rest have one smooth peak, so the posterior is sampled in slices
    along it. The likelihood may jump at its `jumps`, and its maximum is then sought among the `candidates`. With no
    axis, sampling is by tempering, unless it can `draw` exactly.
    """

    starts: Sequence[Mapping[str, float]] = ()
    axis: str | None = None
    jumps: Sequence[float] = ()
    candidates: Sequence[float] = ()
    has_maximum: bool = True
    draw: ExactDraws | None = None
