"""Parameters that the data tie together, or whose likelihood is more than a count."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayesrel.inference.asymptotic import Fit, fit_at, transformed
from bayesrel.inference.optimize import OptimizeResult, maximize
from bayesrel.inference.priors import Prior
from bayesrel.inference.transforms import Transform
from bayesrel.logs.evidence import Evidence, Exposure
from relmodels._backend.compiled import GRAPH_LOCK, PointFunction, map_function
from relmodels.errors import InputError, listing
from relmodels.parameters import Array


@dataclass(frozen=True)
class Derived:
    """A quantity in the range `scale`, which `build` makes from a tensor for each sampled parameter."""

    name: str
    scale: Transform
    build: Callable[[Mapping[str, pt.TensorVariable]], pt.TensorVariable]


@dataclass(frozen=True)
class Likelihood:
    """A part of the log-likelihood, which `build` makes from a tensor for each of `parameters`, by name."""

    name: str
    parameters: tuple[str, ...]
    build: Callable[[Mapping[str, Any]], Any]
    is_expensive: bool = False
    derived: tuple[Derived, ...] = ()


@dataclass(frozen=True)
class Member:
    """An inferred parameter of some terms, with any counted `evidence` besides, and a value of about the right size.

    Where its prior bounds it, `wide` is one over its whole range, on which the likelihood's own optimum is sought.
    One that `is_internal` is only sampled: a result has what is derived from it.
    """

    name: str
    prior: Prior
    evidence: Evidence | None
    start: float
    wide: Prior | None = None
    is_internal: bool = False

    @property
    def whole_range(self) -> Transform:
        return (self.wide or self.prior).range


def counted_log_likelihood(evidence: Evidence, value: Any) -> Any:
    events, size = np.float64(evidence.events), np.float64(evidence.size)
    return events * pt.log(value) + (
        -size * value if isinstance(evidence, Exposure) else (size - events) * pt.log1p(-value)
    )


class Joint:
    """Members and the terms that they share. Points are on the members' free scales."""

    def __init__(self, members: Sequence[Member], terms: Sequence[Likelihood], fixed: Mapping[str, float]) -> None:
        self.members, self.terms = members, terms
        self.names, self.scales = [each.name for each in members], [each.prior.range for each in members]
        self.fixed = {name: fixed[name] for term in terms for name in term.parameters if name in fixed}
        self.derived = [each for term in terms for each in term.derived]

    @property
    def reported(self) -> dict[str, Transform]:
        """The range of each quantity that a result has."""
        own = {each.name: each.prior.range for each in self.members if not each.is_internal}
        return own | {each.name: each.scale for each in self.derived}

    def derived_expressions(self, tensors: Mapping[str, Any]) -> dict[str, Any]:
        values = {name: pt.constant(np.float64(value)) for name, value in self.fixed.items()} | dict(tensors)
        with GRAPH_LOCK:
            return {each.name: each.build(values) for each in self.derived}

    @cached_property
    def _derive(self) -> Callable[..., Sequence[Array]]:
        symbols = {name: pt.dscalar(name) for name in self.names}
        return map_function(list(symbols.values()), list(self.derived_expressions(symbols).values()))

    def report(self, values: Mapping[str, Array]) -> dict[str, Array]:
        """The reported quantities, from arrays of one shape for the members."""
        found, shape = dict(values), np.shape(values[self.names[0]])
        if self.derived:
            with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
                outputs = self._derive(*(np.ravel(values[name]) for name in self.names))
            found |= {each.name: np.reshape(own, shape) for each, own in zip(self.derived, outputs, strict=True)}
        return {name: found[name] for name in self.reported}

    def expressions(self, tensors: Mapping[str, Any]) -> dict[str, Any]:
        """Each term by name, at a tensor for each member. Where a user's rates make no sense, nothing is possible."""
        values = {name: pt.constant(np.float64(value)) for name, value in self.fixed.items()} | dict(tensors)
        with GRAPH_LOCK:
            built = {term.name: term.build(values) for term in self.terms}
        return {name: pt.switch(pt.isnan(value), -np.inf, value) for name, value in built.items()}

    @cached_property
    def _function(self) -> PointFunction:
        symbols = {name: pt.dscalar(name) for name in self.names}
        counted = [counted_log_likelihood(each.evidence, symbols[each.name]) for each in self.members if each.evidence]
        return PointFunction(list(symbols.values()), sum([*self.expressions(symbols).values(), *counted]))

    def values(self, point: Array) -> dict[str, float]:
        return {name: float(scale.backward(u)) for name, scale, u in zip(self.names, self.scales, point, strict=True)}

    def log_likelihood(self, point: Array) -> tuple[float, Array]:
        log_density, gradient = self._function(list(self.values(point).values()))
        return log_density, gradient * [scale.derivative(u) for scale, u in zip(self.scales, point, strict=True)]

    def log_posterior(self, point: Array) -> tuple[float, Array]:
        log_density, gradient = self.log_likelihood(point)
        priors = np.array([each.prior.on_free_scale(u) for each, u in zip(self.members, point, strict=True)])
        return log_density + priors[:, 0].sum(), gradient + priors[:, 1]

    @cached_property
    def _starts(self) -> list[Array]:
        """From the data's own scale, and from the priors' middles, which may keep a user's rates positive."""
        medians = [
            each.prior.posterior(None).quantile(0.5) if each.prior.is_proper else each.start for each in self.members
        ]
        points = [each.start for each in self.members], medians
        return [np.array([scale.forward(x) for scale, x in zip(self.scales, point, strict=True)]) for point in points]

    @cached_property
    def mode(self) -> OptimizeResult:
        optimum = max(
            (maximize(self.log_posterior, start) for start in self._starts), key=lambda each: each.log_density
        )
        # A model may require more than its priors do, such as one rate above another.
        scattered = self._starts[0] + np.random.default_rng(0).normal(0, 1.5, (200, len(self.names)))
        for start in scattered if optimum.log_density == -np.inf else ():
            if (
                np.isfinite(self.log_likelihood(start)[0])
                and (optimum := maximize(self.log_posterior, start)).log_density > -np.inf
            ):
                break
        if optimum.log_density == -np.inf:
            raise InputError(
                f"no values of {listing(self.names)} were found under which the logs are possible. Check the values "
                "that the study fixes, and that no rate can be negative: a probability needs its `kind` or a "
                "beta prior."
            )
        return optimum

    @cached_property
    def fit(self) -> Fit:
        """By maximum likelihood, of the reported quantities."""
        fit = self._members_fit
        return transformed(fit, self.report, self.scales, list(self.reported)) if self.derived else fit

    @cached_property
    def _members_fit(self) -> Fit:
        if not self.members:
            return Fit({}, {}, np.zeros((0, 0)), np.zeros((0, 0)), self._function([])[0])
        if any(each.wide for each in self.members):
            unbound = [replace(each, prior=each.wide or each.prior, wide=None) for each in self.members]
            return Joint(unbound, self.terms, self.fixed)._members_fit
        optima = [maximize(self.log_likelihood, start) for start in (self.mode.point, self._starts[0])]
        return fit_at(
            optima[optima[1].log_density > optima[0].log_density + 1e-6], self.names, self.scales, self.mode.point
        )


def link(members: Mapping[str, Member], terms: Sequence[Likelihood], fixed: Mapping[str, float]) -> list[Joint]:
    """Terms that share no member are independent, so can be fitted apart."""
    sets: list[tuple[set[str], list[Likelihood]]] = []
    for term in terms:
        names = set(term.parameters) & set(members)
        shared = [each for each in sets if each[0] & names]
        sets = [each for each in sets if not each[0] & names]
        sets.append((names.union(*(each[0] for each in shared)), [*(t for each in shared for t in each[1]), term]))
    return [Joint([each for name, each in members.items() if name in names], own, fixed) for names, own in sets]
