"""The search within the bounds, under each criterion, and the neighbourhood of its optimum."""

import contextlib
from collections.abc import Mapping

import numpy as np

from bayesrel.decisions import curves, diagnostics, value_of_information
from bayesrel.decisions.alternatives import Alternatives, at_estimates
from bayesrel.decisions.criteria import Expectation
from bayesrel.decisions.losses import Formulation
from bayesrel.decisions.optimizers.evaluator import Evaluations, Evaluator
from bayesrel.decisions.optimizers.search import Search, SearchResult
from bayesrel.decisions.optimizers.subsystems import SeparableMeasures, measures_of
from bayesrel.decisions.outcomes import Outcome
from bayesrel.decisions.problem import DecisionProblem
from bayesrel.decisions.records import ChoiceRecord, CurveRecord, InformationRecord, SelectionRecord
from bayesrel.decisions.space import Alternative
from bayesrel.decisions.tables import CRITERIA
from bayesrel.diagnostics import Diagnostic, info
from bayesrel.inference.posterior import Posterior
from bayesrel.inference.summary import ROUNDING
from relmodels import InputError

_SEARCH_SECONDS, _MIN_DRAWS, _MAX_DRAWS = 5.0, 32, 2_000  # and the draws on which the search runs
_EXPENSIVE = 2e-3  # seconds a draw, above which the fuzzy criteria are left out unless one was asked for


