"""A formula of the count's passages, worked out again with fewer terms in each of the two series to tell its error."""

import functools
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Literal

import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from relmodels.accuracy import checked
from relmodels.aliases import Tensor, TensorLike
from relmodels.catalogue.shock_count_healing.curve import TOO_SHARP, Curve, terms_for
from relmodels.catalogue.shock_count_healing.expansion import NEVER, Form, expanded
from relmodels.catalogue.shock_count_healing.levels import Levels
from relmodels.catalogue.shock_count_healing.passage import Passage
from relmodels.distributions import Distribution
from relmodels.measures import Graph

_TERMS, _FEWER_TERMS = 14, 11  # of a distribution
_TOLERANCE, _FAR_OUT = 2e-3, 0.05
_TAIL_TOLERANCE, _LEAST_TAIL = 0.03, 1e-6
_SECONDS_A_GRAPH = 1e-4

# How an error is judged: beside the value; beside 1 more than it; as that of a probability whose tails matter down to
# _LEAST_TAIL; or of one whose digits matter however small it is.
type Scale = Literal["relative", "shift", "probability", "risk"]


@dataclass(frozen=True)
class Method:
    """The two streams, and how closely they are followed. `has_curves` fills when a formula takes one."""

    shocks: Distribution
    interventions: Distribution
    refinement: int
    terms: int = _TERMS
    rough: bool = False
    costs: dict[Hashable, float] = field(default_factory=dict)
    forms: dict[tuple[Distribution, int], Form] = field(default_factory=dict)
    has_curves: list[bool] = field(default_factory=list)

    def _form(self, distribution: Distribution) -> Form:
        key = distribution, 0 if distribution.is_phase_type else self.terms * self.refinement
        if key not in self.forms:
            self.forms[key] = expanded(*key)
        return self.forms[key]

    def passage(self, levels: Levels) -> Passage:
        interventions = self._form(self.interventions) if levels.meets_interventions else NEVER
        return Passage(levels, self._form(self.shocks), interventions, self.costs)

    def curve(self, levels: Levels, horizon: TensorLike) -> Curve:
        self.has_curves.append(True)
        moments = replace(self, terms=_FEWER_TERMS).passage(levels).duration(check=False)
        terms = terms_for(levels.shocks, self.refinement)
        if not self.shocks.is_phase_type:
            ripple = self.shocks.mean / pt.sqrt(self.shocks.variance) / (_TERMS * self.refinement)
            cause = "the gaps between shocks are too regular for their expansion. Raise refinement."
            horizon = checked(horizon, ripple, warn=0.5, refuse=math.inf, cause=cause)
        return Curve(self.passage(levels), horizon, moments, terms, rough=self.rough)

    def quantile(self, levels: Levels, probability: TensorLike) -> Tensor:
        """A curve over the whole life places it, and one that ends near there settles it by Newton's method."""
        rough = replace(self, terms=_FEWER_TERMS, rough=False)
        moments = rough.passage(levels).duration()
        end = disconnected_grad(moments.mean + 30 * pt.sqrt(moments.variance))
        near = rough.curve(levels, end).crossing(probability, end)
        curve = self.curve(levels, 1.1 * near)
        time = curve.crossing(probability, 1.5 * near)
        for _ in range(4):
            step = (probability - curve.cumulative(time)) / disconnected_grad(curve.density(time))
            found, time = time + step, disconnected_grad(pt.clip(time + step, time / 2, 2 * time))
        cause = "the probability is too near 0 or 1 for the series over time. Raise refinement."
        error = pt.switch(abs(step) < time, abs(step) / time, 1.0)
        return checked(found, error, warn=1e-5, refuse=1e-3, cause=cause)


def with_error_control(
    shocks: Distribution,
    interventions: Distribution,
    refinement: int,
    formula: Callable[[Method], Tensor],
    scale: Scale,
) -> Graph:
    method = Method(shocks, interventions, refinement)
    value = found = formula(method)
    check = functools.partial(_compared, found, scale)
    if method.has_curves:
        value = check(value, formula(replace(method, rough=True)), TOO_SHARP)
    if not all(distribution.is_phase_type for distribution, _ in method.forms):
        cause = (
            "a distribution of gaps is too narrow or too wide, or the probability too small, for its expansion. "
            "Raise refinement."
        )
        value = check(value, formula(replace(method, terms=_FEWER_TERMS)), cause)
    value = pt.clip(value, 0.0, 1.0) if scale in ("probability", "risk") else value
    return Graph(value, sum(method.costs.values()) + _SECONDS_A_GRAPH, 4_000 * refinement**2)


def _compared(found: Tensor, scale: Scale, value: Tensor, other: Tensor, cause: str) -> Tensor:
    size = {"relative": abs(found), "shift": 1 + found}.get(scale, 1.0)
    gap = pt.switch(pt.eq(found, other), 0.0, abs(found - other) / size)
    gap = pt.switch(pt.isnan(gap) & ~pt.isnan(found), 1.0, gap)
    if scale in ("probability", "risk"):
        allowed = pt.maximum(_TAIL_TOLERANCE * pt.minimum(found, 1 - found), _LEAST_TAIL)
        allowed = pt.minimum(allowed, _TAIL_TOLERANCE * abs(found) + 1e-300) if scale == "risk" else allowed
        gap = pt.switch(gap > allowed, pt.maximum(gap, 2 * _TOLERANCE), gap)
    return checked(value, gap, warn=_TOLERANCE, refuse=_FAR_OUT, cause=cause)
