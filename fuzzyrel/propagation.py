"""From fuzzy parameters to a fuzzy measure, by the extension principle."""

import warnings
from collections.abc import Callable, Mapping
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from fuzzyrel.alpha_cuts.objective import Objective
from fuzzyrel.alpha_cuts.search import CutSearch
from fuzzyrel.alpha_cuts.table import FIRST_LEVELS, CutTable, tabulate
from fuzzyrel.membership import FuzzyMeasure
from fuzzyrel.numbers import FuzzyNumber, check_levels
from relmodels import InputError, System
from relmodels.aliases import TensorLike
from relmodels.core.defaults import warning_once
from relmodels.core.formula import Formula
from relmodels.errors import quote
from relmodels.measures import exact_key
from relmodels.parameters import Array, merge_arguments

DEFAULT_LEVELS = tuple(level / 10 for level in range(11))

_SLACK = 30.0  # in the table of an expensive measure


class ConvergenceWarning(UserWarning):
    """A search for the end of a cut did not come to rest, so the cut may be too narrow."""


@warning_once()
def propagate(
    system: System | Callable[..., TensorLike],
    measure: str | None = None,
    /,
    *,
    alpha: ArrayLike = DEFAULT_LEVELS,
    t: object = None,
    parameters: Mapping[str, object] | None = None,
    **values: object,
) -> FuzzyMeasure:
    """A measure's cuts: at each level, its least and greatest value over the box of the parameters' cuts.

    Parameters
    ----------
    system, measure
        A model and the name of one of its measures; or, alone, a function of PyTensor scalars.
    alpha
        The levels to show. Yager's index and the membership function do not depend on them.
    t
        The measure's argument, or a sequence of them.
    parameters, **values
        Each a fuzzy number, a plain one, or a distribution or list of those. One left out takes the model's default.

    Examples
    --------
    >>> from fuzzyrel import Trapezoid, propagate
    >>> product = propagate(lambda x: x * (1 - x), alpha=[1], x=Trapezoid(0.2, 0.2, 0.9, 0.9))
    >>> print(product.lower.round(6), product.upper.round(6))
    [0.09] [0.25]
    """
    system, measure, given = as_system(system, measure, merge_arguments(parameters, values))
    levels = np.atleast_1d(check_levels(alpha))
    if levels.ndim > 1 or not len(levels):
        raise InputError("alpha must be a flat list of one level or more.")
    name, times = system.parse_measure(measure, t)
    keys = [name] if times is None else [exact_key(name, float(time)) for time in np.atleast_1d(times)]
    if not keys:
        raise InputError("t must hold one time or more.")
    tables = [cut_table(system, key, levels, given) for key in keys]
    is_band = np.ndim(times) > 0
    result = FuzzyMeasure.from_tables(
        levels, tables, name=name if is_band else system.measure_key(keys[0]), times=times if is_band else None
    )
    if not result.converged:
        message = f"the search for the cuts of {name} did not converge, so they may be too narrow."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return result


def as_system(
    system: object, measure: str | None, given: Mapping[str, object]
) -> tuple[System, str, dict[str, object]]:
    """A model or a function as a system in the form that the values need, its measure, and the values by flat name."""
    if not isinstance(system, System):
        if not callable(system) or measure is not None:
            raise InputError(f"propagate takes a model and a measure, or a function alone, not {quote(system)}.")
        system, measure = Formula(system, given), "value"
    if measure is None:
        raise InputError('name the measure after the model, as in propagate(model, "mttf", ...).')
    system, given = system.specialise(given)
    return system, measure, given


def cut_table(system: System, measure: str, shown: Array, given: Mapping[str, object]) -> CutTable:
    """The table of one measure, written with its argument."""
    fuzzy, crisp = sort_inputs(system, measure, given)
    if not fuzzy:
        only = system.evaluate(measure, parameters=crisp)
        return tabulate(lambda levels: np.full((len(levels), 2), only), shown)
    objective = Objective.of(system, measure, sizes_of(fuzzy), crisp)
    thorough = objective.effort.thorough
    anchors = np.concatenate([FIRST_LEVELS, shown]) if thorough else FIRST_LEVELS[::8]
    search = CutSearch(objective, list(fuzzy.values()), anchors)
    bends = np.unique(np.concatenate([number.bends for number in fuzzy.values()]))
    table = tabulate(search, shown, bends, 1.0 if thorough else _SLACK)
    points, status = search.ends(table.levels)
    at = dict(zip(fuzzy, np.moveaxis(points, -1, 0), strict=True))
    return table._replace(converged=table.converged and "not_converged" not in status, status=status, at=at)


def cut_ends(system: System, measure: str, levels: Array, given: Mapping[str, object]) -> tuple[Array, bool]:
    """The lower and upper end at only these rising levels, as two columns; and whether the search converged."""
    fuzzy, crisp = sort_inputs(system, measure, given)
    if not fuzzy:
        return np.full((len(levels), 2), system.evaluate(measure, parameters=crisp)), True
    search = CutSearch(Objective.of(system, measure, sizes_of(fuzzy), crisp), list(fuzzy.values()), levels)
    return search(levels), "not_converged" not in search.ends(levels).status


def sizes_of(numbers: Mapping[str, FuzzyNumber]) -> dict[str, float]:
    return {name: float(np.abs(number.cut(0.0)).max()) for name, number in numbers.items()}


def number_table(number: FuzzyNumber, shown: Array) -> CutTable:
    """The table of a fuzzy parameter itself."""
    return tabulate(lambda levels: np.stack(number.cut(levels), axis=-1), shown, number.bends)


def sort_inputs(
    system: System, measure: str, given: Mapping[str, object]
) -> tuple[dict[str, FuzzyNumber], dict[str, object]]:
    """The fuzzy numbers that the measure depends on, and the plain numbers; all checked for range."""
    fuzzy, crisp = {}, {}
    for name, value in given.items():
        parameter = system.parameter(name)
        if isinstance(value, FuzzyNumber):
            low, high = parameter.check(np.array(value.cut(0.0)))
            if low == high:
                crisp[name] = low
            elif name in system.required_parameters(measure):
                fuzzy[name] = value
        elif isinstance(value, list | tuple) or np.ndim(cast("ArrayLike", value)):
            hint = " For draws beside fuzzy numbers, call propagate_hybrid." if isinstance(value, np.ndarray) else ""
            raise InputError(f"{name} must be one number or a fuzzyrel.Trapezoid, not {quote(value)}.{hint}")
        else:
            crisp[name] = parameter.check(value)
    return fuzzy, crisp
