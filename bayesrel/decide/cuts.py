"""The best design under a fuzzy ranking or in the worst case of a cut, by exchange (Blankenship and Falk 1976).

Designs are judged at a few points of each cut. The cuts of the best one are then searched in full, the points where
they end join the others, and so on until the points already held give the winner its true score.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayesrel.decide.beliefs import Beliefs, Setting
from bayesrel.decide.criteria import Cuts
from bayesrel.decide.goal import Aim, Goal
from bayesrel.decide.searching.judge import Judge, Tried
from bayesrel.decide.searching.landscape import Landscape
from bayesrel.decide.searching.search import Found, Search
from fuzzyrel.alpha_cuts.objective import Objective
from fuzzyrel.alpha_cuts.search import CutSearch
from fuzzyrel.propagation import cut_table, sizes_of, sort_inputs
from relmodels.parameters import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_LEVELS, _WEIGHTS = ((_NODES + 1) / 2) ** 2, _WEIGHTS * (_NODES + 1) / 2  # closer near 0, where cuts widen fastest
_MOST_ROUNDS = 12


class Fuzzy(NamedTuple):
    """The fuzzy side of a decision. `cut` is the level of the worst case."""

    beliefs: Beliefs
    goal: Goal
    cut: float

    def levels(self, criterion: str) -> Array:
        chances = [1 - aim.probability for aim in self.goal.aims if aim.probability]
        return np.array([*_LEVELS, *chances] if criterion == "fuzzy" else [self.cut])

    def score(self, setting: Setting, aim: Aim, criterion: str) -> float:
        """An aim's badness, from the whole of its cuts."""
        if criterion == "fuzzy" and not aim.probability:
            given = setting.values(self.beliefs, aim.key, self.beliefs.numbers)
            return float(aim.badness(np.array(cut_table(setting.system, aim.key, np.zeros(1), given).yager)))
        level = 1 - (aim.probability or 0) if criterion == "fuzzy" else self.cut
        return float(aim.badness(self._extremes(setting, aim.key, np.array([level]))[0]).max())

    def _extremes(self, setting: Setting, key: str, levels: Array) -> tuple[Array, dict[str, Array]]:
        """The ends of the cuts, and each fuzzy parameter's value there, with axes (level, side)."""
        fuzzy, crisp = sort_inputs(setting.system, key, setting.values(self.beliefs, key, self.beliefs.numbers))
        if not fuzzy:
            return np.full((len(levels), 2), setting.system.evaluate(key, parameters=crisp)), {}
        search = CutSearch(Objective.of(setting.system, key, sizes_of(fuzzy), crisp), list(fuzzy.values()), levels)
        return search(levels), dict(zip(fuzzy, np.moveaxis(search.ends(levels).points, -1, 0), strict=True))

    def ends(self, setting: Setting, levels: Array) -> Array:
        """The points at which the measures' cuts end, with axes (point, level, parameter)."""
        middles = {name: np.mean(each.cut(levels), axis=0)[:, None] for name, each in self.beliefs.numbers.items()}
        found = [(middles | self._extremes(setting, key, levels)[1]).values() for key in self.goal.keys]
        return np.concatenate(
            [np.transpose([np.broadcast_to(each, (len(levels), 2)) for each in own]) for own in found]
        )

    def optimise(self, search: Search, landscape: Landscape, criterion: str, start: Tried) -> tuple[Found, bool]:
        """The best design, and whether the exchange came to rest."""
        levels, space, keys = self.levels(criterion), landscape.space, self.goal.keys

        def judge_at(points: Array) -> Judge:
            scenarios: Mapping[str, Array] = dict(
                zip(self.beliefs.numbers, points.T.reshape(points.shape[2], -1), strict=True)
            )
            return Judge(landscape, self.goal, Cuts(scenarios, levels, _WEIGHTS if criterion == "fuzzy" else None))

        points = np.unique(self.ends(space.setting(start.whole, start.points[0], keys), levels), axis=0)
        for _ in range(_MOST_ROUNDS):
            found = search.run(judge_at(points), 1e-10)
            best = found.best
            if best.faults[0]:
                return found, True
            if (best.wholes == start.wholes).all() and (best.points == start.points).all():
                return found, True
            start, ends = best, self.ends(space.setting(best.whole, best.points[0], keys), levels)
            points = np.unique(np.concatenate([points, ends]), axis=0)
            truly = judge_at(points).score(best.wholes, best.points)
            if truly.violation[0] <= best.violation[0] * (1 + 1e-6) and np.isclose(
                truly.loss[0], best.loss[0], 1e-7, 0
            ):
                return found, True
        return found._replace(best=truly), False
