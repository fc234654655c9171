"""A study that has been read and checked, with its logs, and is ready to run."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from bayesrel.decisions.tables import Target
from bayesrel.diagnostics import Diagnostic, info, warning
from bayesrel.logs.reading import Reading
from bayesrel.study import placeholders
from bayesrel.study.build import assumptions
from bayesrel.study.build.feeds import check_targets
from bayesrel.study.build.inputs import kept_fuzzy
from bayesrel.study.build.knowledge import Knowledge
from bayesrel.study.parameter_models import check_models, find_modes, split_models
from bayesrel.study.parameter_tables import read_parameters
from bayesrel.study.tables import StudyTable
from relmodels import System
from relmodels._backend.serialization import PickledByValue
from relmodels.errors import InputError, listing, located, misspelt, quote
from relmodels.io.model_file import build_system
from relmodels.measures import split_measure_key
from relmodels.schema import read_toml
from relmodels.text import noting_checksums

if TYPE_CHECKING:
    import pymc as pm

    from bayesrel.decisions.problem import DecisionProblem

type StudySource = str | os.PathLike[str] | Mapping[str, Any]

_DIMENSIONS = ("chain", "draw")


class Study(PickledByValue):
    """A study file, or the same content as a dict, checked and with its logs read.

    Files that a study names are relative to the study file, or for a dict to the working folder.

    Attributes
    ----------
    system : relmodels.System
    """

    _checksums: Mapping[Path, str] = MappingProxyType({})  # a fleet's plan has none

    def __init__(self, source: StudySource, *, _name: str = "study") -> None:
        self._source = source
        found: dict[Path, str] = {}
        with noting_checksums(found):
            self._plan(source, _name)
            readings = [
                log.read(
                    self._folder,
                    self._table.time_unit,
                    self.system,
                    f"the DataFrame of logs[{index}]",
                    self._covariates,
                )
                for index, log in enumerate(self._table.logs)
            ]
        self._checksums = found
        self._join(readings)

    def _plan(self, source: StudySource, _name: str) -> None:
        """All that does not depend on the logs' rows. A fleet does this once, and `_join` for each group."""
        if not isinstance(source, str | os.PathLike | Mapping):
            raise InputError(f"a study is a file's name or a dict, not {quote(source)}.")
        path = None if isinstance(source, Mapping) else Path(source)
        self._name, folder = (str(path), path.parent) if path else (_name, Path())
        self._assumed: list[Diagnostic] = []
        with located(self._name):
            content, code_page = read_toml(path) if path else (source, None)
            self._code_page: str | None = code_page
            self._table = table = StudyTable.parse(content)
            with located("model"):
                model, self._unstated = placeholders.filled(table)
                system, files = build_system(model, folder)
            self._table = table = self._without_models(table, system, folder)
            named = [name for log in table.logs for name in log.targets(system)]
            named += [name for name in (table.decision.named if table.decision else ()) if "[" in name]
            self.system, self._parameter_tables = read_parameters(system, table.parameters, named)
            self._question = self._ask(named)
            self._targets = [self._target(index, target) for index, target in enumerate(table.targets)]
            others = [target.measure for target in self._targets] + (self._question.measures if self._question else [])
            self._measures = list(dict.fromkeys(self._measure_keys() + others))
            self._check_names()
        self._model_files = files
        self._folder, self._files = folder, [file.resolve() for file in (*files, path) if file]

    def _without_models(self, table: StudyTable, system: System, folder: Path) -> StudyTable:
        """Set the keys of parameter models apart. Failure modes are found now, since they give the system its form."""
        parameters, self._parameter_models = split_models(table.parameters)
        logs = table.logs
        check_models(self._parameter_models, table.scenario, logs, system)
        for name in (name for name, each in self._parameter_models.items() if each.by_mode):
            if name not in system.slots:
                raise InputError(f"parameters.{name}: `by_mode` needs a distribution, such as general_unit's lifetime.")
            logs, modes = find_modes(name, logs, folder, system)
            parameters[name] = {**parameters[name], "modes": modes}
        return table.model_copy(update={"parameters": parameters, "logs": logs})

    @property
    def _covariates(self) -> dict[str, list[str]]:
        """The headers of the covariates of each parameter that has any."""
        models = self._parameter_models.items()
        return {name: [each.column for each in model.covariates] for name, model in models if model.covariates}

    def _join(self, readings: list[Reading]) -> None:
        table, tables, self._readings = self._table, self._parameter_tables, readings
        sheets = [sheet for each in readings for sheet in (each.sheet, each.sheet.register) if sheet is not None]
        self._files = [*self._files, *(sheet.path.resolve() for sheet in sheets if sheet.path)]
        decided = self._question.decided if self._question else []
        needs = {key: [n for n in self.system.required_parameters(key) if n not in decided] for key in self._measures}
        with located(self._name):
            needed = {name for names in needs.values() for name in names}
            self._knowledge = Knowledge(
                self.system,
                tables,
                self._readings,
                needed=needed,
                robust=table.robust,
                models=self._parameter_models,
                scenario=table.scenario,
            )
            self._check_known(needs, is_deciding=True)
            kept_fuzzy(table.hybrid, self._knowledge.inputs)
            with located("decision"):
                self._complete_question()

    def _ask(self, named: Sequence[str]) -> "DecisionProblem | None":
        if self._table.decision is None:
            return None
        from bayesrel.decisions.problem import DecisionProblem
        from bayesrel.decisions.space import SystemFamily

        parameters = self._table.parameters
        with located("decision"):
            family = SystemFamily.of(self.system, lambda system: read_parameters(system, parameters, named)[0])
            return DecisionProblem(self._table.decision, family)

    def _complete_question(self) -> None:
        if self._question:
            inputs = self._knowledge.inputs
            for name in (name for name in self._question.decided if name in inputs and inputs[name].pool):
                raise InputError(f"over.{name}: it is pooled by a log, so each group has its own. It cannot be chosen.")
            known = [name for name, each in inputs.items() if each.is_known]
            self._question = self._question.completed(known, self._unstated)

    def __repr__(self) -> str:
        return f"<Study {self._table.title or self._name!r} of {self.system!r}>"

    def pymc_model(self) -> "pm.Model":
        """The study as a PyMC model: inferred parameters are its free variables, and measures its deterministics.

        The measures are of the design that the study states. One that needs a value which only a decision would give
        is left out.
        """
        import pymc as pm

        from bayesrel.inference.pymc_model import build_model

        with build_model(self._knowledge.posterior) as model:
            values = self._knowledge.fixed | {
                each.name: each
                for each in (*model.free_RVs, *model.deterministics)
                if each.name in self.system.parameters
            }
            unstated = set(self._question.unstated if self._question else ())
            for key in () if self._unstated else self._measures:
                if unstated.isdisjoint(self.system.required_parameters(key)):
                    pm.Deterministic(key, self.system.measure(key, parameters=values))
        return model

    def _notes(self, system: System | None = None) -> list[Diagnostic]:
        """`system` is the one that the measures describe, if a decision changed it."""
        caveats = (system or self.system).caveats([split_measure_key(key)[0] for key in self._measures])
        notes = self._assumed + [warning(code, message) for code, message in caveats.items()]
        if self._code_page:
            message = (
                f"{self._name} is not Unicode, so was read as {self._code_page}. "
                f"Save it as UTF-8 if letters look wrong."
            )
            notes.append(info("encoding_assumed", message))
        allowed_for = {"groups_pooled"} if self._table.robust else set()
        notes += [note for reading in self._readings for note in reading.notes if note.code not in allowed_for]
        notes += assumptions.of_study(self._knowledge, self._readings, self._table)
        return notes + [note for each in self._knowledge.inputs.values() for note in each.notes]

    def _measure_keys(self) -> list[str]:
        if self._table.measures is None:
            return [] if self._question else self.system.usual_measures()
        with located("measures"):
            return [self.system.measure_key(each.name, t) for each in self._table.measures for t in each.times]

    def _target(self, index: int, target: Target) -> Target:
        with located(f"targets[{index}]"):
            return target.checked(self.system)

    def _check_names(self) -> None:
        for name in _DIMENSIONS:
            if name in self.system.parameters or name in self._measures:
                raise InputError(
                    f"model: {quote(name)} names an axis of the posterior, so cannot name a parameter or a reward."
                )
        for index, log in enumerate(self._table.logs):
            with located(f"logs[{index}]"):
                check_targets(log, self.system)

    def _check_known(self, needs: Mapping[str, Sequence[str]], *, is_deciding: bool = False) -> None:
        if self._unstated and not is_deciding:
            raise InputError(f"model: only the decision gives a value to {listing(self._unstated)}. State one.")
        known = {name for name, each in self._knowledge.inputs.items() if each.is_known}
        missing = [
            name
            for name in self.system.parameters
            if name not in known and any(name in each for each in needs.values())
        ]
        if missing:
            users = [key for key, names in needs.items() if set(names) & set(missing)]
            raise InputError(
                f"nothing is known of {', '.join(map(quote, missing))}, needed for {listing(users)}. "
                "Under [parameters] give each a value, a prior, evidence or a trapezoid, or feed it from a log that "
                "has some exposure. A study never takes a model's default." + misspelt(missing, known)
            )
