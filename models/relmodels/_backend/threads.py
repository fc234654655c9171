"""Sharing the parts of a large batch among the processor's cores."""

import contextvars
import multiprocessing
import os
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

# Between kernels the threads take turns at the interpreter, and each holds its own working memory.
_MOST_BY_DEFAULT = 8


def n_threads() -> int:
    """``OMP_NUM_THREADS``, or else the cores that this process may use. A worker leaves the others to its pool."""
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if asked.isdecimal() and int(asked):
        return int(asked)
    if multiprocessing.parent_process() is not None:
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_BY_DEFAULT)


def share_out[T](work: Callable[[T], None], parts: Iterable[T]) -> None:
    """Do each part, in this thread and in others that end before it returns, so none is left to upset a fork."""
    pending = deque(parts)

    def drain() -> None:
        try:
            while True:
                try:
                    part = pending.popleft()
                except IndexError:
                    return
                work(part)
        finally:
            pending.clear()  # after an error or an interruption, the others stop too

    n_others, others = min(n_threads(), len(pending)) - 1, []
    with ThreadPoolExecutor(max(n_others, 1), "relmodels") as pool:
        with suppress(RuntimeError):  # no thread may start, as when Python is shutting down
            for _ in range(n_others):
                others.append(pool.submit(contextvars.copy_context().run, drain))
        drain()
    for other in others:
        other.result()