class Optimisation:
    """It starts with the search on the point estimates, which shows what form of the objective keeps its digits."""

    def __init__(
        self, problem: DecisionProblem, posterior: Posterior, formulation: Formulation, search: Search
    ) -> None:
        self._table, self._space, self._search, self._posterior = problem.table, problem.space, search, posterior
        self._measures = measures_of(self._space, posterior, formulation.keys)
        self.notes: list[Diagnostic] = []
        search.progress("Deciding on the point estimates")
        result = search.run(Evaluator(self._measures, formulation, at_estimates(posterior)))
        self._check(result, "a value")
        if formulation.objective.is_complement and result.best.loss[0] > 0.99:
            formulation = Formulation.of(problem.family.system, self._table, near_one=False)
            result = search.run(Evaluator(self._measures, formulation, at_estimates(posterior)))
        self._problem, self._formulation = problem, formulation
        self._results = {"plug_in": self._with_fewest_changes(result)}
        self.alternatives = Alternatives(self._table, posterior, formulation)
        needed = self._needed(problem) - set(problem.decided)
        self._uncertain = [name for name in posterior.draws if name in needed]
        self._is_fuzzy = bool(needed & posterior.numbers.keys())
        with contextlib.suppress(InputError):  # some draws may rule this design out
            self.alternatives.examine(self._alternative(result.best))

    def _needed(self, problem: DecisionProblem) -> set[str]:
        needed = {name for key in self._formulation.keys for name in problem.family.system.required_parameters(key)}
        for system in self._space.systems.values():
            with contextlib.suppress(InputError):
                needed |= {name for key in self._formulation.keys for name in system.required_parameters(key)}
        return needed

    def _check(self, result: SearchResult, what: str) -> None:
        if result.best.invalid[0]:
            raise InputError(f"over: no design within the bounds has {what}: {self._measures.first_rejection}")

    def _alternative(self, best: Evaluations) -> Alternative:
        return self._space.alternative(best.structure, best.points[0], self._formulation.keys)

    def _evaluator(self, draws: float) -> Evaluator:
        return Evaluator(
            self._measures, self._formulation, Expectation(self._posterior.subsample(draws), self.alternatives.medians)
        )

    @property
    def _cost(self) -> float:
        return self._measures.cost(self._formulation.keys)

    def result(self) -> tuple[Outcome, SelectionRecord]:
        """The chosen design, or the closest to feasible, and the record of the search."""
        asked, measures = self._table.criterion, self._measures
        self._results["expected"] = self._by_draws() if self._uncertain else self._results["plug_in"]
        if asked in ("fuzzy", "worst_case"):
            self._by_cuts(asked)
        result = self._results[asked]
        self.notes += diagnostics.on_search(result, measures.rejections, measures.first_rejection)
        for criterion in ("fuzzy", "worst_case"):
            if criterion != asked and self._is_fuzzy:
                self._by_cuts(criterion)
        choices = {name: each for name in CRITERIA if name in self._results and (each := self._choice(name))}
        own = choices[asked]
        record: SelectionRecord = {
            "best": own["design"] if own["admissible"] else None,
            "value": own["value"] if own["admissible"] else None,
            "method": result.method,
            "exhaustive": result.is_exhaustive,
            "choices": choices,
        }
        outcome = self.alternatives.outcome(self._alternative(result.best))
        self._add_neighbourhood(record, result)
        return outcome, record

    def _by_draws(self) -> SearchResult:
        evaluations = self._results["plug_in"].evaluated.size * (150 * len(self._space.continuous) or 1)
        if self._table.method != "auto":
            evaluations = 10_000
        count = np.clip(_SEARCH_SECONDS / (evaluations * self._cost), _MIN_DRAWS, _MAX_DRAWS)
        if self._table.method != "auto" and isinstance(self._measures, SeparableMeasures):
            count = 4 * _MIN_DRAWS
        self._search.progress("Deciding on the posterior")
        result = self._search.on_all_draws(self._evaluator(count), self._evaluator(np.inf))
        self._check(result, "a value in all the draws")
        before = len(self.alternatives.medians)
        self.alternatives.examine(self._alternative(result.best))
        return self._by_draws() if len(self.alternatives.medians) > before else self._with_fewest_changes(result)

    def _with_fewest_changes(self, result: SearchResult) -> SearchResult:
        """No discrete variable is changed where its current value does just as well."""
        space, best = self._space, result.best
        if best.violation[0]:
            return result
        current = {
            index: value
            for index, (each, value) in enumerate(zip(space.discrete, space.stated, strict=True))
            if each.key not in self._problem.unstated and value is not None and each.low <= value <= each.high
        }
        for group in [list(current), *([index] for index in current)]:
            integers = best.integers.copy()
            integers[0, group] = [current[index] for index in group]
            if (integers != best.integers).any():
                other = result.final.score(integers, best.points)
                if not other.violation[0] and np.isclose(other.loss[0], best.loss[0], rtol=ROUNDING, atol=0):
                    best = other
        return result._replace(best=best)

    def _by_cuts(self, criterion: str) -> None:
        is_asked, start = self._table.criterion == criterion, self._results["plug_in"]
        try:
            if not is_asked and self._cost > _EXPENSIVE:
                raise InputError("the measures are slow to compute. Ask for it with `criterion`.")
            self._search.progress(f"Deciding on the fuzzy cuts: {criterion.replace('_', ' ')}")
            result, has_converged = start, True
            if self._is_fuzzy:
                result, has_converged = self.alternatives.fuzzy.optimise(
                    self._search, self._measures, criterion, start.best
                )
            if not np.isfinite(result.best.loss[0]):
                raise InputError("the objective is infinite, or has no value, somewhere in the cuts.")
        except InputError as error:
            if is_asked:
                raise InputError(f"criterion: {error}") from None
            self.notes.append(info("criterion_left_out", f'no choice is given by "{criterion}": {error}'))
            return
        self._results[criterion] = self._with_fewest_changes(result)
        if not has_converged:
            message = f'the search by "{criterion}" did not converge, so a slightly better design may exist.'
            self.notes.append(Diagnostic("search_not_exhaustive", "warning" if is_asked else "info", message))

    def _choice(self, criterion: str) -> ChoiceRecord | None:
        """Its `regret` is what it is expected to lose against the choice by expectation."""
        alternatives, best = self.alternatives, self._results[criterion].best
        try:
            outcome = alternatives.outcome(self._alternative(best))
        except InputError as error:
            if criterion == self._table.criterion:
                raise
            self.notes.append(info("criterion_left_out", f'no choice is given by "{criterion}": {error}'))
            return None
        return {
            **alternatives.record(outcome),
            "value": float(self._formulation.objective.measure(alternatives.score(outcome, 0, criterion))),
            "admissible": not best.violation[0],
            "regret": alternatives.advantage(
                alternatives.outcome(self._alternative(self._results["expected"].best)), outcome
            ),
        }

    def _add_neighbourhood(self, record: SelectionRecord, result: SearchResult) -> None:
        self._search.progress("Drawing the decision curve")
        best, tolerance = result.best, self._table.near_best
        used, around = (
            self._space.in_use(best.structure, self._formulation.keys),
            curves.Neighbourhood(result, tolerance),
        )
        all_curves = {each.name: around.curve(each) for each in used}
        near_best = {name: each.near_best for name, each in all_curves.items() if each.near_best}
        sides, notes = diagnostics.on_bounds(self._space, best, used)
        if not best.violation[0]:
            of = self._formulation.objective.key if abs(best.loss[0]) < 0.5 else self._table.objective
            self.notes += notes + diagnostics.on_flatness(self._space, near_best, tolerance, of)
        plotted = {name: each for name, each in all_curves.items() if each.evaluated.size > 1}
        if trade_off := around.trade_off():
            plotted = {self._table.constraints[0].measure: trade_off}
        points = sum(each.evaluated.size for each in plotted.values()) or 1
        draws = self._evaluator(
            min(value_of_information.affordable(2 * self._cost, points), _MAX_DRAWS) if self._uncertain else 1
        )
        record["on_bound"] = sides
        record["near_best"] = near_best
        record["near_best_tolerance"] = tolerance
        record["curves"] = [self._curve(name, each, draws, best) for name, each in plotted.items()]
        if information := self._information(plotted):
            record["information"] = information

    def _curve(self, name: str, curve: curves.Curve, draws: Evaluator, best: Evaluations) -> CurveRecord:
        """A variable against itself would show nothing, so there the first constraint's measure is drawn."""
        of_limit = name == self._table.objective and len(self._formulation.functions[1].pieces) == 1
        of = self._table.constraints[0].measure if of_limit else self._table.objective
        return curves.record(curve, draws, best, int(of_limit), along=name, of=of)

    def _information(self, all_curves: Mapping[str, curves.Curve]) -> InformationRecord | None:
        expected = self._results["expected"]
        is_enough = self._uncertain and self._posterior.size >= value_of_information.MIN_DRAWS
        if not is_enough or self.alternatives.medians or expected.best.violation[0]:
            return None
        self._search.progress("Estimating the value of information")
        designs = value_of_information.candidates(
            expected, [each.evaluated for each in all_curves.values()], self._search.seed
        )
        evaluator = self._evaluator(value_of_information.affordable(self._cost, len(designs[0])))
        losses = evaluator.losses(*designs)
        return value_of_information.estimate(self._formulation, losses, evaluator.criterion.scenarios, self._uncertain)
