"""Structure options that a study leaves to its decision."""

from collections.abc import Mapping
from typing import Any

from bayesrel.decisions.tables import combinations
from bayesrel.logs.log import Log
from bayesrel.study.log_targets import SYSTEM
from bayesrel.study.tables import StudyTable
from relmodels import InputError, catalogue
from relmodels.errors import listing


def filled(table: StudyTable) -> tuple[Any, list[str]]:
    """The model with some valid value for each option that only `over` names, and those options.

    A list must still be stated, since nothing else says how long it is.
    """
    model = table.model
    if not (table.decision and isinstance(model, Mapping) and model.get("name") in catalogue.names()):
        return model, []
    structure = catalogue.describe(model["name"]).structure
    single = [key for key, each in structure.model_fields.items() if not isinstance(each.default, list)]
    left = {key: bounds for key, bounds in table.decision.over.items() if key in single and key not in model}
    if left and any(map(_is_read_through_model, table.logs)):
        raise InputError(
            f"state {listing(left)} as it was while the log was kept, since the rates are read through it."
        )
    stated = {key: value for key, value in model.items() if key != "name"}
    for values in combinations(left):
        try:
            structure.parse(stated | values)
        except InputError:
            continue
        return {**model, **values}, list(left)
    return {**model, **next(combinations(left))}, list(left)


def _is_read_through_model(log: Log) -> bool:
    return log.kind in ("states", "inspections") or getattr(log, "parameter", None) == SYSTEM
