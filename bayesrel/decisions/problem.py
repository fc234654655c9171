"""A decision problem, validated against its model."""

import copy
from collections.abc import Collection, Mapping
from typing import NamedTuple, cast

from bayesrel.decisions.records import Design
from bayesrel.decisions.space import Alternative, DesignSpace, SystemFamily
from bayesrel.decisions.tables import MODEL, Change, DecisionTable
from relmodels import InputError
from relmodels.catalogue.restructuring import unit_of
from relmodels.errors import listing, located, quote, toml_key

_PASSES = 32  # through all the draws, by a search


class OwnModel(NamedTuple):
    """The `family` of an alternative that does not use the study's, and those of its keys that chose it."""

    family: SystemFamily
    design: Design


class DecisionProblem:
    """`unstated` are the variables that have no stated value, so that there is no current design to compare with."""

    def __init__(self, table: DecisionTable, family: SystemFamily, own: Mapping[str, OwnModel] | None = None) -> None:
        self._own = own or {}
        is_variable = table.objective in table.over and table.objective not in family.system.measures
        with located("objective"):
            if is_variable:
                family = _with_variable_as_objective(table, family)
            objective = family.system.measure_key(table.objective)
        constraints = []
        for index, constraint in enumerate(table.constraints):
            with located(f"constraints[{index}]"):
                constraints.append(constraint.checked(family.system))
        self.table = table.model_copy(update={"objective": objective, "constraints": constraints})
        self.family, self.space = family, DesignSpace(family, table.over)
        measures = [] if is_variable else [objective]
        self.measures = list(dict.fromkeys(measures + [each.measure for each in constraints]))
        if table.over:
            self.space.check()
            self.space.check_use(self.measures)
        self.unstated: list[str] = []
        self.alternatives: dict[str, Alternative] = {}

    @property
    def decided(self) -> list[str]:
        """The parameters to which the search gives a value."""
        return [each.name for each in self.space.continuous]

    @property
    def cost(self) -> float:
        """Roughly the seconds that deciding takes for each draw."""
        passes = len(self.table.alternatives)
        if self.table.over:
            passes += _PASSES if self.space.continuous else _PASSES // 4
        return passes * sum(map(self.family.system.cost, self.measures))

    def _model_of(self, alternative: str) -> OwnModel:
        return self._own.get(alternative) or OwnModel(self.family, {})

    @property
    def units(self) -> dict[str, str]:
        """Of each parameter that it may change."""
        changed = [(self.family, name) for name in self.table.over]
        for alternative, changes in self.table.alternatives.items():
            family, design = self._model_of(alternative)
            changed += [(family, name) for name in changes if name not in design]
        return {
            name: unit_of(family.system, family.parameters(name)[0])
            for family, name in changed
            if not family.option(name)
        }

    def current_design(self, values: Mapping[str, object]) -> Design:
        """The variables' current values, given the parameters' `values`."""
        family, design = self.family, Design()
        for key in self.table.over:
            if family.option(key):
                design[key] = family.value(key)
            elif (names := family.parameters(key)) == [key]:
                design[key] = values[key]
            else:
                design[key] = [values[name] for name in names]
        return design

    def completed(self, known: Collection[str], unstated_options: Collection[str]) -> "DecisionProblem":
        """A copy with its alternatives built and validated, once it is `known` which parameters have a value."""
        problem = copy.copy(self)
        problem.alternatives = {}
        problem.unstated = [*unstated_options, *(name for name in self.decided if name not in known)]
        for name, stated in self.table.alternatives.items():
            with located(f"alternatives.{toml_key(name)}"):
                family, design = self._model_of(name)
                changes = {key: each for key, each in stated.items() if key not in design}
                alternative = _alternative_of(family, changes, known)
                problem.alternatives[name] = alternative._replace(design=design | alternative.design)
                given = [*alternative.changes, *(key for key, each in changes.items() if not isinstance(each, Change))]
                open_here = [] if MODEL in design else problem.unstated
                if left := [each for each in open_here if each not in given]:
                    raise InputError(f"{listing(left)} has no value. Give it one here, or state its current value.")
                needed = {each for key in self.measures for each in alternative.system.required_parameters(key)}
                for key in (key for key in changes if not family.option(key)):
                    if not needed.intersection(family.parameters(key)):
                        raise InputError(f"{key} has no effect on {listing(self.measures)}.")
        return problem


def _with_variable_as_objective(table: DecisionTable, family: SystemFamily) -> SystemFamily:
    space = DesignSpace(family, table.over)
    if not any(each.name == table.objective and not each.categories for each in (*space.discrete, *space.continuous)):
        raise InputError(f"{table.objective} is not one number. Take a measure, or one entry of a list.")
    if not table.constraints:
        raise InputError(f"{table.objective} is a variable, so needs a constraint to hold it back from its bound.")
    return family.with_objective(table.objective)


def _alternative_of(family: SystemFamily, changes: Mapping[str, object], known: Collection[str]) -> Alternative:
    """`known` are the parameters that have a value to change."""
    options: dict[str, object] = {}
    parameters: dict[str, Change] = {}
    for name, change in changes.items():
        with located(name):
            if result := family.option(name):
                option, entry = result
                old = options.get(option, family.options[option])
                if isinstance(old, list) and entry is not None:
                    options[option] = [_option(each, change) if i == entry else each for i, each in enumerate(old)]
                else:
                    options[option] = _option(old, change)
            else:
                parameters |= _parameters(family, name, change, known)
    design = {name: _as_recorded(change) for name, change in changes.items() if not family.option(name)}
    system = family.plan(options)()
    for name in parameters:
        system.parameter(name)
    return Alternative(
        system, parameters, {key: system.structure.get(key, each) for key, each in options.items()} | design
    )


def _as_recorded(change: object) -> object:
    return change.model_dump(exclude_defaults=True) if isinstance(change, Change) else change


def _option(old: object, change: object) -> object:
    if isinstance(old, list) and not isinstance(change, list):
        return [_option(each, change) for each in old]
    if isinstance(change, Change) and isinstance(old, str | bool | dict):
        raise InputError("it is not a number, so takes a new value and not `times` or `plus`.")
    new = change.of(old) if isinstance(change, Change) else change
    return int(new) if isinstance(old, int) and isinstance(new, float) and new.is_integer() else new


def _parameters(family: SystemFamily, name: str, change: object, known: Collection[str]) -> dict[str, Change]:
    names = family.parameters(name)
    if isinstance(change, Change):
        for each in (each for each in names if each not in known and change.times):
            raise InputError(f"{each} has no value of its own for `times` or `plus` to change. Give it one.")
        return dict.fromkeys(names, change)
    values = change if isinstance(change, list) else [change] * len(names)
    if len(values) != len(names) or isinstance(change, str | bool):
        takes = "one number" if len(names) == 1 else f"one number or a list of {len(names)}"
        raise InputError(f"it takes {takes} here, not {quote(change)}.")
    for each, value in zip(names, values, strict=True):
        family.system.parameters[each].check(value)
    return {each: Change(times=0, plus=cast("float", value)) for each, value in zip(names, values, strict=True)}
