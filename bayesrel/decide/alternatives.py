"""Named courses of action, compared on the same draws."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from bayesrel.decide.beliefs import Setting
from bayesrel.decide.courses import Courses
from bayesrel.decide.outcomes import Outcome, ranked
from bayesrel.decide.space import Family
from bayesrel.decide.tables import Change
from bayesrel.inference.summary import ROUNDING
from relmodels import InputError
from relmodels.errors import located, quote


def setting_of(family: Family, changes: Mapping[str, Any], known: Collection[str]) -> Setting:
    """`known` are the parameters that have a value to change."""
    options: dict[str, Any] = {}
    parameters: dict[str, Change] = {}
    for name, change in changes.items():
        with located(name):
            if found := family.option(name):
                option, entry = found
                old = options.get(option, family.options[option])
                is_changed = isinstance(old, list) and entry is not None
                options[option] = (
                    [_option(each, change) if i == entry else each for i, each in enumerate(old)]
                    if is_changed
                    else _option(old, change)
                )
            else:
                parameters |= _parameters(family, name, change, known)
    design = {name: _shown(change) for name, change in changes.items() if not family.option(name)}
    system = family.plan(options)()
    for name in parameters:
        system.parameter(name)
    return Setting(system, parameters, {key: system.structure.get(key, each) for key, each in options.items()} | design)


def _shown(change: Any) -> Any:
    return change.model_dump(exclude_defaults=True) if isinstance(change, Change) else change


def _option(old: Any, change: Any) -> Any:
    if isinstance(old, list) and not isinstance(change, list):
        return [_option(each, change) for each in old]
    if isinstance(change, Change) and isinstance(old, str | bool | dict):
        raise InputError("it is no number, so takes a new value and not `times` or `plus`.")
    new = change.of(old) if isinstance(change, Change) else change
    return int(new) if isinstance(old, int) and isinstance(new, float) and new.is_integer() else new


def _parameters(family: Family, name: str, change: Any, known: Collection[str]) -> dict[str, Change]:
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
    return {each: Change(times=0, plus=value) for each, value in zip(names, values, strict=True)}


def compare(courses: Courses, named: Mapping[str, Outcome], current: Outcome | None) -> list[dict[str, Any]]:
    """From best to worst by the decision's criterion."""
    with located("criterion"):
        places, criterion = range(len(courses.goal.aims)), courses.table.criterion
        tried = ranked([[courses.score(each, place, criterion) for place in places] for each in named.values()])
    found = [
        {
            "name": name,
            **courses.figures(outcome),
            "value": float(courses.goal.objective.measure(loss)),
            "admissible": not violation,
            "probability_best": chance,
            **({"gain": courses.gain(outcome, current)} if current else {}),
        }
        for (name, outcome), loss, violation, chance in zip(
            named.items(), tried.loss, tried.violation, _chances_of_being_best([*named.values()]), strict=True
        )
    ]
    return [found[row] for row in tried.order()]


def _chances_of_being_best(outcomes: list[Outcome]) -> list[float]:
    """In each draw the best is among those whose limits hold in it, if any do. Those that tie share the draw."""
    is_met = np.array([each.is_met() for each in outcomes])
    losses = np.where(is_met, [each.badness[0] for each in outcomes], np.inf)
    wins = is_met & np.isclose(losses, losses.min(axis=0), rtol=ROUNDING, atol=0)
    return (wins / np.maximum(wins.sum(axis=0), 1)).mean(axis=1).tolist()
