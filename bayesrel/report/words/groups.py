"""The groups of a partially pooled study, for their table and their plot."""

import math
from dataclasses import replace
from typing import NamedTuple

from bayesrel.report.words.quantities import QuantityView, measures_of, parameters_of
from bayesrel.results.record import Group
from bayesrel.results.result import Result


class Pooled(NamedTuple):
    """A pooled parameter, as a `new` group has it and as each known group does."""

    new: QuantityView
    groups: dict[str, QuantityView]


def pooled(result: Result) -> list[Pooled]:
    found = []
    for new in parameters_of(result):
        groups = {
            name: replace(new, quantity=group.parameters[new.name])
            for name, group in result.record.groups.items()
            if new.name in group.parameters
        }
        if groups:
            found.append(Pooled(new, groups))
    return found


def group_rows(result: Result) -> list[list[str]]:
    """Under the header, each group's medians with their intervals; then the fleet's average, and a new group's."""
    groups = dict(sorted(result.record.groups.items(), key=lambda item: _rank(item[1])))
    columns = [["group", *groups, "the fleet's average", "a new group"]]
    for new, own in pooled(result):
        columns.append(["data", *(own[name].evidence if name in own else "no data" for name in groups), "", ""])
        columns.append([new.name, *(_cell(own.get(name, new)) for name in groups), "", _cell(new)])
    for new in measures_of(result):
        cells = [_cell(replace(new, quantity=group.measures[new.name])) for group in groups.values()]
        columns.append([new.name, *cells, _average_cell(new), _cell(new)])
    return [list(row) for row in zip(*columns, strict=True)]


def _rank(group: Group) -> float:
    quantities = [*group.parameters.values(), *group.measures.values()]
    return next((each.estimates["rank"] for each in quantities if "rank" in each.estimates), math.inf)


def _average_cell(measure: QuantityView) -> str:
    if "fleet_average" not in measure.estimates:
        return ""
    return f"{measure.text('fleet_average', 'median', like='eti')} ({measure.text('fleet_average', 'eti')})"


def _cell(quantity: QuantityView) -> str:
    return f"{quantity.text('bayes', 'median', like='hdi')} ({quantity.text('bayes', 'hdi')})"
