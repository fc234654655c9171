"""Executing one job, in any process. A Dask scheduler imports this file, so it imports little itself."""

import functools
import json
import platform
import threading
import traceback
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from threadpoolctl import threadpool_limits

from bayesrel.jobs.source import source_digest

type JobFunction = Callable[[Any], Any]

# PyTensor's settings, the warning filters and the thread limit are the whole process's, so its jobs run one at a time.
_JOB_LOCK = threading.RLock()


class Outcome(NamedTuple):
    """A job's `value` as JSON would give it back, or its `failure`: a message, with a `trace` if it was a bug."""

    value: Any = None
    failure: Literal["bad_input", "crashed", "worker_lost", "other_code"] | None = None
    message: str = ""
    trace: str = ""


def execute(work: JobFunction, argument: Any) -> Outcome:
    """BLAS gets one thread, since the order of its sums, and so a result's last digits, depend on how many it has."""
    from relmodels.errors import InputError, out_of_memory

    try:
        with _JOB_LOCK, threadpool_limits(1, "blas"):
            return Outcome(json.loads(json.dumps(work(argument), allow_nan=False)))
    except InputError as error:
        return Outcome(None, "bad_input", str(error))
    except MemoryError as error:
        return Outcome(None, "bad_input", out_of_memory(error))
    except Exception as error:
        return Outcome(None, "crashed", f"{type(error).__name__}: {error}", traceback.format_exc())


def execute_serialized(source: str, work: bytes, argument: bytes) -> Outcome:
    """`source` is the sender's digest. Each job checks it, since a worker may join or restart at any time."""
    if source != source_digest():
        return Outcome(None, "other_code", other_code(f"a worker on {platform.node()}"))
    with _JOB_LOCK:
        return execute(_deserialize_cached(work), _deserialize(argument))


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
