"""Any function of PyTensor scalars as a system with the one measure ``value``."""

import inspect
from collections.abc import Callable, Iterable

import pytensor.tensor as pt

from relmodels.aliases import Tensor
from relmodels.core.system import System
from relmodels.errors import InputError
from relmodels.measures import Graph, Measure
from relmodels.parameters import Parameter


class Formula(System):
    """`function`, called with a PyTensor scalar for each of `names` as keywords."""

    def __init__(self, function: Callable[..., Tensor], names: Iterable[str]) -> None:
        super().__init__("formula", [Parameter(name, kind="real") for name in names])
        symbols = {name: self.scalars[name] for name in self.parameters}
        try:
            inspect.signature(function).bind(**symbols)
        except TypeError as error:
            raise InputError(f"the values do not fit the function's arguments: {error}.") from None
        value = pt.as_tensor(function(**symbols)).astype("float64")
        if value.ndim:
            raise InputError("the function must return one number.")
        self._measures["value"] = Measure("value", "the function's value", lambda _: Graph(value))
