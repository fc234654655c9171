"""Structure options that a study leaves to its decision."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from bayesrel.study.tables import StudyTable
from relmodels import InputError, catalogue
from relmodels.errors import listing

_MOST_TRIED = 5_000


def filled(table: StudyTable) -> tuple[Any, list[str]]:
    """The model with some valid value for each option that only `over` names, and those options.

    A list must still be stated, since nothing else says how long it is.
    """
    model = table.model
    if not (table.decision and isinstance(model, Mapping) and model.get("name") in catalogue.names()):
        return model, []
    structure = catalogue.describe(model["name"]).structure
    single = [key for key, each in structure.model_fields.items() if not isinstance(each.default, list)]
    left = {key: _values(bounds) for key, bounds in table.decision.over.items() if key in single and key not in model}
    if left and any(log.kind in ("states", "inspections") for log in table.logs):
        raise InputError(
            f"state {listing(left)} as it was while the log was kept, since the rates are read through it."
        )
    stated = {key: value for key, value in model.items() if key != "name"}
    for values in itertools.islice(itertools.product(*left.values()), _MOST_TRIED):
        try:
            structure.parse(stated | dict(zip(left, values, strict=True)))
        except InputError:
            continue
        return {**model, **dict(zip(left, values, strict=True))}, list(left)
    return {**model, **{key: values[0] for key, values in left.items()}}, list(left)


def _values(bounds: Sequence[Any]) -> Sequence[Any]:
    if isinstance(bounds[0], str | bool):
        return bounds
    return range(math.ceil(bounds[0]), math.ceil(bounds[1]) + 1)[:_MOST_TRIED]
