"""A log-likelihood as weighted sums over records. The data are inputs, so each form is compiled once."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pytensor.tensor as pt
from numpy.typing import NDArray
from pytensor.graph import graph_replace

from bayesrel.inference.approach import Approach
from bayesrel.inference.coefficient import Derived, Values
from relmodels._backend.compiled import GRAPH_LOCK, SumFunction
from relmodels.aliases import Tensor
from relmodels.parameters import Array


class Form(Protocol):
    """The log-likelihood of one record, elementwise in the `columns`. Forms that are equal share a program."""

    def __call__(self, values: Sequence[Tensor], columns: Sequence[Tensor]) -> Tensor: ...

    def __hash__(self) -> int: ...


@dataclass(frozen=True, eq=False)
class Records:
    """Records with one `form`, which takes these `parameters`. `columns` has a row for each of the form's columns."""

    form: Form
    parameters: tuple[str, ...]
    columns: Array = field(default_factory=lambda: np.zeros((0, 1)))
    weights: Array = field(default_factory=lambda: np.ones(1))

    def expression(self, values: Values) -> Tensor:
        logs = self.form([values[name] for name in self.parameters], [pt.as_tensor(each) for each in self.columns])
        return (self.weights * logs).sum()

    def compiled(self, *, derivatives: bool) -> SumFunction:
        return _compiled(self.form, len(self.parameters), len(self.columns), derivatives)


def by_size(sizes: NDArray[np.int64]) -> list[NDArray[np.int64]]:
    """The places of the sizes, in sets that can be padded to one size with little waste."""
    classes = np.ceil(np.log2(np.maximum(sizes, 1)) / 2)
    if sizes.max() * len(sizes) <= 2 * sizes.sum() + 200:
        classes[:] = 0
    return [np.flatnonzero(classes == each) for each in np.unique(classes)]


@functools.lru_cache(maxsize=256)
def _compiled(form: Form, n_values: int, n_columns: int, derivatives: bool) -> SumFunction:
    with GRAPH_LOCK:
        values, columns = ([pt.dscalar() for _ in range(count)] for count in (n_values, n_columns))
        width = form.width if isinstance(form, Expression) else 1
        return SumFunction(values, columns, form(values, columns), derivatives=derivatives, width=width)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The sum of its `records` and a `constant`. `derived` are the quantities to report of its `parameters`.

    One with jumps, ridges or several peaks has an `approach`.
    """

    name: str
    parameters: tuple[str, ...]
    records: Sequence[Records]
    constant: float = 0.0
    is_expensive: bool = False
    derived: tuple[Derived, ...] = ()
    approach: Approach | None = None

    def expression(self, values: Values) -> Tensor:
        """Where a user's rates make no sense, nothing is possible."""
        with GRAPH_LOCK:
            total = pt.add(np.float64(self.constant), *(each.expression(values) for each in self.records))
            return pt.switch(pt.isnan(total), -np.inf, total)


@dataclass(frozen=True, eq=False)
class Expression:
    """A form that holds its own data: a whole log-likelihood, as a system gives it in its `symbols`.

    `width` is about the size of the largest array in it.
    """

    symbols: Sequence[Tensor]
    log_likelihood: Tensor
    width: int = 1

    def __call__(self, values: Sequence[Tensor], columns: Sequence[Tensor]) -> Tensor:
        if not values:
            return self.log_likelihood
        return graph_replace(self.log_likelihood, dict(zip(self.symbols, values, strict=True)))
