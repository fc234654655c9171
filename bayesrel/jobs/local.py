"""Worker processes on this machine.

loky starts them afresh without running the main script again, so that needs no guard and may be a notebook.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import Any

import loky

from relmodels._backend import interrupts

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


def cores() -> int:
    """Those that this process may use, within a container's limits. A pool's own worker may start no others."""
    return 1 if multiprocessing.current_process().daemon else loky.cpu_count()


class ProcessPool(Executor):
    """Each process is a pool of its own and runs one job at a time, so one that dies loses only that job."""

    def __init__(self, count: int) -> None:
        self._pools: list[loky.ProcessPoolExecutor | None] = [None] * count
        self._jobs: list[Future[Any] | None] = [None] * count

    def submit[T](self, fn: Callable[..., T], /, *args: object, **kwargs: object) -> Future[T]:
        with interrupts.postponed():  # a process that is half started could not be shut down
            return self._submit(fn, *args, **kwargs)

    def _submit[T](self, fn: Callable[..., T], /, *args: object, **kwargs: object) -> Future[T]:
        index = next(i for i, job in enumerate(self._jobs) if job is None or job.done())
        pool = self._pools[index]
        if pool:
            try:
                job: Future[T] = pool.submit(fn, *args, **kwargs)
            except BrokenExecutor:
                pool.shutdown()
            else:
                self._jobs[index] = job
                return job
        try:
            pool = loky.ProcessPoolExecutor(1, initializer=_init_worker, initargs=(os.getpid(),), env=_ONE_THREAD)
            with _children_deaf_to_ctrl_c():
                first_job: Future[T] = pool.submit(fn, *args, **kwargs)
        except (OSError, NotImplementedError, AssertionError) as error:  # no semaphores, or no right to start one
            raise BrokenExecutor(str(error)) from error
        self._pools[index], self._jobs[index] = pool, first_job
        return first_job

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for pool in filter(None, self._pools):
            pool.shutdown(wait, kill_workers=True)


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """A terminal sends it to them too, and one that is still importing would print a traceback."""
    if os.name != "posix":
        yield
        return
    resource_tracker.ensure_running()  # starting it would unblock the signal
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


def _init_worker(parent: int) -> None:
    """Leave Ctrl-C to the run, and do not outlive one that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=exit_with_parent, daemon=True).start()
