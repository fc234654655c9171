"""A decision, checked against its model."""

import copy
from collections.abc import Collection, Mapping
from typing import Any

from bayesrel.decide import alternatives
from bayesrel.decide.beliefs import Setting
from bayesrel.decide.space import Family, Space
from bayesrel.decide.tables import Change, DecisionTable
from relmodels import InputError
from relmodels.errors import listing, located, toml_key

_PASSES = 32  # through all the draws, by a search


class Question:
    """`unstated` are the variables that have no value today, so that there is no present design to compare with."""

    def __init__(self, table: DecisionTable, family: Family) -> None:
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
        self.family, self.space = family, Space(family, table.over)
        self.measures = list(dict.fromkeys([objective] * (not is_variable) + [each.measure for each in constraints]))
        if table.over:
            self.space.check()
            self.space.check_use(self.measures)
        self.unstated: list[str] = []
        self.alternatives: dict[str, Setting] = {}

    @property
    def decided(self) -> list[str]:
        """The parameters to which the search gives a value."""
        return [each.name for each in self.space.continuous]

    @property
    def cost(self) -> float:
        """Roughly the seconds that deciding takes for each draw."""
        passes = (_PASSES if self.space.continuous else _PASSES // 4) * bool(self.table.over) + len(
            self.table.alternatives
        )
        return passes * sum(map(self.family.system.cost, self.measures))

    def present_design(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """What the variables are today, given the parameters' `values`."""
        family, design = self.family, dict[str, Any]()
        for key in self.table.over:
            if family.option(key):
                design[key] = family.value(key)
            elif (names := family.parameters(key)) == [key]:
                design[key] = values[key]
            else:
                design[key] = [values[name] for name in names]
        return design

    def completed(self, known: Collection[str], unstated_options: Collection[str]) -> "Question":
        """The same with the rest checked, once it is `known` which parameters have a value."""
        question = copy.copy(self)
        question._complete(known, unstated_options)
        return question

    def _complete(self, known: Collection[str], unstated_options: Collection[str]) -> None:
        self.alternatives = {}
        self.unstated = [*unstated_options, *(name for name in self.decided if name not in known)]
        for name, changes in self.table.alternatives.items():
            with located(f"alternatives.{toml_key(name)}"):
                setting = self.alternatives[name] = alternatives.setting_of(self.family, changes, known)
                given = [*setting.changes, *(key for key, each in changes.items() if not isinstance(each, Change))]
                if left := [each for each in self.unstated if each not in given]:
                    raise InputError(f"{listing(left)} has no value. Give it one here, or state today's.")
                needed = {each for key in self.measures for each in setting.system.required_parameters(key)}
                for key in (key for key in changes if not self.family.option(key)):
                    if not needed.intersection(self.family.parameters(key)):
                        raise InputError(f"{key} has no effect on {listing(self.measures)}.")


def _with_variable_as_objective(table: DecisionTable, family: Family) -> Family:
    space = Space(family, table.over)
    if not any(each.name == table.objective and not each.words for each in (*space.discrete, *space.continuous)):
        raise InputError(f"{table.objective} is not one number. Take a measure, or one entry of a list.")
    if not table.constraints:
        raise InputError(f"{table.objective} is a variable, so needs a constraint to hold it back from its bound.")
    return family.with_objective(table.objective)
