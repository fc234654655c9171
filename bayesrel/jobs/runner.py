"""Running a list of jobs on any executor, with the same outcomes on each."""

import itertools
import math
import os
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import Field

from bayesrel.jobs import cluster, local
from bayesrel.jobs.source import source_digest
from bayesrel.jobs.store import Checkpoint
from bayesrel.jobs.worker import (
    BatchedWork,
    JobFunction,
    OtherCodeError,
    Outcome,
    execute,
    execute_serialized,
    other_code,
)
from relmodels._backend import interrupts
from relmodels._backend.serialization import pack
from relmodels.errors import InputError, quote
from relmodels.schema import PathText, Table, Whole

PARALLEL_SECONDS = 12.0  # the CPU seconds of work left at which worker processes repay their start-up
_MAX_TOGETHER = 64  # jobs that share a first step
_MAX_IN_FLIGHT = 128  # jobs submitted at once to an executor whose size is not known


class _Options(Table):
    workers: Whole | None = Field(ge=1, le=1024)
    resume: PathText | None


@dataclass
class Runner:
    """The `workers`, `executor` and `resume` of a public function. `resumed` counts the jobs found already done."""

    workers: int | None = None
    executor: object = None
    resume: str | os.PathLike[str] | None = None
    resumed: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        self.workers = _Options.parse({"workers": self.workers, "resume": self.resume}).workers
        if self.workers and self.executor is not None:
            raise InputError("workers: an executor or a scheduler has its own, so give only one of the two.")
        if not (isinstance(self.executor, Executor | str | None) or hasattr(self.executor, "get_executor")):
            raise InputError(
                "executor: must be a concurrent.futures.Executor, a Dask client or a Dask scheduler's address, "
                f"not {quote(self.executor)}."
            )

    def run(
        self,
        work: JobFunction,
        arguments: Sequence[object],
        key: Callable[[Any], str],
        done: Callable[[int, Outcome], None],
    ) -> None:
        """Call `done` with each argument's index and outcome, in any order. If it raises, the rest are dropped."""
        with interrupts.honoured(), ExitStack() as stack:
            checkpoint = None if self.resume is None else stack.enter_context(closing(Checkpoint(Path(self.resume))))
            keys, pending = [key(each) for each in arguments] if checkpoint else [], deque[int]()
            for index in range(len(arguments)):
                if checkpoint and (value := checkpoint.get(keys[index])) is not None:
                    self.resumed += 1
                    done(index, Outcome(value))
                else:
                    pending.append(index)
            for index, outcome in _Batch(work, arguments, pending, stack).outcomes(self.workers, self.executor):
                interrupts.check()
                if checkpoint and not outcome.failure:
                    checkpoint.add(keys[index], outcome.value)
                done(index, outcome)


class _Batch:
    """Each way of running takes indices from `pending`, and leaves there those that it did not reach."""

    def __init__(self, work: JobFunction, arguments: Sequence[object], pending: deque[int], stack: ExitStack) -> None:
        self.work, self.arguments, self.pending, self.stack = work, arguments, pending, stack
        self.payload, self.together = b"", _MAX_TOGETHER if isinstance(work, BatchedWork) else 1

    def outcomes(self, workers: int | None, executor: object) -> Iterator[tuple[int, Outcome]]:
        if not self.pending:
            return
        if executor is not None:
            self.pack()
            yield from self.run_with_retry(self.open(executor), _MAX_IN_FLIGHT)
        elif workers is None and local.cores() > 1:
            yield from self.run_in_process(until_worth_parallel=True)
        count = workers or local.cores()
        if self.pending and (count > 1 or executor is not None):  # what broke an executor must not run here
            try:
                self.pack()
            except InputError:
                if workers:
                    raise
            else:
                yield from self.run_with_retry(self.stack.enter_context(local.ProcessPool(count)), count)
        yield from self.run_in_process()

    def pack(self) -> None:
        try:
            self.payload = self.payload or pack(self.work)
        except Exception as error:
            raise InputError(f"the model cannot be sent to other processes ({error}). Use one worker.") from None

    def open(self, executor: object) -> Executor:
        if isinstance(executor, str):
            client = cluster.connect(executor)
            self.stack.callback(client.close)
            executor = client
        return executor if isinstance(executor, Executor) else cluster.DaskExecutor(executor)

    def run_in_process(self, *, until_worth_parallel: bool = False) -> Iterator[tuple[int, Outcome]]:
        """The time per job leaves out the longest job, which may have been compiling."""
        spent = longest = 0.0
        finished = 0
        while self.pending:
            start, indices = time.process_time(), list(itertools.islice(self.pending, self.together))
            for outcome in execute(self.work, [self.arguments[index] for index in indices]):
                seconds = time.process_time() - start
                yield self.pending.popleft(), outcome
                spent, longest, start = spent + seconds, max(longest, seconds), time.process_time()
                remaining, finished = (spent - longest) / max(finished, 1) * len(self.pending), finished + 1
                if until_worth_parallel and len(self.pending) > 1 and remaining > PARALLEL_SECONDS:
                    return

    def run_with_retry(self, executor: Executor, max_in_flight: int) -> Iterator[tuple[int, Outcome]]:
        """A job that was lost is retried alone, since its worker may have died of another's fault, or by chance.

        If a user's executor breaks for good, its jobs go back to `pending`.
        """
        lost = deque[int]()
        together = min(self.together, math.ceil(len(self.pending) / (4 * max_in_flight)))
        for index, outcome in self.run_on(executor, self.pending, max_in_flight, together):
            if outcome.failure == "worker_lost":
                lost.append(index)
            else:
                yield index, outcome
        yield from self.run_on(executor, lost, 1, 1)
        self.pending += lost

    def run_on(
        self, executor: Executor, indices: deque[int], max_in_flight: int, together: int
    ) -> Iterator[tuple[int, Outcome]]:
        running: dict[Future[list[Outcome]], list[int]] = {}
        self.stack.callback(lambda: [each.cancel() for each in running])
        checked = time.monotonic()
        while True:
            try:
                while indices and len(running) < max_in_flight:
                    own = list(itertools.islice(indices, together))
                    arguments = pack([self.arguments[index] for index in own])
                    running[executor.submit(execute_serialized, source_digest(), self.payload, arguments)] = own
                    for _ in own:
                        indices.popleft()
            except BrokenExecutor:
                pass
            if not running:
                return
            for future in wait(running, 1.0, FIRST_COMPLETED).done:
                own = running.pop(future)
                yield from zip(own, _outcomes(future, len(own), executor), strict=True)
            if isinstance(executor, cluster.DaskExecutor) and time.monotonic() - checked > 1.0:
                executor.check()
                checked = time.monotonic()


def _outcomes(future: Future[list[Outcome]], count: int, executor: Executor) -> list[Outcome]:
    try:
        return future.result()
    except OtherCodeError as error:
        raise InputError(other_code(f"a worker on {error}")) from None
    except (Exception, CancelledError) as error:
        if isinstance(executor, cluster.DaskExecutor):
            executor.check()  # a worker with no bayesrel, or an old one, cannot even refuse a job
        cause = " ".join(f"{type(error).__name__}: {error}".split()[:40])
        return [Outcome(None, "worker_lost", f"its worker died or could not take it, twice ({cause}).")] * count
