"""The best design under a criterion, by the method that suits the variables or that was asked for."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesrel.decisions.optimizers import dynamic_programming, multistart, pso, tlbo
from bayesrel.decisions.optimizers.evaluator import Evaluations, Evaluator
from bayesrel.decisions.optimizers.pattern_search import PatternSearch
from bayesrel.decisions.optimizers.population import UnitCube
from bayesrel.decisions.optimizers.subsystems import SeparableMeasures
from bayesrel.decisions.records import Integers
from bayesrel.decisions.space import Structure
from bayesrel.decisions.tables import DecisionTable
from relmodels import InputError, System

MAX_ENUMERATED = 1_000

FINE, COARSE = 1e-13, 1e-7  # relative changes of the loss at which a local search stops
_PATTERN_SEARCH_BUDGET = 300  # structures, where each must be built
_FINALISTS, _STANDARD_ERRORS = 3, 3.5


class SearchResult(NamedTuple):
    """The `best` design, those `evaluated` on the way with their `evaluator`, and the `final` evaluator of the best.

    It `is_exhaustive` where no combination of the discrete variables was skipped unless it could not be the best.
    """

    best: Evaluations
    evaluated: Evaluations
    evaluator: Evaluator
    final: Evaluator
    method: str
    is_exhaustive: bool


@dataclass(frozen=True)
class Search:
    table: DecisionTable
    seed: int
    progress: Callable[[str], None]

    def run(self, evaluator: Evaluator, tolerance: float = FINE) -> SearchResult:
        measures, space = evaluator.measures, evaluator.measures.space
        if self.table.method != "auto":
            evaluated, method, is_exhaustive = self._population(evaluator), self.table.method, False
        elif isinstance(measures, SeparableMeasures):
            integers, is_exhaustive = dynamic_programming.candidates(evaluator, measures)
            pattern_search = PatternSearch(measures, evaluator.score, budget=200_000)
            pattern_search.visit(integers)
            if not is_exhaustive:
                pattern_search.descend(
                    pattern_search.evaluated.best(), longest=0, together=3 if len(space.discrete) <= 16 else 2
                )
            evaluated, method = pattern_search.evaluated, "dynamic_programming"
        elif every := space.every(MAX_ENUMERATED):
            evaluated, is_exhaustive = self._solver(evaluator, tolerance, len(every))(np.array(every, dtype=int)), True
            method = "enumeration" if space.discrete else "gradients"
        else:
            pattern_search = PatternSearch(
                measures, self._solver(evaluator, tolerance, _PATTERN_SEARCH_BUDGET), _PATTERN_SEARCH_BUDGET
            )
            pattern_search.scatter(24)
            for row in pattern_search.evaluated.order()[:3]:
                pattern_search.descend(pattern_search.evaluated.take([row]), longest=0.25, together=2)
            evaluated, method, is_exhaustive = pattern_search.evaluated, "local_search", False
        return SearchResult(evaluated.best(), evaluated, evaluator, evaluator, method, is_exhaustive)

    def _solver(self, evaluator: Evaluator, tolerance: float, total: int) -> Callable[[Integers], Evaluations]:
        space, solved, done = evaluator.measures.space, dict[System | Structure, Evaluations](), list[Evaluations]()

        def solve_one(structure: Integers) -> Evaluations:
            """Structures that differ only in options without effect are one system, which is solved once."""
            if total > 1:
                self.progress(f"Deciding: structure {len(done) + 1:,} of {total:,}")
            values = tuple(structure.tolist())
            try:
                system: System | Structure = space.system(values)
            except InputError:
                system = values  # the evaluation will record why
            if system not in solved:
                solved[system] = (
                    multistart.minimize(evaluator, values, tolerance)
                    if space.continuous
                    else evaluator.score(structure)
                )
            done.append(solved[system]._replace(integers=structure[None]))
            return done[-1]

        return lambda integers: Evaluations.concatenate([solve_one(structure) for structure in integers])

    def _population(self, evaluator: Evaluator) -> Evaluations:
        cube, table = UnitCube(evaluator), self.table
        is_tabled = isinstance(evaluator.measures, SeparableMeasures)
        shape = table.runs or (12 if is_tabled else 4), table.population or 10 * min(cube.size + 1, 10)
        self.progress(f"Deciding: {math.prod(shape):,} members by {table.method}")
        method = pso.minimize if table.method == "pso" else tlbo.minimize
        method(cube, np.random.default_rng(self.seed), shape, table.iterations or (200 if is_tabled else 80))
        return cube.evaluated

    def on_all_draws(self, subsample: Evaluator, every: Evaluator) -> SearchResult:
        """A search on a `subsample` finds the finalists, which are then refined and ranked on `every` draw.

        They are the best few, and any other that those draws cannot tell from the winner.
        """
        if subsample.criterion.size == every.criterion.size:
            return self.run(every)
        result, refined = self.run(subsample, COARSE), list[Evaluations]()
        evaluated, seen = result.evaluated, set[tuple[bytes, bytes]]()
        rows = np.flatnonzero(evaluated.may_be_feasible)
        for row in (
            rows[np.argsort(evaluated.loss[rows], kind="stable")] if len(rows) else evaluated.order()[:_FINALISTS]
        ):
            finalist = evaluated.take([row])
            if (identity := (finalist.scores.tobytes(), finalist.points.tobytes())) in seen:
                continue
            seen.add(identity)
            feasible = [each for each in refined if not each.violation[0]]
            if len(feasible) >= _FINALISTS and _is_clearly_worse(
                subsample, finalist, Evaluations.concatenate(feasible).best()
            ):
                break
            self.progress(f"Deciding: finalist {len(refined) + 1} on all the draws")
            refined.append(multistart.polish(every, every.score(finalist.integers, finalist.points), 1e-10))
        return result._replace(best=Evaluations.concatenate(refined).best(), final=every)


def _is_clearly_worse(evaluator: Evaluator, design: Evaluations, other: Evaluations) -> bool:
    both = Evaluations.concatenate([design, other])
    losses, function = evaluator.losses(both.integers, both.points)[0], evaluator.formulation.objective
    with np.errstate(invalid="ignore"):
        gap = np.subtract(*evaluator.criterion.reduce(losses, function))
        return not gap <= _STANDARD_ERRORS * evaluator.criterion.error(losses[0] - losses[1], function)
