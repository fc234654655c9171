"""A Dask cluster as an executor."""

import functools
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import TYPE_CHECKING

import cloudpickle

from bayesrel.jobs.source import source_digest
from bayesrel.jobs.worker import other_code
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
        client = functools.partial(distributed.Client, address, timeout=CONNECT_SECONDS, set_as_default=False)
        with suppress(AssertionError):  # Dask's greeting fails if it comes together with news of a worker
            return client()
        return client()
    except OSError:
        raise InputError(f"scheduler: no Dask scheduler answers at {quote(address)}.") from None
    except (ValueError, TypeError):
        raise InputError(f'scheduler: {quote(address)} is not an address such as "tcp://host:8786".') from None


def _sealed[T](function: Callable[[], T]) -> Callable[[], T]:
    """The same, unpickled only when called. A worker that cannot import it then gives an error, rather than dying."""
    payload = cloudpickle.dumps(function)

    def job():  # type: ignore[no-untyped-def]  # noqa: ANN202  (its annotation would be sent too)
        return cloudpickle.loads(payload)()

    return job


class DaskExecutor(Executor):
    """Dask moves a dead worker's jobs to another. With none left it would wait for ever, which `check` prevents."""

    def __init__(self, client: "Client") -> None:
        self._client, self._executor = client, client.get_executor(pure=False)
        self._last_seen, self._accepted = time.monotonic(), set[str]()
        while not self.check():
            time.sleep(0.2)

    def check(self) -> int:
        """The number of workers. One that has joined with other code is refused."""
        try:
            workers = set(self._client.nthreads()) if self._client.status == "running" else None
        except OSError:
            workers = None
        if workers is None:
            raise InputError("scheduler: the connection to it was lost.")
        if workers:
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen > EMPTY_SECONDS:
            raise InputError(f"scheduler: it has had no workers for {EMPTY_SECONDS:.0f} seconds.")
        if joined := sorted(workers - self._accepted):
            self._accept(joined)
        return len(workers)

    def _accept(self, workers: list[str]) -> None:
        for worker, theirs in self._client.run(_sealed(source_digest), workers=workers, on_error="return").items():
            if theirs == source_digest():
                self._accepted.add(worker)
            elif not isinstance(theirs, OSError):  # that is one which has just died
                raise InputError(f"scheduler: {other_code(f'the worker at {worker}')}")

    def submit[T](self, fn: Callable[..., T], /, *args: object, **kwargs: object) -> Future[T]:
        try:
            future: Future[T] = self._executor.submit(_sealed(functools.partial(fn, *args, **kwargs)))
            return future
        except Exception:
            self.check()
            raise
