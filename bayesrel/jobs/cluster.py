"""A Dask cluster as an executor."""

import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from importlib.metadata import version
from typing import TYPE_CHECKING

from relmodels.errors import InputError, quote

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS, EMPTY_SECONDS = 10.0, 120.0


def connect(address: str) -> "Client":
    try:
        import distributed
    except ImportError:
        raise InputError('scheduler: a cluster needs Dask. In the clone, install it: pip install ".[dask]"') from None
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise InputError(f"scheduler: no Dask scheduler answers at {quote(address)}.") from None
    except (ValueError, TypeError):
        raise InputError(f'scheduler: {quote(address)} is not an address such as "tcp://host:8786".') from None


class DaskExecutor(Executor):
    """Dask moves a dead worker's jobs to another. With none left it would wait for ever, which `check` prevents."""

    def __init__(self, client: "Client") -> None:
        self._client, self._executor = client, client.get_executor(pure=False)
        self._last_seen = time.monotonic()
        while not self.check():
            time.sleep(0.2)
        own = version("bayesrel")
        for worker, theirs in client.run(version, "bayesrel", on_error="return").items():
            if theirs != own and not isinstance(theirs, OSError):  # that is one which has just died
                has = f"bayesrel {theirs}" if isinstance(theirs, str) else "no bayesrel"
                raise InputError(f"scheduler: the worker at {worker} has {has}. Install {own} on every machine.")

    def check(self) -> int:
        """The number of workers."""
        try:
            workers = len(self._client.nthreads()) if self._client.status == "running" else None
        except OSError:
            workers = None
        if workers is None:
            raise InputError("scheduler: the connection to it was lost.")
        if workers:
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen > EMPTY_SECONDS:
            raise InputError(f"scheduler: it has had no workers for {EMPTY_SECONDS:.0f} seconds.")
        return workers

    def submit[T](self, fn: Callable[..., T], /, *args: object, **kwargs: object) -> Future[T]:
        try:
            future: Future[T] = self._executor.submit(fn, *args, **kwargs)
            return future
        except Exception:
            self.check()
            raise
