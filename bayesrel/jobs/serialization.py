"""What jobs share, serialized for a worker that may have none of this machine's files.

A payload passes only between a run and its own workers. None is ever written to a file or read from one.
"""

import functools
import io
import sys
import zlib
from collections.abc import Callable
from typing import Any

import cloudpickle
from pytensor.graph import Apply

from relmodels.compiled import GRAPH_LOCK

_CACHED = type(functools.cache(int))


def serialize(content: object) -> bytes:
    """Functions defined at run time are serialized by value, so a system that was built in a notebook can be sent."""
    buffer = io.BytesIO()
    with GRAPH_LOCK:
        _GraphPickler(buffer).dump(content)
    return zlib.compress(buffer.getvalue(), 1)


class _GraphPickler(cloudpickle.Pickler):  # type: ignore[misc]  # cloudpickle is untyped
    def __init__(self, buffer: io.BytesIO) -> None:
        super().__init__(buffer)
        self._nodes: set[Apply] = set()

    def reducer_override(self, each: Any) -> Any:
        if isinstance(each, _CACHED) and not _can_be_imported(each):
            return _cached, (each.__wrapped__, each.cache_parameters())
        if isinstance(each, Apply) and each not in self._nodes:
            return _last, (self._topological_order(each),)
        return super().reducer_override(each)

    def _topological_order(self, last: Apply) -> list[Apply]:
        """The nodes not yet pickled, in topological order. Recursion on a deep graph would exhaust the stack."""
        order, pending = [], [(last, False)]
        while pending:
            node, is_ready = pending.pop()
            if is_ready:
                order.append(node)
            elif node not in self._nodes:
                self._nodes.add(node)
                pending += [(node, True), *((each.owner, False) for each in node.inputs if each.owner)]
        return order


def _can_be_imported(function: Any) -> bool:
    result = sys.modules.get(function.__module__) if function.__module__ != "__main__" else None
    for name in getattr(function, "__qualname__", "").split("."):
        result = getattr(result, name, None)
    return result is function


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _last(nodes: list[Apply]) -> Apply:
    return nodes[-1]
