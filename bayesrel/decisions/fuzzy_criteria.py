"""The best design under a fuzzy ranking or in the worst case of a cut, by exchange (Blankenship and Falk 1976).

Designs are evaluated at a few points of each cut. The cuts of the best one are then searched in full, the points where
they end join the others, and so on until the points already held give the best design its true score.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayesrel.decisions.criteria import CutCriterion
from bayesrel.decisions.losses import Formulation, LossFunction
from bayesrel.decisions.optimizers.evaluator import Evaluations, Evaluator
from bayesrel.decisions.optimizers.measures import DesignMeasures
from bayesrel.decisions.optimizers.search import Search, SearchResult
from bayesrel.decisions.space import Alternative
from bayesrel.inference.posterior import Posterior
from fuzzyrel.alpha_cuts.objective import Objective
from fuzzyrel.alpha_cuts.search import CutSearch
from fuzzyrel.propagation import cut_table, sizes_of, sort_inputs
from relmodels.parameters import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_LEVELS, _WEIGHTS = ((_NODES + 1) / 2) ** 2, _WEIGHTS * (_NODES + 1) / 2  # closer near 0, where cuts widen fastest
_MAX_ROUNDS = 12


class FuzzyCriteria(NamedTuple):
    """Yager's index and the worst case. `cut` is the level of the worst case."""

    posterior: Posterior
    formulation: Formulation
    cut: float

    def levels(self, criterion: str) -> Array:
        constraint_levels = [
            1 - function.probability for function in self.formulation.functions if function.probability
        ]
        return np.array([*_LEVELS, *constraint_levels] if criterion == "fuzzy" else [self.cut])

    def score(self, alternative: Alternative, function: LossFunction, criterion: str) -> float:
        """A function's loss, from a full search of its cuts."""
        if criterion == "fuzzy" and not function.probability:
            given = alternative.values(self.posterior, function.key, self.posterior.numbers)
            return float(function.loss(np.array(cut_table(alternative.system, function.key, np.zeros(1), given).yager)))
        level = 1 - (function.probability or 0) if criterion == "fuzzy" else self.cut
        return float(function.loss(self._extremes(alternative, function.key, np.array([level]))[0]).max())

    def _extremes(self, alternative: Alternative, key: str, levels: Array) -> tuple[Array, dict[str, Array]]:
        """The ends of the cuts, and each fuzzy parameter's value there, with axes (level, side)."""
        fuzzy, crisp = sort_inputs(
            alternative.system, key, alternative.values(self.posterior, key, self.posterior.numbers)
        )
        if not fuzzy:
            return np.full((len(levels), 2), alternative.system.evaluate(key, parameters=crisp)), {}
        search = CutSearch(Objective.of(alternative.system, key, sizes_of(fuzzy), crisp), list(fuzzy.values()), levels)
        return search(levels), dict(zip(fuzzy, np.moveaxis(search.ends(levels).points, -1, 0), strict=True))

    def ends(self, alternative: Alternative, levels: Array) -> Array:
        """The points at which the measures' cuts end, with axes (point, level, parameter)."""
        middles = {name: np.mean(each.cut(levels), axis=0)[:, None] for name, each in self.posterior.numbers.items()}
        result = [(middles | self._extremes(alternative, key, levels)[1]).values() for key in self.formulation.keys]
        return np.concatenate(
            [np.transpose([np.broadcast_to(each, (len(levels), 2)) for each in own]) for own in result]
        )

    def optimise(
        self, search: Search, measures: DesignMeasures, criterion: str, start: Evaluations
    ) -> tuple[SearchResult, bool]:
        """The best design, and whether the exchange converged."""
        levels, space, keys = self.levels(criterion), measures.space, self.formulation.keys

        def evaluator_at(points: Array) -> Evaluator:
            scenarios: Mapping[str, Array] = dict(
                zip(self.posterior.numbers, points.T.reshape(points.shape[2], -1), strict=True)
            )
            return Evaluator(
                measures, self.formulation, CutCriterion(scenarios, levels, _WEIGHTS if criterion == "fuzzy" else None)
            )

        points = np.unique(self.ends(space.alternative(start.structure, start.points[0], keys), levels), axis=0)
        for _ in range(_MAX_ROUNDS):
            result = search.run(evaluator_at(points), 1e-10)
            best = result.best
            if best.invalid[0]:
                return result, True
            if (best.integers == start.integers).all() and (best.points == start.points).all():
                return result, True
            start, ends = best, self.ends(space.alternative(best.structure, best.points[0], keys), levels)
            points = np.unique(np.concatenate([points, ends]), axis=0)
            exact = evaluator_at(points).score(best.integers, best.points)
            if exact.violation[0] <= best.violation[0] * (1 + 1e-6) and np.isclose(
                exact.loss[0], best.loss[0], 1e-7, 0
            ):
                return result, True
        return result._replace(best=exact), False
