"""Executing one job, in any process. A Dask scheduler imports this file, so it imports little itself."""

import functools
import json
import threading
import traceback
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from threadpoolctl import threadpool_limits

type JobFunction = Callable[[Any], Any]

# PyTensor's settings, the warning filters and the thread limit are the whole process's, so its jobs run one at a time.
_JOB_LOCK = threading.RLock()


class Outcome(NamedTuple):
    """A job's `value` as JSON would give it back, or its `failure`: a message, with a `trace` if it was a bug."""

    value: Any = None
    failure: Literal["bad_input", "crashed", "worker_lost"] | None = None
    message: str = ""
    trace: str = ""


def execute(work: JobFunction, argument: Any) -> Outcome:
    """BLAS gets one thread, since the order of its sums, and so a result's last digits, depend on how many it has."""
    from relmodels.errors import InputError

    try:
        with _JOB_LOCK, threadpool_limits(1, "blas"):
            return Outcome(json.loads(json.dumps(work(argument), allow_nan=False)))
    except InputError as error:
        return Outcome(None, "bad_input", str(error))
    except Exception as error:
        return Outcome(None, "crashed", f"{type(error).__name__}: {error}", traceback.format_exc())


def execute_serialized(work: bytes, argument: bytes) -> Outcome:
    with _JOB_LOCK:
        return execute(_deserialize_cached(work), _deserialize(argument))


def _deserialize(payload: bytes) -> Any:
    from relmodels._backend.serialization import unpack

    return unpack(payload)


# The work holds the model, which is compiled at its first job and then serves the rest.
_deserialize_cached = functools.lru_cache(maxsize=2)(_deserialize)
