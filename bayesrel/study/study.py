"""A study that has been read and checked, with its logs, and is ready to run."""

import copy
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Self

from bayesrel.diagnostics import Diagnostic, warning
from bayesrel.logs.reading import Reading
from bayesrel.study.build import assumptions
from bayesrel.study.build.model import build_model
from bayesrel.study.build.specification import check_known, kept_fuzzy
from bayesrel.study.definitions import Definitions
from bayesrel.study.plan import Plan, StudySource, read_plan
from relmodels import System
from relmodels._backend.serialization import PickledByValue
from relmodels.errors import InputError, located
from relmodels.measures import split_measure_key
from relmodels.text import noting_checksums

if TYPE_CHECKING:
    import pymc as pm

    from bayesrel.decisions.problem import DecisionProblem


def read_inputs(source: StudySource) -> tuple[Plan, Sequence[Reading], Mapping[Path, str]]:
    """A study's plan and logs, and the checksums of their files."""
    checksums: dict[Path, str] = {}
    with noting_checksums(checksums):
        plan = read_plan(source)
        readings = plan.read_logs()
    return plan, readings, checksums


class Study(PickledByValue):
    """A study file, or the same content as a dict, checked and with its logs read.

    Files that a study names are relative to the study file, or for a dict to the working folder.

    Attributes
    ----------
    system : relmodels.System
    """

    def __init__(self, source: StudySource) -> None:
        self._build(*read_inputs(source))

    @classmethod
    def of(cls, plan: Plan, readings: Sequence[Reading], checksums: Mapping[Path, str] | None = None) -> Self:
        """From logs that are already read, as a fleet's are."""
        study = cls.__new__(cls)
        cls._build(study, plan, readings, checksums or {})
        return study

    def with_plan(self, plan: Plan) -> Self:
        """For a plan that differs only in its notes, or in measures whose parameters are known."""
        study = copy.copy(self)
        study.plan = plan
        return study

    def _build(self, plan: Plan, readings: Sequence[Reading], checksums: Mapping[Path, str]) -> None:
        self.plan, self.system, self.readings, self.checksums = plan, plan.system, readings, checksums
        sheets = [sheet for each in readings for sheet in (each.sheet, each.sheet.register) if sheet is not None]
        self.files = [*plan.files, *(sheet.path.resolve() for sheet in sheets if sheet.path)]
        decided = plan.decision.decided if plan.decision else []
        needs = {key: [n for n in plan.system.required_parameters(key) if n not in decided] for key in plan.measures}
        with located(plan.name):
            needed = {name for names in needs.values() for name in names}
            self.model, self.specifications = build_model(plan, readings, needed)
            check_known(plan.system, self.specifications, needs)
            kept_fuzzy(plan.table.hybrid, self.specifications)
            with located("decision"):
                self.decision = plan.decision and self._completed(plan.decision)

    def _completed(self, decision: "DecisionProblem") -> "DecisionProblem":
        for effect in self.model.group_effects:
            if effect.name in decision.decided:
                raise InputError(
                    f"over.{effect.name}: it is pooled by a log, so each group has its own. It cannot be chosen."
                )
        known = [name for name, each in self.specifications.items() if each.is_known]
        return decision.completed(known, self.plan.unstated)

    def __repr__(self) -> str:
        return f"<Study {self.plan.table.title or self.plan.name!r} of {self.system!r}>"

    def pymc_model(self) -> "pm.Model":
        """The study as a PyMC model: inferred parameters are its free variables, and measures its deterministics.

        The measures are of the design that the study states. One that needs a value which only a decision would give
        is left out. `pymc.model_to_graphviz` draws it.
        """
        import pymc as pm

        from bayesrel.inference import pymc_model

        if self.plan.supplied:
            raise InputError("its draws were supplied, so their PyMC model is your own.")
        with pymc_model.build_model(self.model) as built:
            variables = (*built.free_RVs, *built.deterministics)
            values = {**self.model.fixed, **{each.name: each for each in variables}}
            values = {name: each for name, each in values.items() if name in self.system.parameters}
            unstated = set(self.decision.unstated if self.decision else ())
            for key in () if self.plan.unstated else self.plan.measures:
                if unstated.isdisjoint(self.system.required_parameters(key)):
                    pm.Deterministic(key, self.system.measure(key, parameters=values))
        return built

    def assumptions(self, system: System | None = None) -> list[Diagnostic]:
        """The notes that need no fit. `system` is the one that the measures describe, if a decision changed it."""
        system, underlying = system or self.system, Definitions(self.plan.table.define).underlying
        names = [name for key in self.plan.measures for name in underlying(split_measure_key(key)[0])]
        caveats = system.caveats([name for name in names if name in system.measures])
        allowed_for = {"groups_pooled"} if self.plan.table.robust else set()
        return [
            *self.plan.notes,
            *(warning(code, message) for code, message in caveats.items()),
            *(note for reading in self.readings for note in reading.notes if note.code not in allowed_for),
            *assumptions.of_study(self.plan, self.readings, self.model, self.specifications),
            *assumptions.of_parameters(self.specifications),
        ]
