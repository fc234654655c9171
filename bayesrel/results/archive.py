"""The file of a saved result: a ZIP archive of JSON and NumPy arrays, which holds no code.

``manifest.json`` has the format and the checksum of ``result.json``, which refers by number to the ``arrays/``.
"""

import hashlib
import io
import json
import lzma
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from relmodels.errors import InputError
from relmodels.text import read_bytes

FORMAT = 1

DAMAGED = "this saved result is damaged or has been edited. Run its study again with --save."

_KIND = "bayesrel result"
_MAX_BYTES = 8_000_000_000
_MAX_JSON_BYTES = 500_000_000
# All that zipfile, json and NumPy raise on bytes that are not what they should be.
_UNREADABLE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, MemoryError)
_MISSHAPEN = (ValueError, LookupError, TypeError, AttributeError, OverflowError)

type Manifest = dict[str, Any]  # JSON from a user's file, which is checked as it is read


def write_archive(path: Path, content: Mapping[str, object], arrays: Sequence[np.ndarray]) -> None:
    """Infinite estimates are written as Python's json does, since they must come back infinite. No date is written."""
    text = json.dumps(content, default=_plain).encode()
    manifest = {"kind": _KIND, "format": FORMAT, "sha256": hashlib.sha256(text).hexdigest(), "arrays": len(arrays)}
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(zipfile.ZipInfo("manifest.json"), json.dumps(manifest))
        archive.writestr(zipfile.ZipInfo("result.json"), text, zipfile.ZIP_DEFLATED)
        for place, array in enumerate(arrays):  # random digits do not compress
            with archive.open(zipfile.ZipInfo(f"arrays/{place}.npy"), "w") as stream:
                np.lib.format.write_array(stream, np.ascontiguousarray(array), allow_pickle=False)


def _plain(value: Mapping[str, object] | np.ndarray | np.generic) -> object:
    return dict(value) if isinstance(value, Mapping) else value.tolist()


def read_archive(path: Path) -> tuple[Manifest, list[np.ndarray]]:
    content = read_bytes(path, _MAX_BYTES)
    if b"manifest.json" not in content[:100] + content[-100_000:]:
        hint = " The output of --json has no draws, so cannot be loaded." if content.lstrip().startswith(b"{") else ""
        raise InputError(f"this is not a saved result, which `bayesrel run STUDY --save FILE` writes.{hint}")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _unpack(archive)
    except InputError:
        raise
    except _UNREADABLE + _MISSHAPEN:
        raise InputError(DAMAGED) from None


def _unpack(archive: zipfile.ZipFile) -> tuple[Manifest, list[np.ndarray]]:
    sizes = {each.filename: each.file_size for each in archive.infolist()}
    if sum(sizes.values()) > _MAX_BYTES or sizes["manifest.json"] + sizes.get("result.json", 0) > _MAX_JSON_BYTES:
        raise InputError("it would unpack to more than a saved result may hold.")
    manifest = json.loads(archive.read("manifest.json"))
    if manifest.get("kind") != _KIND:
        raise InputError("this archive is not a saved result, which `bayesrel run STUDY --save FILE` writes.")
    if manifest["format"] > FORMAT:
        raise InputError(
            f"this result is saved in format {manifest['format']}, and this bayesrel reads up to format {FORMAT}. "
            "Upgrade bayesrel to open it."
        )
    text = archive.read("result.json")
    if hashlib.sha256(text).hexdigest() != manifest["sha256"]:
        raise InputError(DAMAGED)
    members = (io.BytesIO(archive.read(f"arrays/{place}.npy")) for place in range(manifest["arrays"]))
    return json.loads(text), [np.lib.format.read_array(each, allow_pickle=False) for each in members]
