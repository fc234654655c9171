"""Pickles of objects that hold closures and deep PyTensor graphs, as every system does.

They are for the user's own `pickle` calls and for a run's workers. The library never reads one from a file.
"""

import copyreg
import functools
import io
import sys
import zlib
from collections.abc import Callable, Mapping
from typing import Any, Self

import cloudpickle
from pytensor.graph import Apply

from relmodels._backend.compiled import GRAPH_LOCK

_CACHED = type(functools.cache(int))


def pack(content: object) -> bytes:
    """Functions made at run time travel too, so a system that was built in a notebook does."""
    buffer = io.BytesIO()
    with GRAPH_LOCK:
        _Packer(buffer).dump(content)
    return zlib.compress(buffer.getvalue(), 1)


def unpack(packed: bytes) -> Any:
    """The inverse of `pack`. Like any pickle, it must come from a source that is trusted."""
    return cloudpickle.loads(zlib.decompress(packed))


class PickledByValue:
    """A base for objects that hold closures, which the standard `pickle` refuses. It is given their `pack` instead."""

    def __reduce__(self) -> tuple[Callable[[bytes], object], tuple[bytes]]:
        return unpack, (pack(self),)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin


class _Packer(cloudpickle.Pickler):
    def __init__(self, buffer: io.BytesIO) -> None:
        super().__init__(buffer)
        self._nodes: set[Apply] = set()

    def reducer_override(self, each: object) -> object:
        if isinstance(each, PickledByValue):  # in this same stream, so that graphs packed beside it keep its symbols
            return copyreg.__newobj__, (type(each),), each.__getstate__()  # type: ignore[attr-defined]
        if isinstance(each, _CACHED) and not _can_be_imported(each):
            return _cached, (each.__wrapped__, each.cache_parameters())
        if isinstance(each, Apply) and each not in self._nodes:
            return _last, (self._in_order(each),)
        return super().reducer_override(each)

    def _in_order(self, last: Apply) -> list[Apply]:
        """The nodes not yet packed, each after its inputs. From the top, a deep graph would exhaust the stack."""
        order, waiting = [], [(last, False)]
        while waiting:
            node, is_ready = waiting.pop()
            if is_ready:
                order.append(node)
            elif node not in self._nodes:
                self._nodes.add(node)
                waiting += [(node, True), *((each.owner, False) for each in node.inputs if each.owner)]
        return order


def _can_be_imported(function: Any) -> bool:
    found = sys.modules.get(function.__module__) if function.__module__ != "__main__" else None
    for name in getattr(function, "__qualname__", "").split("."):
        found = getattr(found, name, None)
    return found is function


def _cached(function: Callable[..., object], options: Mapping[str, Any]) -> object:
    return functools.lru_cache(**options)(function)


def _last(nodes: list[Apply]) -> Apply:
    return nodes[-1]
