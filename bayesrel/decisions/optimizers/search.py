"""The best design under a criterion, by the method that suits the variables or that was asked for."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayesrel.decisions.optimizers import dynamic_programming, multistart, pso, tlbo
from bayesrel.decisions.optimizers.evaluator import Judge, Tried
from bayesrel.decisions.optimizers.pattern_search import Walk
from bayesrel.decisions.optimizers.population import Cube
from bayesrel.decisions.optimizers.subsystems import Subsystems
from bayesrel.decisions.tables import DecisionTable
from relmodels import InputError

MOST_ENUMERATED = 1_000

FINE, COARSE = 1e-13, 1e-7  # relative changes of the loss at which a local search stops
_WALKED = 300  # structures, where each must be built
_FINALISTS, _ERRORS = 3, 3.5


class Found(NamedTuple):
    """The `best` design, and those `tried` on the way with the `judge` of those, and the `final` judge of the best.

    It `is_exhaustive` where no combination of the discrete variables was passed over unless it could not be the best.
    """

    best: Tried
    tried: Tried
    judge: Judge
    final: Judge
    method: str
    is_exhaustive: bool


@dataclass(frozen=True)
class Search:
    table: DecisionTable
    seed: int
    progress: Callable[[str], None]

    def run(self, judge: Judge, tolerance: float = FINE) -> Found:
        landscape, space = judge.landscape, judge.landscape.space
        if self.table.method != "auto":
            tried, method, is_exhaustive = self._population(judge), self.table.method, False
        elif isinstance(landscape, Subsystems):
            wholes, is_exhaustive = dynamic_programming.candidates(judge, landscape)
            walk = Walk(landscape, judge.score, budget=200_000)
            walk.visit(wholes)
            if not is_exhaustive:
                walk.descend(walk.tried.best(), longest=0, together=3 if len(space.discrete) <= 16 else 2)
            tried, method = walk.tried, "dynamic_programming"
        elif every := space.every(MOST_ENUMERATED):
            tried, is_exhaustive = self._solver(judge, tolerance, len(every))(np.array(every, dtype=int)), True
            method = "enumeration" if space.discrete else "gradients"
        else:
            walk = Walk(landscape, self._solver(judge, tolerance, _WALKED), _WALKED)
            walk.scatter(24)
            for row in walk.tried.order()[:3]:
                walk.descend(walk.tried.take([row]), longest=0.25, together=2)
            tried, method, is_exhaustive = walk.tried, "local_search", False
        return Found(tried.best(), tried, judge, judge, method, is_exhaustive)

    def _solver(self, judge: Judge, tolerance: float, total: int) -> Callable[[Any], Tried]:
        space, solved, done = judge.landscape.space, dict[Any, Tried](), list[Tried]()

        def solve_one(whole: Any) -> Tried:
            """Structures that differ only in options without effect are one system, which is solved once."""
            if total > 1:
                self.progress(f"Deciding: structure {len(done) + 1:,} of {total:,}")
            values = tuple(whole.tolist())
            try:
                system: Any = space.system(values)
            except InputError:
                system = values  # the landscape will record why
            if system not in solved:
                solved[system] = (
                    multistart.minimise(judge, values, tolerance) if space.continuous else judge.score(whole)
                )
            done.append(solved[system]._replace(wholes=whole[None]))
            return done[-1]

        return lambda wholes: Tried.joined([solve_one(whole) for whole in wholes])

    def _population(self, judge: Judge) -> Tried:
        cube, table = Cube(judge), self.table
        is_tabled = isinstance(judge.landscape, Subsystems)
        shape = table.runs or (12 if is_tabled else 4), table.population or 10 * min(cube.size + 1, 10)
        self.progress(f"Deciding: {math.prod(shape):,} members by {table.method}")
        method = pso.fly if table.method == "pso" else tlbo.teach
        method(cube, np.random.default_rng(self.seed), shape, table.iterations or (200 if is_tabled else 80))
        return cube.tried

    def on_all_draws(self, some: Judge, every: Judge) -> Found:
        """A search on `some` draws finds the finalists, which `every` draw then settles and orders.

        They are the best few, and any other that those draws cannot tell from the winner.
        """
        if some.criterion.size == every.criterion.size:
            return self.run(every)
        found, settled = self.run(some, COARSE), list[Tried]()
        tried, seen = found.tried, set[tuple[bytes, bytes]]()
        rows = np.flatnonzero(tried.may_be_feasible)
        for row in rows[np.argsort(tried.loss[rows], kind="stable")] if len(rows) else tried.order()[:_FINALISTS]:
            finalist = tried.take([row])
            if (mark := (finalist.scores.tobytes(), finalist.points.tobytes())) in seen:
                continue
            seen.add(mark)
            feasible = [each for each in settled if not each.violation[0]]
            if len(feasible) >= _FINALISTS and _is_clearly_worse(some, finalist, Tried.joined(feasible).best()):
                break
            self.progress(f"Deciding: finalist {len(settled) + 1} on all the draws")
            settled.append(multistart.polish(every, every.score(finalist.wholes, finalist.points), 1e-10))
        return found._replace(best=Tried.joined(settled).best(), final=every)


def _is_clearly_worse(judge: Judge, design: Tried, other: Tried) -> bool:
    both = Tried.joined([design, other])
    losses, aim = judge.badness(both.wholes, both.points)[0], judge.goal.objective
    with np.errstate(invalid="ignore"):
        gap = np.subtract(*judge.criterion.reduce(losses, aim))
        return not gap <= _ERRORS * judge.criterion.error(losses[0] - losses[1], aim)
