"""What the command may do only when the whole process is its own."""

import atexit
import gc
import io
import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress

from relmodels._backend import interrupts, whole_files

INTERRUPTED = 130

_GRACE_SECONDS = 2.0


def take_over() -> None:
    # Searching the libraries' objects for garbage, now and at exit, takes a fifth of a run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper) and isinstance(sys.stdout.buffer, io.FileIO):
        # Unbuffered, as under PYTHONUNBUFFERED, it would not notice that a full disk took only part of a write.
        sys.stdout = open(sys.stdout.fileno(), "w", encoding=sys.stdout.encoding, closefd=False)  # noqa: SIM115
    if interrupts.handler():
        with suppress(OSError, RuntimeError):  # no socket or thread may be had
            _watch_for_ctrl_c()


def _watch_for_ctrl_c() -> None:
    """Python handles no signal during a compiled kernel or LLVM's work, so another thread ends such a process."""
    receiver, sender = socket.socketpair()
    sender.setblocking(False)

    def watch() -> None:
        while receiver.recv(1) != bytes([signal.SIGINT]):
            pass
        time.sleep(_GRACE_SECONDS)
        try:
            whole_files.discard_drafts()
        finally:
            os._exit(INTERRUPTED)

    threading.Thread(target=watch, daemon=True).start()
    signal.set_wakeup_fd(sender.detach(), warn_on_full_buffer=False)


def wind_down() -> None:
    """Let Python end without a traceback, from a late Ctrl-C or from output that a full disk has not taken."""
    if interrupts.handler():
        signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED))
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
