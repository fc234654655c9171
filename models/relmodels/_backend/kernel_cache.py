"""Numba's cache on disk, made to heal itself. Importing this file does that, for PyTensor's functions too.

Numba fails on a file that a power cut has left short, runs machine code that is damaged, and stops when the disk is
full. Here a file that cannot be used is compiled again and replaced, and one that cannot be written is done without.
The files stay in numba's format: only the number in a data file's name differs, which is its checksum.
"""

import glob
import os
import pickle
import zlib
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path

from numba.core.caching import Cache, IndexDataCacheFile

from relmodels.errors import UnsupportedLibraryError

_FIRST_CHECKSUM = 2**32  # numba itself counts its files from 1

for _name in ("_load_index", "_save_index", "_load_data", "_data_name", "_data_path", "_dump", "_open_for_write"):
    if not hasattr(IndexDataCacheFile, _name):
        raise UnsupportedLibraryError("numba", f"IndexDataCacheFile.{_name}")

_numba_load_index, _numba_save_overload = IndexDataCacheFile._load_index, Cache.save_overload


def _number(content: bytes) -> int:
    return _FIRST_CHECKSUM + zlib.crc32(content)


def _load_index(self: IndexDataCacheFile) -> dict[Hashable, str]:
    try:
        return dict(_numba_load_index(self))
    except Exception:  # a damaged pickle can raise anything
        return {}


def _load_data(self: IndexDataCacheFile, name: str) -> object:
    """None makes numba compile the function."""
    try:
        content, number = Path(self._data_path(name)).read_bytes(), int(name.split(".")[-2])
        if number >= _FIRST_CHECKSUM and number != _number(content):
            return None
        return pickle.loads(content)  # noqa: S301  (the cache holds code in any case)
    except Exception:
        return None


def _save(self: IndexDataCacheFile, key: Hashable, data: object) -> None:
    """The data go before the index, which so never names a file that holds other code."""
    index, content = self._load_index(), self._dump(data)
    outdated = [index[key]] if key in index else []
    if not index and os.path.exists(self._index_path):
        pattern = glob.escape(self._index_path.removesuffix("nbi")) + "*.nbc"
        outdated = list(map(os.path.basename, glob.glob(pattern)))
    for name in outdated:
        Path(self._data_path(name)).unlink(missing_ok=True)
    index[key] = self._data_name(_number(content))
    with self._open_for_write(self._data_path(index[key])) as file:
        file.write(content)
    self._save_index(index)


def _save_overload(self: Cache, signature: object, compiled: object) -> None:
    with suppress(OSError):
        _numba_save_overload(self, signature, compiled)


IndexDataCacheFile._load_index = _load_index
IndexDataCacheFile._load_data = _load_data
IndexDataCacheFile.save = _save
Cache.save_overload = _save_overload
