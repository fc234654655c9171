"""Ctrl-C that no library can swallow.

PyMC catches `KeyboardInterrupt` and returns the draws that it has. Python drops one that is raised in a finaliser or in
a callback from LLVM, and an import or a compiled function may turn it into another error.
"""

import _thread
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

type _Handler = Callable[[int, FrameType | None], object]

_REPEAT_SECONDS = 0.1


class Interrupted(BaseException):
    """What Ctrl-C raises within `honoured`, so that it passes every ``except KeyboardInterrupt``."""


class _Guard:
    """A handler that remembers Ctrl-C, and raises it again and again until it has got out."""

    def __init__(self, previous: _Handler) -> None:
        self._previous, self._lock, self._is_open = previous, threading.Lock(), True
        self.is_interrupted = False

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if not self.is_interrupted:
            try:
                self._previous(number, frame)
            except KeyboardInterrupt:
                self.is_interrupted = True
                _thread.start_new_thread(self._repeat, ())  # `threading` takes locks that this thread may hold
        if self.is_interrupted and self._is_open and not _is_cleaning_up():
            raise Interrupted

    def _repeat(self) -> None:
        while self._is_open:
            time.sleep(_REPEAT_SECONDS)
            with self._lock:
                if self._is_open:
                    _thread.interrupt_main()

    def close(self) -> None:
        self._is_open = False
        with self._lock:  # a repeat that is under way must still find this handler
            signal.signal(signal.SIGINT, self._previous)


def _is_cleaning_up() -> bool:
    error = sys.exception()
    while error is not None and not isinstance(error, Interrupted):
        error = error.__context__
    return error is not None


def handler() -> _Handler | None:
    """None where Ctrl-C raises nothing: in another thread, or where it is ignored or left to the system."""
    current = signal.getsignal(signal.SIGINT)
    return current if callable(current) and threading.current_thread() is threading.main_thread() else None


@contextmanager
def honoured() -> Iterator[None]:
    """After Ctrl-C this block ends soon, and with `KeyboardInterrupt`, whatever the code in it catches."""
    previous, report = handler(), sys.unraisablehook
    if previous is None or isinstance(previous, _Guard):
        yield
        check()
        return
    guard = _Guard(previous)
    try:
        sys.unraisablehook = lambda dropped: None if guard.is_interrupted else report(dropped)
        signal.signal(signal.SIGINT, guard)
        yield
    finally:
        try:
            guard.close()
        except Interrupted:
            guard.close()
        sys.unraisablehook = report
        if guard.is_interrupted:
            raise KeyboardInterrupt from None


def check() -> None:
    """Call this before keeping a result, which must not come from work that swallowed Ctrl-C."""
    guard = handler()
    if isinstance(guard, _Guard) and guard.is_interrupted:
        raise Interrupted


@contextmanager
def postponed() -> Iterator[None]:
    """Ctrl-C waits for the end of this short block."""
    previous, received = handler(), []
    if previous is None:
        yield
        return
    signal.signal(signal.SIGINT, lambda number, _: received.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
        if received:
            previous(signal.SIGINT, None)
