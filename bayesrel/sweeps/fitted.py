"""A sweep of a study: each measure's posterior median, credible interval and fuzzy cuts at all the points of a grid."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Literal, cast

import numpy as np

from bayesrel.diagnostics import Diagnostic, info, warning
from bayesrel.inference.posterior import Posterior
from bayesrel.inference.scenario import Scenario
from bayesrel.results.result import Result
from bayesrel.study.analysis import run
from bayesrel.study.build.terms import notes_on
from bayesrel.study.parameter_models import ScenarioTable
from bayesrel.study.plan import StudySource, read_plan
from bayesrel.study.recording.result import LivePlotData
from bayesrel.study.steps.approximations import within_requirements
from bayesrel.study.study import Study
from bayesrel.sweeps.evaluation import Points, kept
from bayesrel.sweeps.grid import names_of
from fuzzyrel.propagation import cut_ends
from relmodels import InputError, System, accuracy
from relmodels.aliases import Array
from relmodels.catalogue import restructuring
from relmodels.errors import listing
from relmodels.measures import exact_key

# Seconds are counted by `System.cost`, never timed, so a sweep does not depend on the machine.
_SECONDS, _SECONDS_A_QUANTILE = 20.0, 1e-7
_FUZZY_SECONDS, _SECONDS_A_SEARCH, _EVALUATIONS_A_SEARCH = 60.0, 0.03, 500
_FEWEST_DRAWS, _ROUGH_BELOW = 200, 2_000
_MOST_AT_ONCE = 10_000_000  # values
_OF_SCENARIO = ("extrapolated", "scenario_assumed", "rate_frozen")
_CUTS = {"_support": 0.0, "_core": 1.0}


class Fitted:
    """A study's posterior, and with it the design that its decision chose."""

    def __init__(self, result: Result, measures: list[str], values: Mapping[str, object]) -> None:
        if not isinstance(result.plot_data, LivePlotData):
            raise InputError("a saved or pickled result holds no model to sweep. Sweep its study.")
        self.system, self._posterior = result.plot_data.case.system, result.plot_data.case.posterior
        self.usual_measures = measures or self.system.usual_measures()
        self.time_unit = result.record.setting.time_unit
        self.files = result.record.files
        self.interval = self._posterior.level
        self.notes = [note for note in result.notes if note.level == "warning"]
        self.values = dict(values)
        parameters = self._posterior.model.parameters
        self._covariates = list(dict.fromkeys(each.column for own in parameters for each in own.effects))
        self.conditions = [*self._covariates, *(["time"] if any(each.trend for each in parameters) else [])]
        self._of_stated_scenario = [note for note in self.notes if note.code in _OF_SCENARIO]
        self._uncut: set[str] = set()

    @classmethod
    def of_study(cls, source: StudySource | Study, values: Mapping[str, object], over: Collection[str]) -> "Fitted":
        """Its decision is not made, and it need not know what the sweep gives."""
        study = source if isinstance(source, Study) else None
        plan = study.plan if study else read_plan(cast("StudySource", source))
        if unstated := [name for name in plan.unstated if name not in over]:
            raise InputError(
                f"{plan.name}: only its decision gives a value to {listing(unstated)}. Sweep or state one."
            )
        bare = replace(plan, measures=[], targets=[], decision=None)
        readings = study.readings if study else plan.read_logs()
        return cls(run(Study.of(bare, readings)), list(plan.measures), values)

    def restructured(self, options: Mapping[str, object]) -> System:
        return restructuring.restructured(self.system, options)()

    def columns(self, system: System, key: str, points: Points, share: float) -> dict[str, Array]:
        points = points._replace(sets={**kept(self.values, names_of(system), points), **points.sets})
        posterior = self._known(system, key, points)
        n_points = max(map(len, points.batched.values()), default=1)
        shape = n_points, 1 if points.times is None else len(points.times)
        median, lower, upper = self._credible(system, key, points, posterior, shape, share)
        columns = {"": median, "_lower": lower, "_upper": upper}
        cuts = self._cuts(system, key, points, posterior, shape, share)
        for place, name in enumerate(_CUTS):
            columns |= {f"{name}_lower": cuts[..., place, 0], f"{name}_upper": cuts[..., place, 1]}
        return columns

    def _known(self, system: System, key: str, points: Points) -> Posterior:
        """What the study knows of the parameters that the sweep leaves, all of which it must know."""
        required = system.required_parameters(key)
        wanted = {*required, *(name.partition("[")[0] for name in required)}
        posterior = self._under(points.conditions).only([name for name in wanted if not points.replaces(name)])
        known = {*posterior.fixed, *posterior.draws}
        if missing := [n for n in required if not (points.replaces(n) or known & {n, n.partition("[")[0]})]:
            raise InputError(
                f"nothing is known of {listing(missing)}, needed for {key}. Sweep it, or give it a value. "
                "A study never takes a model's default."
            )
        given = [name for name in required if points.replaces(name)]
        posterior, notes = within_requirements(replace(posterior, optima=()), system, [key], given)
        self.notes += notes
        return posterior

    def _under(self, conditions: Mapping[str, object]) -> Posterior:
        """What was said of the study's own scenario gives way to what holds of these."""
        if not conditions:
            return self._posterior
        covariates = {name: each for name, each in conditions.items() if name in self._covariates}
        time = {name: each for name, each in conditions.items() if name not in covariates}
        table = ScenarioTable.parse({"covariates": covariates, **time})
        posterior = self._posterior.at(Scenario(table.covariates, table.time))
        self.notes[:] = [each for each in self.notes if each not in self._of_stated_scenario]
        codes = _OF_SCENARIO[:2] if time else _OF_SCENARIO
        found = [note for each in posterior.model.parameters for note in notes_on(each) if note.code in codes]
        self.notes += [each for each in found if each not in self.notes]
        return posterior

    def _credible(
        self, system: System, key: str, points: Points, posterior: Posterior, shape: tuple[int, int], share: float
    ) -> Array:
        """The draws are a first axis of the batch."""
        a_draw = (system.cost(key) + _SECONDS_A_QUANTILE) * shape[0] * shape[1]
        count = min(max(int(_SECONDS * share / a_draw), _FEWEST_DRAWS), posterior.size)
        if count < min(posterior.size, _ROUGH_BELOW):
            message = f"{key} is slow to compute at so many points, so its intervals rest on {count:,} posterior draws."
            self.notes.append(warning("sweep_thinned", message))
        draws = {name: each[:, None] for name, each in posterior.subsample(count).items()}
        tail, found = (1 - posterior.level) / 2, np.empty((3, *shape))
        step = max(_MOST_AT_ONCE // (count * shape[1]), 1)
        for start in range(0, shape[0], step):
            batched = {name: each[start : start + step] for name, each in points.batched.items()}
            given = {**posterior.fixed, **draws, **points.sets, **batched}
            values = np.reshape(system.evaluate(key, t=points.times, parameters=given), (count, -1, shape[1]))
            # Between two infinite values there is nothing to interpolate.
            method: Literal["linear", "nearest"] = "linear" if np.isfinite(values).all() else "nearest"
            found[:, start : start + step] = np.quantile(values, [0.5, tail, 1 - tail], axis=0, method=method)
        return found

    def _cuts(
        self, system: System, key: str, points: Points, posterior: Posterior, shape: tuple[int, int], share: float
    ) -> Array:
        """For each point, time and level, the two ends. Each is a search of its own."""
        found, levels = np.full((*shape, len(_CUTS), 2), np.nan), np.array(list(_CUTS.values()))
        a_row = _SECONDS_A_SEARCH + _EVALUATIONS_A_SEARCH * system.cost(key)
        if posterior.numbers and a_row * shape[0] * shape[1] > _FUZZY_SECONDS * share:
            message = f"{key} has no fuzzy cuts, which would take too long at so many points. Sweep fewer to get them."
            self.notes.append(info("sweep_thinned", message))
            return found
        keys = [key] if points.times is None else [exact_key(key, t) for t in points.times.tolist()]
        for point in range(shape[0]):
            batched = {name: each[point] for name, each in points.batched.items()}
            try:
                given = system.specialise({**posterior.fixed, **posterior.numbers, **points.sets, **batched})[1]
                for place, each in enumerate(keys):
                    with accuracy.collecting():  # the draws tell of rough values
                        found[point, place], converged = cut_ends(system, each, levels, given)
                    if not converged:
                        self.notes.append(_unconverged(key))
            except InputError as error:
                if key not in self._uncut:
                    self.notes.append(warning("sweep_rows_empty", f"{key} has no fuzzy cuts in some rows: {error}"))
                self._uncut.add(key)
        return found


def _unconverged(key: str) -> Diagnostic:
    return warning(
        "fuzzy_not_converged", f"a search for the fuzzy cuts of {key} did not converge, so may be too narrow."
    )
