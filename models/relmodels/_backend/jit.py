"""How the kernels' functions are compiled."""

import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, Protocol

import numba

from relmodels._backend import kernel_cache  # noqa: F401  (importing it makes the cache heal itself)
from relmodels.errors import UnsupportedLibraryError


class Decorator(Protocol):
    """Compiling keeps a function's signature, so calls between compiled functions are type-checked."""

    def __call__[F: Callable[..., object]](self, function: F, /) -> F: ...


_PRIVATE: dict[str, object] = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

helper: Decorator = numba.njit(**_PRIVATE)
# For one that makes no array. Counting references to its arguments would cost more than its arithmetic.
inner: Decorator = numba.njit(**_PRIVATE, _nrt=False)
# For a small one that runs in the innermost loops.
inline: Decorator = numba.njit(**_PRIVATE, _nrt=False, forceinline=True)
# For one whose sums may be taken in any order, which lets them use vector instructions; and also fused with products.
reordered: Decorator = numba.njit(**_PRIVATE, fastmath={"reassoc"})
fused: Decorator = numba.njit(**_PRIVATE, fastmath={"reassoc", "contract"})


def kernel(function: Callable[..., object], **options: object) -> Any:
    """For one that Python calls. It is kept on disk, and other threads run while it does.

    Numba would compile it again only when its own file changes, and so run old code from any other that it calls.
    """
    compiled = numba.njit(error_model="numpy", cache=True, nogil=True, **options)(function)
    if numba.config.DISABLE_JIT:
        return compiled
    index: Any = getattr(getattr(compiled, "_cache", None), "_cache_file", None)
    if not hasattr(index, "_source_stamp"):
        raise UnsupportedLibraryError("numba", "_cache._cache_file._source_stamp")
    index._source_stamp = source_stamp(function.__module__)
    return compiled


def source_stamp(module: str) -> int:
    """A checksum of a module's file, of those from which it takes compiled functions, and of these settings."""
    names = [__name__, module]
    for name in names:
        for value in list(vars(sys.modules[name]).values()):
            if isinstance(value, ModuleType):
                origin = value.__name__
            elif type(value).__module__.startswith("numba."):
                origin = value.__module__
            else:
                continue
            if origin.startswith("relmodels.") and origin not in names:
                names.append(origin)
    return zlib.crc32(b"".join(Path(str(sys.modules[name].__file__)).read_bytes() for name in sorted(names)))
