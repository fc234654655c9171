"""Arithmetic on parameters that is done once, however often a rule repeats it.

PyTensor takes 0.1 ms to build ``3 * rate``, and a rule builds it anew for every transition. In a large chain that would
be nearly all the time that exploring takes.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from pytensor.tensor import TensorVariable

from relmodels.aliases import Tensor, TensorLike

_OPERATIONS = [f"__{side}{name}__" for name in ("add", "sub", "mul", "truediv", "pow") for side in ("", "r")]


@contextmanager
def remembering(symbols: Iterable[TensorVariable]) -> Iterator[None]:
    """Inside, the same sum, product or power of these symbols and numbers is the same object. Hold the graph lock."""
    results: dict[tuple[object, ...], Tensor] = {}
    marked = list(symbols)

    def remembered(name: str) -> Callable[[Tensor, TensorLike], Tensor]:
        def operate(self: Tensor, other: TensorLike) -> Tensor:
            if not isinstance(other, int | float | TensorVariable):
                return getattr(TensorVariable, name)(self, other)
            key = name, self, type(other), other
            if key not in results:
                result = results[key] = getattr(TensorVariable, name)(self, other)
                if type(result) is TensorVariable:
                    result.__class__ = Remembering
                    marked.append(result)
            return results[key]

        return operate

    Remembering = type("TensorVariable", (TensorVariable,), {name: remembered(name) for name in _OPERATIONS})
    for symbol in marked:
        symbol.__class__ = Remembering
    try:
        yield
    finally:
        for variable in marked:
            variable.__class__ = TensorVariable
