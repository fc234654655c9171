"""ArviZ's functions on plain arrays, imported on first use.

Its import takes a second, which only a run with Markov chains has to wait for.
"""

from typing import Any


def array_stats() -> Any:
    from arviz_stats.base import array_stats

    return array_stats
