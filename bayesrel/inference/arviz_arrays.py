"""ArviZ's functions on plain arrays, imported on first use.

Its import takes a second, which reading a log or a stored result need not wait for. It also looks through all loaded
modules once for each frame of the stack, so a command that will need it does best to call this first.
"""

from typing import Any


def array_stats() -> Any:
    from arviz_stats.base import array_stats

    return array_stats
