"""Worker processes on this machine.

loky starts them afresh without running the main script again, so that needs no guard and may be a notebook.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import Any

import loky

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


def cores() -> int:
    """Those that this process may use, within a container's limits. A pool's own worker may start no others."""
    return 1 if multiprocessing.current_process().daemon else loky.cpu_count()


class Processes(Executor):
    """Each process is a pool of its own, so one that dies takes only its job with it. It holds one job for each."""

    def __init__(self, count: int) -> None:
        self._pools: list[Any] = [None] * count
        self._jobs: list[Future[Any] | None] = [None] * count

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        place = next(i for i, job in enumerate(self._jobs) if job is None or job.done())
        if pool := self._pools[place]:
            try:
                self._jobs[place] = job = pool.submit(fn, *args, **kwargs)
                return job
            except BrokenExecutor:
                pool.shutdown()
        try:
            pool = loky.ProcessPoolExecutor(1, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD)
            self._pools[place], self._jobs[place] = pool, (job := pool.submit(fn, *args, **kwargs))
        except (OSError, NotImplementedError, AssertionError) as error:  # no semaphores, or no right to start one
            raise BrokenExecutor(str(error)) from error
        return job

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for pool in filter(None, self._pools):
            pool.shutdown(wait, kill_workers=True)


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the run, and do not outlive one that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
