"""The search within the bounds, under each criterion, and what lies around its result."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel.decide import curves, information, remarks
from bayesrel.decide.beliefs import Beliefs, Setting
from bayesrel.decide.courses import Courses, at_estimates
from bayesrel.decide.criteria import Expectation
from bayesrel.decide.goal import Goal
from bayesrel.decide.outcomes import Outcome
from bayesrel.decide.question import Question
from bayesrel.decide.searching.judge import Judge, Tried
from bayesrel.decide.searching.search import Found, Search
from bayesrel.decide.searching.subsystems import Subsystems, landscape_of
from bayesrel.decide.tables import CRITERIA
from bayesrel.diagnostics import Diagnostic, info
from bayesrel.inference.summary import ROUNDING
from relmodels import InputError

_SEARCH_SECONDS, _FEWEST, _MOST = 5.0, 32, 2_000  # and the draws on which the search runs
_DEAR = 2e-3  # seconds a draw, above which the fuzzy criteria are left out unless one was asked for


class Optimisation:
    """It starts with the search on the point estimates, which shows what form of the objective keeps its digits."""

    def __init__(self, question: Question, beliefs: Beliefs, goal: Goal, search: Search) -> None:
        self._table, self._space, self._search, self._beliefs = question.table, question.space, search, beliefs
        self._landscape = landscape_of(self._space, beliefs, goal.keys)
        self.notes: list[Diagnostic] = []
        search.progress("Deciding on the point estimates")
        found = search.run(Judge(self._landscape, goal, at_estimates(beliefs)))
        self._check(found, "a value")
        if goal.objective.is_complement and found.best.loss[0] > 0.99:
            goal = Goal.of(question.family.system, self._table, near_one=False)
            found = search.run(Judge(self._landscape, goal, at_estimates(beliefs)))
        self._question, self._goal = question, goal
        self._found = {"plug_in": self._sparing(found)}
        self.courses = Courses(self._table, beliefs, goal)
        needed = self._needed(question) - set(question.decided)
        self._uncertain = [name for name in beliefs.draws if name in needed]
        self._is_fuzzy = bool(needed & beliefs.numbers.keys())
        with contextlib.suppress(InputError):  # some draws may rule this design out
            self.courses.examined(self._setting(found.best))

    def _needed(self, question: Question) -> set[str]:
        needed = {name for key in self._goal.keys for name in question.family.system.required_parameters(key)}
        for system in self._space.systems.values():
            with contextlib.suppress(InputError):
                needed |= {name for key in self._goal.keys for name in system.required_parameters(key)}
        return needed

    def _check(self, found: Found, what: str) -> None:
        if found.best.faults[0]:
            raise InputError(f"over: no design within the bounds has {what}: {self._landscape.first_refusal}")

    def _setting(self, best: Tried) -> Setting:
        return self._space.setting(best.whole, best.points[0], self._goal.keys)

    def _judge(self, draws: float) -> Judge:
        return Judge(self._landscape, self._goal, Expectation(self._beliefs.some(draws), self.courses.medians))

    @property
    def _cost(self) -> float:
        return self._landscape.cost(self._goal.keys)

    def result(self) -> tuple[Outcome, dict[str, Any]]:
        """The chosen design, or the closest to feasible, and the decision's figures."""
        asked, landscape = self._table.criterion, self._landscape
        self._found["expected"] = self._by_draws() if self._uncertain else self._found["plug_in"]
        if asked in ("fuzzy", "worst_case"):
            self._by_cuts(asked)
        found = self._found[asked]
        self.notes += remarks.on_search(found, landscape.refusals, landscape.first_refusal)
        for criterion in ("fuzzy", "worst_case"):
            if criterion != asked and self._is_fuzzy:
                self._by_cuts(criterion)
        choices = {name: each for name in CRITERIA if name in self._found and (each := self._choice(name))}
        own = choices[asked]
        figures = {
            "best": own["design"] if own["admissible"] else None,
            "value": own["value"] if own["admissible"] else None,
            "method": found.method,
            "exhaustive": found.is_exhaustive,
            "choices": choices,
        }
        return self.courses.outcome(self._setting(found.best)), figures | self._surroundings(found)

    def _by_draws(self) -> Found:
        evaluations = self._found["plug_in"].tried.size * (150 * len(self._space.continuous) or 1)
        if self._table.method != "auto":
            evaluations = 10_000
        count = np.clip(_SEARCH_SECONDS / (evaluations * self._cost), _FEWEST, _MOST)
        if self._table.method != "auto" and isinstance(self._landscape, Subsystems):
            count = 4 * _FEWEST
        self._search.progress("Deciding on the posterior")
        found = self._search.on_all_draws(self._judge(count), self._judge(np.inf))
        self._check(found, "a value in all the draws")
        before = len(self.courses.medians)
        self.courses.examined(self._setting(found.best))
        return self._by_draws() if len(self.courses.medians) > before else self._sparing(found)

    def _sparing(self, found: Found) -> Found:
        """No whole number or word is changed where today's does just as well."""
        space, best = self._space, found.best
        today = [
            None
            if each.key in self._question.unstated or value is None or not each.low <= value <= each.high
            else value
            for each, value in zip(space.discrete, space.stated, strict=True)
        ]
        places = [place for place, value in enumerate(today) if value is not None]
        for group in [places, *([place] for place in places)] if not best.violation[0] else ():
            wholes = best.wholes.copy()
            wholes[0, group] = [today[place] for place in group]
            if (wholes != best.wholes).any():
                other = found.final.score(wholes, best.points)
                if not other.violation[0] and np.isclose(other.loss[0], best.loss[0], rtol=ROUNDING, atol=0):
                    best = other
        return found._replace(best=best)

    def _by_cuts(self, criterion: str) -> None:
        is_asked, start = self._table.criterion == criterion, self._found["plug_in"]
        try:
            if not is_asked and self._cost > _DEAR:
                raise InputError("the measures are dear. Ask for it with `criterion`.")
            self._search.progress(f"Deciding on the fuzzy cuts: {criterion.replace('_', ' ')}")
            found, has_settled = start, True
            if self._is_fuzzy:
                found, has_settled = self.courses.fuzzy.optimise(self._search, self._landscape, criterion, start.best)
            if not np.isfinite(found.best.loss[0]):
                raise InputError("the objective is infinite, or has no value, somewhere in the cuts.")
        except InputError as error:
            if is_asked:
                raise InputError(f"criterion: {error}") from None
            self.notes.append(info("criterion_left_out", f'no choice is given by "{criterion}": {error}'))
            return
        self._found[criterion] = self._sparing(found)
        if not has_settled:
            message = f'the search by "{criterion}" did not come to rest, so a slightly better design may exist.'
            self.notes.append(Diagnostic("search_not_exhaustive", "warning" if is_asked else "info", message))

    def _choice(self, criterion: str) -> dict[str, Any] | None:
        """Its `regret` is what it is expected to lose against the choice by expectation."""
        courses, best = self.courses, self._found[criterion].best
        try:
            outcome = courses.outcome(self._setting(best))
        except InputError as error:
            if criterion == self._table.criterion:
                raise
            self.notes.append(info("criterion_left_out", f'no choice is given by "{criterion}": {error}'))
            return None
        return courses.figures(outcome) | {
            "value": float(self._goal.objective.measure(courses.score(outcome, 0, criterion))),
            "admissible": not best.violation[0],
            "regret": courses.advantage(courses.outcome(self._setting(self._found["expected"].best)), outcome),
        }

    def _surroundings(self, found: Found) -> dict[str, Any]:
        self._search.progress("Drawing the decision curve")
        best, tolerance = found.best, self._table.near_best
        used, around = self._space.in_use(best.whole, self._goal.keys), curves.Surroundings(found, tolerance)
        lines = {each.name: around.curve(each) for each in used}
        near_best = {name: each.near_best for name, each in lines.items() if each.near_best}
        sides, notes = remarks.on_bounds(self._space, best, used)
        if not best.violation[0]:
            of = self._goal.objective.key if abs(best.loss[0]) < 0.5 else self._table.objective
            self.notes += notes + remarks.on_flatness(self._space, near_best, tolerance, of)
        shown = {name: each for name, each in lines.items() if each.tried.size > 1}
        if trade_off := around.trade_off():
            shown = {self._table.constraints[0].measure: trade_off}
        points = sum(each.tried.size for each in shown.values()) or 1
        draws = self._judge(min(information.affordable(2 * self._cost, points), _MOST) if self._uncertain else 1)
        return {
            "on_bound": sides,
            "near_best": near_best,
            "near_best_tolerance": tolerance,
            "curves": [self._curve(name, each, draws, best) for name, each in shown.items()],
            **self._information(shown),
        }

    def _curve(self, name: str, curve: curves.Curve, draws: Judge, best: Tried) -> dict[str, Any]:
        """A variable against itself would show nothing, so there the first constraint's measure is drawn."""
        of_limit = name == self._table.objective and len(self._goal.aims[1].lines) == 1
        of = self._table.constraints[0].measure if of_limit else self._table.objective
        return {"along": name, "of": of, **curves.figures(curve, draws, best, int(of_limit))}

    def _information(self, lines: Mapping[str, curves.Curve]) -> dict[str, Any]:
        expected = self._found["expected"]
        is_enough = self._uncertain and self._beliefs.size >= information.FEWEST_DRAWS
        if not is_enough or self.courses.medians or expected.best.violation[0]:
            return {}
        self._search.progress("Finding what is worth knowing")
        designs = information.candidates(expected, [each.tried for each in lines.values()], self._search.seed)
        judge = self._judge(information.affordable(self._cost, len(designs[0])))
        badness = judge.badness(*designs)
        return {
            "information": information.value_of_knowing(self._goal, badness, judge.criterion.scenarios, self._uncertain)
        }
