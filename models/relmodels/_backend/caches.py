"""A place for the caches of numba, PyTensor and matplotlib where their usual ones cannot be written.

With a read-only install and no home folder, as in many containers, the first two would fail as the kernels are
imported. So importing this file makes the choice, and it comes first. A user's own setting stands.
"""

import atexit
import functools
import os
import shutil
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from relmodels.errors import UnsupportedLibraryError

if TYPE_CHECKING:
    from pytensor.configparser import PyTensorConfigParser


def _can_write(folder: Path) -> bool:
    """Whether it is writable, or could be made."""
    nearest = next((each for each in (folder, *folder.parents) if os.path.exists(each)), folder)
    return folder.is_absolute() and os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)


def _usual(variable: str, in_home: str) -> Path:
    return Path(os.environ.get(variable) or os.path.expanduser(f"~/{in_home}"))


@functools.cache
def folder() -> Path:
    """The user's own cache folder, which need not exist yet; failing that, one among the temporary files.

    Caches hold code, so that one must be closed to all others. It keeps its name, so that a second start is warm.
    """
    if _can_write(usual := _usual("XDG_CACHE_HOME", ".cache") / "bayesrel"):
        return usual
    if hasattr(os, "getuid"):
        private = Path(tempfile.gettempdir(), f"bayesrel-{os.getuid()}")
        if not os.path.lexists(private):
            private.mkdir(mode=0o700, exist_ok=True)
        found = private.lstat()
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077:
            return private
    passing = tempfile.mkdtemp(prefix="bayesrel-")
    atexit.register(shutil.rmtree, passing, ignore_errors=True)
    return Path(passing)


def _pytensor_has_a_place() -> bool:
    settings = os.environ.get("PYTENSOR_FLAGS", "")
    for name in os.environ.get("PYTENSORRC", "~/.pytensorrc").split(os.pathsep):
        if os.path.isfile(path := os.path.expanduser(name)) and os.access(path, os.R_OK):
            settings += Path(path).read_text(errors="replace")
    return "base_compiledir" in settings or _can_write(Path(os.path.expanduser("~/.pytensor")))


def _redirect_pytensor(config: "PyTensorConfigParser", target: Path) -> None:
    """PyTensor has already read its flags, and offers no public way to change this one."""
    with suppress(AttributeError, KeyError):
        config._config_var_dict["base_compiledir"].val = target
    if config.base_compiledir != target:
        raise UnsupportedLibraryError("PyTensor", "config._config_var_dict")


def _settle() -> None:
    cache = _usual("XDG_CACHE_HOME", ".cache")
    if not (_can_write(Path(__file__).parents[1] / "__pycache__") or _can_write(cache / "numba")):
        os.environ.setdefault("NUMBA_CACHE_DIR", str(folder() / "numba"))
        if "numba" in sys.modules:
            sys.modules["numba"].core.config.reload_config()
    if not _pytensor_has_a_place():
        flags = [os.environ.get("PYTENSOR_FLAGS"), f'base_compiledir="{(folder() / "pytensor").as_posix()}"']
        os.environ["PYTENSOR_FLAGS"] = ",".join(filter(None, flags))
        if "pytensor" in sys.modules:
            _redirect_pytensor(sys.modules["pytensor"].config, folder() / "pytensor")
    if not (_can_write(cache / "matplotlib") and _can_write(_usual("XDG_CONFIG_HOME", ".config") / "matplotlib")):
        os.environ.setdefault("MPLCONFIGDIR", str(folder() / "matplotlib"))


_settle()
