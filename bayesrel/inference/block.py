"""Coefficients that likelihoods tie together. Blocks are independent of each other, so are fitted apart."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pytensor.tensor as pt

from bayesrel.inference.approach import Approach
from bayesrel.inference.coefficient import Coefficient, Derived, Values
from bayesrel.inference.likelihoods.counts import count_records
from bayesrel.inference.likelihoods.likelihood import Expression, Likelihood, Records
from bayesrel.inference.transforms import Transform
from relmodels._backend.compiled import GRAPH_LOCK, map_function
from relmodels.aliases import Tensor
from relmodels.parameters import Array

_FEW_RECORDS = 300


@dataclass(frozen=True, eq=False)
class Block:
    """`fixed` has the likelihoods' other parameters. A point has each coefficient on its unconstrained scale."""

    coefficients: Sequence[Coefficient]
    likelihoods: Sequence[Likelihood]
    fixed: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def names(self) -> list[str]:
        return [each.name for each in self.coefficients]

    @cached_property
    def transforms(self) -> list[Transform]:
        return [each.prior.range for each in self.coefficients]

    @cached_property
    def records(self) -> list[Records]:
        counted = [count_records(each.name, each.counts) for each in self.coefficients if each.counts]
        return [*(each for likelihood in self.likelihoods for each in likelihood.records), *counted]

    @property
    def approach(self) -> Approach | None:
        """How it is fitted, if the usual optimiser and samplers cannot be trusted with it."""
        found = [each.approach for each in self.likelihoods if each.approach and self.coefficients]
        return found[0] if found else None

    @property
    def is_cheap(self) -> bool:
        """Whether its likelihood takes some microseconds at a point. A form that holds its own data may take more."""
        holds_data = any(isinstance(each.form, Expression) for each in self.records)
        is_expensive = holds_data or any(each.is_expensive for each in self.likelihoods)
        return not is_expensive and sum(len(each.weights) for each in self.records) <= _FEW_RECORDS

    @property
    def has_one_peak(self) -> bool:
        """Whether that is known. A form says so of itself with `has_one_peak`, where it holds for any data."""
        return all(getattr(each.form, "has_one_peak", False) for each in self.records)

    @cached_property
    def derived(self) -> list[Derived]:
        return [each for likelihood in self.likelihoods for each in likelihood.derived]

    @cached_property
    def reported(self) -> dict[str, Transform]:
        """The range of each quantity that a result has."""
        own = {each.name: each.prior.range for each in self.coefficients if not each.is_internal}
        return own | {each.name: each.scale for each in self.derived}

    def with_derived(self, derived: Mapping[str, tuple[Derived, ...]]) -> "Block":
        """The same, with other derived quantities for the likelihoods that are named."""
        likelihoods = [replace(each, derived=derived.get(each.name, each.derived)) for each in self.likelihoods]
        return replace(self, likelihoods=likelihoods)

    def with_constants(self, tensors: Values) -> dict[str, Tensor]:
        """A tensor for each parameter of its likelihoods, from one for each coefficient."""
        return {name: pt.constant(np.float64(value)) for name, value in self.fixed.items()} | dict(tensors)

    def values(self, point: Array) -> dict[str, float]:
        pairs = zip(self.names, self.transforms, point, strict=True)
        return {name: float(transform.backward(u)) for name, transform, u in pairs}

    def report(self, values: Mapping[str, Array]) -> dict[str, Array]:
        """The reported quantities, from arrays of one shape for the coefficients."""
        found, shape = dict(values), np.shape(values[self.names[0]])
        if self.derived:
            with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
                outputs = self._derive(*(np.ravel(values[name]) for name in self.names))
            found |= {each.name: np.reshape(own, shape) for each, own in zip(self.derived, outputs, strict=True)}
        return {name: found[name] for name in self.reported}

    @cached_property
    def _derive(self) -> Callable[..., Sequence[Array]]:
        with GRAPH_LOCK:
            symbols = {name: pt.dscalar(name) for name in self.names}
            values = self.with_constants(symbols)
            return map_function(list(symbols.values()), [each.build(values) for each in self.derived])


def independent_blocks(
    coefficients: Sequence[Coefficient], likelihoods: Sequence[Likelihood], fixed: Mapping[str, float]
) -> list[Block]:
    """Likelihoods that share a coefficient, directly or through others, are in one block."""
    inferred = {each.name for each in coefficients}
    sets: list[tuple[set[str], list[Likelihood]]] = []
    for likelihood in likelihoods:
        names = inferred.intersection(likelihood.parameters)
        shared = [each for each in sets if each[0] & names]
        sets = [each for each in sets if not each[0] & names]
        earlier = [other for _, own in shared for other in own]
        sets.append((names.union(*(each[0] for each in shared)), [*earlier, likelihood]))
    return [
        Block(
            [each for each in coefficients if each.name in names],
            own,
            {name: fixed[name] for likelihood in own for name in likelihood.parameters if name in fixed},
        )
        for names, own in sets
    ]
