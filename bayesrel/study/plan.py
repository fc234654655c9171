"""All of a study that does not depend on its logs' rows. A fleet makes one plan for all its groups."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from bayesrel.decisions.tables import Target
from bayesrel.diagnostics import Diagnostic, info
from bayesrel.logs.log import Log
from bayesrel.logs.reading import Reading
from bayesrel.study import placeholders
from bayesrel.study.amounts import Amounts
from bayesrel.study.class_logs import by_class
from bayesrel.study.log_targets import check_target
from bayesrel.study.other_models import Models, read_models
from bayesrel.study.parameter_models import ParameterModelTable, check_models, find_modes, split_models
from bayesrel.study.parameter_tables import ParameterTable
from bayesrel.study.tables import StudyTable
from relmodels import Parameter, System
from relmodels.core.capabilities import HasEvents
from relmodels.errors import InputError, located, quote
from relmodels.io.model_file import build_system
from relmodels.schema import read_toml

if TYPE_CHECKING:
    from bayesrel.decisions.problem import DecisionProblem

type StudySource = str | os.PathLike[str] | Mapping[str, object]

_DIMENSIONS = ("chain", "draw")


@dataclass(frozen=True)
class Plan:
    """`name` is the study's in messages, and its files are relative to `folder`. `files` are those read so far.

    `stated` has each scalar's keys, and `terms` the keys of the parameters that are not constants. `unstated` are the
    structure options that only the `decision` gives a value. `notes` say what was assumed before the logs were read.
    """

    name: str
    folder: Path
    table: StudyTable
    system: System
    stated: Mapping[str, ParameterTable]
    terms: Mapping[str, ParameterModelTable]
    measures: Sequence[str]
    targets: Sequence[Target]
    decision: "DecisionProblem | None"
    unstated: Sequence[str]
    model_files: Sequence[Path]
    files: Sequence[Path]
    notes: Sequence[Diagnostic]
    other_systems: Sequence[System] = ()  # those of alternatives
    supplied: frozenset[str] = frozenset()  # the parameters whose draws a user gives

    @property
    def parameters(self) -> dict[str, Parameter]:
        """Those of its system, and then any that only an alternative's model has."""
        names = (name for each in (self.system, *self.other_systems) for name in each.parameters)
        return {name: self.owner(name).parameters[name] for name in names}

    def owner(self, name: str) -> System:
        """The first system that has a parameter or a distribution."""
        return _owner(name, [self.system, *self.other_systems])

    @property
    def covariates(self) -> dict[str, list[str]]:
        """The headers of the covariates of each parameter that has any."""
        return {name: [each.column for each in own.covariates] for name, own in self.terms.items() if own.covariates}

    def read(self, log: Log, label: str = "the DataFrame") -> Reading:
        """`label` names a log that has no file."""
        own = set(log.targets(self.system))
        if log.kind == "states":  # it names none, and may feed any that no other log does
            own = self.covariates.keys() - {name for each in self.table.logs for name in each.targets(self.system)}
        covariates = {name: each for name, each in self.covariates.items() if name in own}
        reading = log.read(self.folder, self.table.time_unit, self.system, label, covariates)
        if log.of_class:
            reading.facts["feeds"] = fed = _fed(log, self.system)
            reading.observations = [each for each in reading.observations if each.parameters[0] in fed]
        return reading

    def read_logs(self) -> list[Reading]:
        return [self.read(log, f"the DataFrame of logs[{index}]") for index, log in enumerate(self.table.logs)]


def _fed(log: Log, system: System) -> list[str]:
    """A log of all classes' outages has repairs of some classes that the model does not repair."""
    known = {*system.parameters, *system.slots}
    return [name for name in log.targets(system) if name in known or not log.of_class]


