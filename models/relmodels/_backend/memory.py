"""Refusing work that cannot fit in memory before it starts, since the system may kill a process that tries."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from relmodels.errors import InputError

_NUMBER_BYTES = 8
_WORTH_ASKING = 50e6  # bytes
_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# For versions 2 and 1 of Linux's control groups: the folder, the limit's file, and the count of what cannot be evicted.
_CGROUP_FILES = {"": ("memory.max", "anon"), "memory": ("memory.limit_in_bytes", "total_rss")}


def require(numbers: int, what: str, advice: str) -> None:
    """Refuse to hold so many floats at once, if they will not fit. `what` is the plural subject of the message."""
    needed = numbers * _NUMBER_BYTES
    if needed > _WORTH_ASKING and needed > (free := available()):
        raise InputError(f"{what} need {size(needed)} of memory, and {size(free)} is free. {advice}")


def size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"


def available() -> int:
    """The bytes that this process can still take: within the machine, its own limits and its container's."""
    import psutil

    machine = psutil.virtual_memory().available + psutil.swap_memory().free
    return max(0, int(min([machine, *_process(), *_container()])))


def _process() -> Iterator[int]:
    import psutil

    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        used = process.memory_info()
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            limit = process.rlimit(kind)[0]
            if limit != psutil.RLIM_INFINITY:
                yield limit - taken


def _container() -> Iterator[int]:
    """The limit of each control group above this process holds for it."""
    try:
        lines = _MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controller, group = line.split(":", 2)
        if controller not in _CGROUP_FILES:
            continue
        limit, used = _CGROUP_FILES[controller]
        own = Path(group.lstrip("/"))
        for folder in (_CGROUPS / controller / each for each in (own, *own.parents)):
            with suppress(OSError, ValueError, KeyError):  # it is hidden from this process, or its limit is "max"
                counts = dict(each.split() for each in (folder / "memory.stat").read_text().splitlines())
                yield int((folder / limit).read_text()) - int(counts[used])
