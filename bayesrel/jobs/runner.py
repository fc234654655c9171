"""Doing a list of jobs wherever the user asks, with the same outcomes everywhere."""

import itertools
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
from bayesrel.jobs.store import Store
from bayesrel.jobs.worker import Outcome, Work, attempt, attempt_packed
from relmodels._backend.serialization import pack
from relmodels.errors import InputError, quote
from relmodels.schema import PathText, Table, Whole

WORTH_PROCESSES = 12.0  # the CPU seconds of work left at which processes repay their start
_IN_HAND = 128  # jobs given at once to an executor whose size is not known


class _Options(Table):
    workers: Whole | None = Field(ge=1, le=1024)
    resume: PathText | None


@dataclass
class Runner:
    """The `workers`, `executor` and `resume` of a public function. `resumed` counts the jobs found already done."""

    workers: int | None = None
    executor: Any = None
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
        self, work: Work, arguments: Sequence[Any], key: Callable[[Any], str], done: Callable[[int, Outcome], None]
    ) -> None:
        """Call `done` with each argument's place and outcome, in any order. If it raises, the rest are dropped."""
        with ExitStack() as opened:
            store = None if self.resume is None else opened.enter_context(closing(Store(Path(self.resume))))
            keys, waiting = [key(each) for each in arguments] if store else [], deque[int]()
            for place in range(len(arguments)):
                if store and (value := store.get(keys[place])) is not None:
                    self.resumed += 1
                    done(place, Outcome(value))
                else:
                    waiting.append(place)
            for place, outcome in _Batch(work, arguments, waiting, opened).outcomes(self.workers, self.executor):
                if store and not outcome.failure:
                    store.add(keys[place], outcome.value)
                done(place, outcome)


class _Batch:
    """Each way of working takes places from `waiting`, and leaves there those that it did not reach."""

    def __init__(self, work: Work, arguments: Sequence[Any], waiting: deque[int], opened: ExitStack) -> None:
        self.work, self.arguments, self.waiting, self.opened = work, arguments, waiting, opened
        self.parcel = b""

    def outcomes(self, workers: int | None, executor: Any) -> Iterator[tuple[int, Outcome]]:
        if not self.waiting:
            return
        if executor is not None:
            self.pack()
            yield from self.through(self.open(executor), _IN_HAND)
        elif workers is None and local.cores() > 1:
            yield from self.here(until_worth_processes=True)
        count = workers or local.cores()
        if self.waiting and (count > 1 or executor is not None):  # what broke an executor must not run here
            try:
                self.pack()
            except InputError:
                if workers:
                    raise
            else:
                yield from self.through(self.opened.enter_context(local.Processes(count)), count)
        yield from self.here()

    def pack(self) -> None:
        try:
            self.parcel = self.parcel or pack(self.work)
        except Exception as error:
            raise InputError(f"the model cannot be sent to other processes ({error}). Use one worker.") from None

    def open(self, executor: Any) -> Executor:
        if isinstance(executor, str):
            executor = cluster.connect(executor)
            self.opened.callback(executor.close)
        return executor if isinstance(executor, Executor) else cluster.Cluster(executor)

    def here(self, *, until_worth_processes: bool = False) -> Iterator[tuple[int, Outcome]]:
        """The pace leaves out the longest job, which may have been compiling."""
        spent = longest = 0.0
        for others in itertools.count():
            if not self.waiting:
                return
            start, place = time.process_time(), self.waiting.popleft()
            yield place, attempt(self.work, self.arguments[place])
            seconds = time.process_time() - start
            spent, longest = spent + seconds, max(longest, seconds)
            ahead = (spent - longest) / max(others, 1) * len(self.waiting)
            if until_worth_processes and len(self.waiting) > 1 and ahead > WORTH_PROCESSES:
                return

    def through(self, executor: Executor, in_hand: int) -> Iterator[tuple[int, Outcome]]:
        """A job that was lost gets a second try alone, since its worker may have died of another's fault, or by chance.

        If a user's executor breaks for good, its jobs go back to `waiting`.
        """
        lost = deque[int]()
        for place, outcome in self.sent(executor, self.waiting, in_hand):
            if outcome.failure == "worker_lost":
                lost.append(place)
            else:
                yield place, outcome
        yield from self.sent(executor, lost, 1)
        self.waiting += lost

    def sent(self, executor: Executor, places: deque[int], in_hand: int) -> Iterator[tuple[int, Outcome]]:
        running: dict[Future[Outcome], int] = {}
        self.opened.callback(lambda: [each.cancel() for each in running])
        checked = time.monotonic()
        while True:
            try:
                while places and len(running) < in_hand:
                    running[executor.submit(attempt_packed, self.parcel, pack(self.arguments[places[0]]))] = places[0]
                    places.popleft()
            except BrokenExecutor:
                pass
            if not running:
                return
            for future in wait(running, 1.0, FIRST_COMPLETED).done:
                yield running.pop(future), _outcome(future)
            if isinstance(executor, cluster.Cluster) and time.monotonic() - checked > 1.0:
                executor.check()
                checked = time.monotonic()


def _outcome(future: Future[Outcome]) -> Outcome:
    try:
        return future.result()
    except (Exception, CancelledError) as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split()[:40])
        return Outcome(None, "worker_lost", f"its worker died or could not take it, twice ({cause}).")