def read_plan(source: StudySource, name: str = "study") -> Plan:
    """`name` stands for a dict in messages."""
    if not isinstance(source, str | os.PathLike | Mapping):
        raise InputError(f"a study is a file's name or a dict, not {quote(source)}.")
    path = None if isinstance(source, Mapping) else Path(source)
    name, folder = (str(path), path.parent) if path else (name, Path())
    with located(name):
        content, code_page = (source, None) if isinstance(source, Mapping) else read_toml(Path(source))
        amounts = Amounts(content.get("time_unit"))
        table = StudyTable.parse(amounts.study(content))
        with located("model"):
            model, unstated = placeholders.filled(table)
            system, model_files = build_system(model, folder)
        logs, notes = by_class(table.logs, system, folder)
        table, terms = _terms_apart(table.model_copy(update={"logs": logs}), system, folder)
        named = [target for log in table.logs for target in _fed(log, system)]
        named += [each for each in (table.decision.named if table.decision else ()) if "[" in each]
        system, stated, models = read_models(table, system, named, folder)
        systems = [system, *(each.system for each in models.others.values())]
        model_files += [file for each in models.others.values() for file in each.files]
        amounts.check(*systems)
        decision = _decision(table, system, models)
        targets = _targets(table, system)
        others = [target.measure for target in targets] + (decision.measures if decision else [])
        measures = list(dict.fromkeys(_measures(table, system) + others))
        _check_names(table, systems, measures)
    if code_page:
        message = f"{name} is not Unicode, so was read as {code_page}. Save it as UTF-8 if letters look wrong."
        notes.append(info("encoding_assumed", message))
    files = [file.resolve() for file in (*model_files, path) if file]
    return Plan(
        name,
        folder,
        table,
        system,
        stated,
        terms,
        measures,
        targets,
        decision,
        unstated,
        model_files,
        files,
        notes,
        systems[1:],
    )


def _terms_apart(table: StudyTable, system: System, folder: Path) -> tuple[StudyTable, dict[str, ParameterModelTable]]:
    """Failure modes are found now, since they give the system its form."""
    (parameters, terms), logs = split_models(table.parameters), table.logs
    check_models(terms, table.scenario, logs, system)
    for name in (name for name, each in terms.items() if each.by_mode):
        if name not in system.slots:
            raise InputError(f"parameters.{name}: `by_mode` needs a distribution, such as general_unit's lifetime.")
        logs, modes = find_modes(name, logs, folder, system)
        parameters[name] = {**parameters[name], "modes": modes}
    return table.model_copy(update={"parameters": parameters, "logs": logs}), terms


def _owner(name: str, systems: Sequence[System]) -> System:
    return next((each for each in systems if name in each.parameters or name in each.slots), systems[0])


def _decision(table: StudyTable, system: System, models: Models) -> "DecisionProblem | None":
    if table.decision is None:
        return None
    from bayesrel.decisions.problem import DecisionProblem, OwnModel
    from bayesrel.decisions.space import SystemFamily

    form = models.parameters.form
    with located("decision"):
        own = {name: OwnModel(SystemFamily.of(each.system, form), each.design) for name, each in models.others.items()}
        return DecisionProblem(table.decision, SystemFamily.of(system, form), own)


def _targets(table: StudyTable, system: System) -> list[Target]:
    targets = []
    for index, target in enumerate(table.targets):
        with located(f"targets[{index}]"):
            targets.append(target.checked(system))
    return targets


def _measures(table: StudyTable, system: System) -> list[str]:
    if table.measures is None:
        if isinstance(system, HasEvents) and not (system.usual_measures() or table.decision or table.targets):
            raise InputError('this structure depends on time. Name one, as in measures = ["top_probability(t=8760)"].')
        return [] if table.decision else system.usual_measures()
    with located("measures"):
        return [system.measure_key(each.name, t) for each in table.measures for t in each.times]


def _check_names(table: StudyTable, systems: Sequence[System], measures: Sequence[str]) -> None:
    for name in _DIMENSIONS:
        if any(name in each.parameters for each in systems) or name in measures:
            raise InputError(
                f"model: {quote(name)} names an axis of the posterior, so cannot name a parameter or a reward."
            )
    for index, log in enumerate(table.logs):
        with located(f"logs[{index}]"):
            for name in _fed(log, systems[0]):
                check_target(log, name, _owner(name, systems))
