"""Executing one job, in any process. A worker imports this file first, so it imports little itself."""

import contextlib
import functools
import json
import platform
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, NamedTuple, Protocol, runtime_checkable

from threadpoolctl import threadpool_limits

from bayesrel.jobs.source import source_digest

type JobFunction = Callable[[Any], Any]

# PyTensor's settings, the warning filters and the thread limit are the whole process's, so its jobs run one at a time.
_JOB_LOCK = threading.RLock()


class Outcome(NamedTuple):
    """A job's `value` as JSON would give it back, or its `failure`: a message, with a `trace` if it was a bug."""

    value: Any = None
    failure: Literal["bad_input", "crashed", "worker_lost"] | None = None
    message: str = ""
    trace: str = ""


class OtherCodeError(Exception):
    """The worker on the host that it names has other source than the sender of its job."""


@runtime_checkable
class BatchedWork(Protocol):
    """Work whose jobs can share a first step. Each job's value is the same as it would be alone."""

    def together(self, arguments: Sequence[Any]) -> Sequence[Callable[[], object]]:
        """Take that step, and give the rest of each job."""


def execute(work: JobFunction, arguments: Sequence[Any]) -> Iterator[Outcome]:
    """The outcome of each job in turn. If their shared step fails, each is run alone, to find whose fault it was."""
    jobs: Sequence[Callable[[], object]] = [functools.partial(work, each) for each in arguments]
    if len(arguments) > 1 and isinstance(work, BatchedWork):
        with contextlib.suppress(Exception), _JOB_LOCK, threadpool_limits(1, "blas"):
            jobs = work.together(arguments)
    return map(_outcome, jobs)


def _outcome(job: Callable[[], object]) -> Outcome:
    """BLAS gets one thread, since the order of its sums, and so a result's last digits, depend on how many it has."""
    from relmodels.errors import InputError, out_of_memory

    try:
        with _JOB_LOCK, threadpool_limits(1, "blas"):
            return Outcome(json.loads(json.dumps(job(), allow_nan=False)))
    except InputError as error:
        return Outcome(None, "bad_input", str(error))
    except MemoryError as error:
        return Outcome(None, "bad_input", out_of_memory(error))
    except Exception as error:
        return Outcome(None, "crashed", f"{type(error).__name__}: {error}", traceback.format_exc())


def execute_serialized(source: str, work: bytes, arguments: bytes) -> list[Outcome]:
    """`source` is the sender's digest. Each call checks it, since a worker may join or restart at any time."""
    if source != source_digest():
        raise OtherCodeError(platform.node())
    with _JOB_LOCK:
        return list(execute(_deserialize_cached(work), _deserialize(arguments)))


def other_code(worker: str) -> str:
    return (
        f"{worker} does not have the same code of bayesrel as this process, so its results could differ. "
        "Install the same commit on every machine, and then restart the workers and this process."
    )


def _deserialize(payload: bytes) -> Any:
    from relmodels._backend.serialization import unpack

    return unpack(payload)


# The work holds the model, which is compiled at its first job and then serves the rest.
_deserialize_cached = functools.lru_cache(maxsize=2)(_deserialize)
