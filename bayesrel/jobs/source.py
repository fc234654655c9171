"""A digest of the installed source, since installs from two commits may have the same version."""

import functools
import hashlib
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("bayesrel", "fuzzyrel", "relmodels")


@functools.cache
def source_digest() -> str:
    """It is the same on any system and for any kind of install. Like the code, it is read once in a process."""
    files = {}
    for package in _PACKAGES:
        spec = find_spec(package)
        folder = Path(str(spec and spec.origin)).parent
        for path in folder.rglob("*.py"):
            parts = path.relative_to(folder).with_suffix("").parts
            if all(part.isidentifier() for part in parts):  # an editor's copies are no modules
                files[".".join((package, *parts))] = path.read_bytes().replace(b"\r\n", b"\n")
    return hashlib.sha256(b"\0".join(name.encode() + b"\0" + files[name] for name in sorted(files))).hexdigest()
