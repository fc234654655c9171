"""Alternatives that are different models, or that give a definition another formula."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bayesrel.decisions.tables import MODEL
from bayesrel.study.amounts import MEAN_TIME
from bayesrel.study.definitions import Definitions, parse_formula
from bayesrel.study.model_values import with_model_priors
from bayesrel.study.parameter_tables import ParameterTable, read_parameters
from bayesrel.study.tables import StudyTable
from relmodels import System
from relmodels.errors import located, toml_key
from relmodels.io.model_file import build_system


class OtherModel(NamedTuple):
    """An alternative's own system, the `files` that it came from, and how a result writes it."""

    system: System
    files: Sequence[Path]
    design: dict[str, object]


class Models(NamedTuple):
    """The `others` are by the name of their alternative."""

    parameters: "SharedParameters"
    others: Mapping[str, OtherModel]


def read_models(
    table: StudyTable, system: System, fed: Sequence[str], folder: Path
) -> tuple[System, dict[str, ParameterTable], Models]:
    """The study's system with its families and definitions, what is stated of any model's parameters, and the rest."""
    definitions, others = Definitions(table.define), dict[str, OtherModel]()
    for name, changes in table.decision.alternatives.items() if table.decision else ():
        if MODEL in changes or changes.keys() & table.define.keys():
            with located(f"decision.alternatives.{toml_key(name)}"):
                others[name] = _other_model(changes, system, definitions, folder)
    shared = SharedParameters(table.parameters, fed, [system, *(each.system for each in others.values())])
    system, stated = shared.read(system)
    system = definitions.added_to(system)
    for name in table.define:
        system.graph(name)
    for name, other in others.items():
        with located(f"decision.alternatives.{toml_key(name)}"):
            own, its_stated = shared.read(other.system)
        others[name] = other._replace(system=own)
        stated |= its_stated
    return system, stated, Models(shared, others)


def _other_model(changes: Mapping[str, object], system: System, definitions: Definitions, folder: Path) -> OtherModel:
    design, formulas, files = {key: changes[key] for key in changes if key in definitions.tables}, {}, list[Path]()
    for key, given in design.items():
        with located(key):
            formulas[key] = parse_formula(given)
    if MODEL in changes:
        with located(MODEL):
            system, files = build_system(_as_table(changes[MODEL]), folder)
        design = {MODEL: _title(changes[MODEL], system), **design}
    return OtherModel(definitions.with_formulas(formulas).added_to(system), files, design)


def _as_table(model: object) -> object:
    if not isinstance(model, str):
        return model
    return {"file": model} if Path(model).suffix else {"name": model}


def _title(given: object, system: System) -> str:
    stated = given if isinstance(given, Mapping) and "name" in given else {}
    options = ", ".join(f"{key}={value}" for key, value in stated.items() if key != "name")
    return f"{system.name}({options})" if options else system.name


def _has_parameter(system: System, key: str) -> bool:
    """Whether a key of ``[parameters]`` is about this model."""
    key = key.removesuffix(f".{MEAN_TIME}")
    is_of_form = any(key == each or key.startswith((f"{each}.", f"{each}[")) for each in system.forms)
    return is_of_form or key in system.parameters


class SharedParameters(NamedTuple):
    """A study's ``[parameters]``, of which each model takes those that it has. `fed` are those that logs name."""

    content: Mapping[str, Any]
    fed: Sequence[str]
    systems: Sequence[System]

    def read(self, system: System) -> tuple[System, dict[str, ParameterTable]]:
        """A key that no model has is refused."""

        def is_own(key: str) -> bool:
            return _has_parameter(system, key) or not any(_has_parameter(each, key) for each in self.systems)

        own = {key: each for key, each in self.content.items() if is_own(key)}
        system, tables = read_parameters(system, own, list(filter(is_own, self.fed)))
        return system, with_model_priors(system, tables)

    def form(self, system: System) -> System:
        return self.read(system)[0]
