"""How the time and memory of a batch grow with its draws and states, and what a second core gains."""

import os
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
from rows import Row, Timing, relative_difference, timed

from speed._chains import Chain, standby, workshop


def batch(chain: Chain, n_draws: int, t: Any = None) -> Callable[[], Any]:
    measure = "mttf" if t is None else "reliability"
    return partial(chain.system.evaluate, measure, t=t, parameters=chain.draws(n_draws))


def in_turn(*calls: Callable[[], Timing]) -> list[float]:
    """The best time of each, taking turns so that a burst of load falls on them alike.

    No answer is kept, since memory that a virtual machine has not yet touched is slow to come.
    """
    rounds = [[call().seconds for call in calls] for _ in range(9)]
    return [min(each) for each in zip(*rounds, strict=True)]


def tenfold(work: str, baseline: str, large: Callable[[], Any], small: Callable[[], Any]) -> Row:
    more, fewer = in_turn(partial(timed, large, repeat=1), partial(timed, small, repeat=1))
    return Row(work, baseline, more, fewer, at_most=12)


def two_threads(work: str, call: Callable[[], Any]) -> Row:
    def on(threads: int) -> Timing:
        with patch.dict(os.environ, OMP_NUM_THREADS=str(threads)):
            return timed(call, repeat=1, clock=time.perf_counter)

    if (os.cpu_count() or 1) < 2:
        return Row(f"{work}, two threads", "one thread", faster=1.6, skipped="there is one core")
    two, one = in_turn(partial(on, 2), partial(on, 1))
    return Row(
        f"{work}, two threads",
        "one thread",
        two,
        one,
        faster=1.6,
        difference=relative_difference(on(2).answer, on(1).answer),
        tolerance=0,
        note="Rows of threads are timed by the wall clock, so they need an idle machine.",
    )


def working_memory(call: Callable[[], Any]) -> int:
    """The most that is allocated at once, beyond the draws and the result."""
    tracemalloc.start()
    try:
        result = call()
        return tracemalloc.get_traced_memory()[1] - result.nbytes
    finally:
        tracemalloc.stop()


def rows() -> Iterator[Row]:
    small, middling, large = standby(), workshop(200), workshop(2_000)
    many, fewer = batch(small, 10_000_000), batch(small, 1_000_000)
    yield tenfold("MTTF, 7 states, 10,000,000 draws", "1,000,000 draws", many, fewer)
    yield Row(
        "Its working memory", "1,000,000 draws", working_memory(many), working_memory(fewer), at_most=1.1, unit="B"
    )
    yield tenfold("MTTF, 2,000 states, 10,000 draws", "200 states", batch(large, 10_000), batch(middling, 10_000))
    yield tenfold(
        "MTTF, 20,000 states, 2,000 draws", "2,000 states", batch(workshop(20_000), 2_000), batch(large, 2_000)
    )
    yield two_threads("MTTF, 7 states, 10,000,000 draws", many)
    yield two_threads("MTTF, 200 states, 500,000 draws", batch(middling, 500_000))
    yield two_threads("R(t) at 50 times, 100 states, 512 draws", batch(workshop(100), 512, np.linspace(8, 400, 50)))
