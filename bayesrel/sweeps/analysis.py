"""`bayesrel.sweep`."""

import contextlib
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

from bayesrel.diagnostics import Diagnostic, warning
from bayesrel.results.result import Result
from bayesrel.study.amounts import MEAN_TIME, Amounts
from bayesrel.study.plan import StudySource
from bayesrel.study.study import Study
from bayesrel.sweeps.evaluation import Known, Named, Points, Source
from bayesrel.sweeps.fitted import Fitted
from bayesrel.sweeps.grid import TIME, Grid, Structure, names_of
from bayesrel.sweeps.table import Layout, Sweep
from relmodels import InputError, System, accuracy
from relmodels.aliases import Array
from relmodels.core.defaults import warning_once
from relmodels.errors import listing, located
from relmodels.measures import measure_key, split_measure_key
from relmodels.parameters import merge_arguments


class SweepWarning(UserWarning):
    """A sweep has a warning, which is also in its `notes`."""


@warning_once()
def sweep(
    source: System | StudySource | Study | Result,
    /,
    over: Mapping[str, object],
    measures: Sequence[str] | str | None = None,
    *,
    parameters: Mapping[str, object] | None = None,
    **values: object,
) -> Sweep:
    """Measures over a grid of parameters, times and structure options.

    Parameters
    ----------
    source
        A system or a catalogue model's name; or a study, as `run` takes it, or its `Result`.
    over
        Each variable's values. It is a parameter, a structure option, or ``"t"`` for the measures that take a time
        and are written without one. The last variable changes fastest.
    measures
        By default the study's own, or a system's MTTF and availability; over ``"t"``, its reliability.
    parameters, **values
        A value for any other parameter, or beside a model's name for a structure option. For a study, a number
        replaces what the study knows of that parameter.

    Returns
    -------
    Sweep
        A DataFrame with a row for each combination, and a column for each variable and each measure. For a study that
        is the posterior median. Beside it, ``NAME_lower`` and ``NAME_upper`` are the equal-tailed credible interval,
        and ``NAME_core_lower``, ``NAME_support_upper`` and so on are the fuzzy cuts at 1 and 0.

    Examples
    --------
    >>> import bayesrel
    >>> bayesrel.sweep("repairable_unit", {"failure_rate": [1, 3]}, repair_rate=1)
       failure_rate      mttf  availability
    0             1  1.000000          0.50
    1             3  0.333333          0.25
    """
    swept = source_of(source, merge_arguments(parameters, values), over)
    units = Amounts(swept.time_unit if isinstance(swept, Fitted) else None, advice="sweep a study, which has one.")
    if isinstance(measures, str | list | tuple):
        measures = [units.measure(each, "measures") for each in ([measures] if isinstance(measures, str) else measures)]
    over = units.variables(over, swept.conditions)
    units.check(swept.system)
    table = tabulate(swept, over, measures)
    for note in table.notes:
        if note.level == "warning":
            warnings.warn(note.message, SweepWarning, stacklevel=3)  # past the decorator
    return table


def source_of(source: System | StudySource | Study | Result, values: Mapping[str, object], over: object) -> Source:
    if not isinstance(over, Mapping) or not over or not all(isinstance(name, str) for name in over):
        raise InputError('over must give the values of one variable or more, as in {"failure_rate": [0.1, 0.2]}.')
    for name in values.keys() & {each.removesuffix(f".{MEAN_TIME}") for each in over}:
        raise InputError(f"{name} is given twice: in `over` and by itself.")
    found: Known | Fitted
    if isinstance(source, System):
        found = Known(source, values)
    elif isinstance(source, str) and not Path(source).suffix:
        found = Named(source, values, over)
    elif isinstance(source, Result):
        found = Fitted(source, list(source.record.measures), values)
    else:
        found = Fitted.of_study(source, values, over)
    _check_numbers(found.system.specialise({}, found.values)[0], found.values)
    return found


def _check_numbers(system: System, values: Mapping[str, object]) -> None:
    for name, value in values.items():
        if name == TIME and name not in system.parameters:
            raise InputError('give the times in `over`, or write one with its measure: "reliability(t=720)".')
        if system.parameter(name).check(value).ndim:
            raise InputError(f"{name} takes one number here. To vary it, give its values in `over`.")


def tabulate(source: Source, over: Mapping[str, object], measures: Sequence[str] | str | None) -> Sweep:
    """As `sweep`, with its warnings only in the table's notes."""
    grid = Grid(source.system, over, source.restructured, source.conditions)
    structures = grid.structures()
    keys = _keys(source, grid, measures)
    columns: dict[str, Array] = {}
    points_of_grid = grid.points
    notes, used = list[Diagnostic](), set[str]()
    valid = [(each, each.system) for each in structures if isinstance(each.system, System)]
    for structure, system in valid:
        with located(f"with {structure}") if grid.outer else contextlib.nullcontext():
            batched = {name: each for name, each in points_of_grid.items() if name in names_of(system)}
            system = system.specialise({}, [*batched, *source.values])[0]
            conditions = {name: each for name, each in structure.settings.items() if name in grid.conditions}
            for key in keys:
                points = Points(
                    structure.values, batched, grid.times if _takes_times(system, key) else None, conditions
                )
                with accuracy.collecting() as rough:
                    found = source.columns(system, key, points, 1 / (len(valid) * len(keys)))
                for suffix, values in found.items():
                    if key + suffix not in columns:
                        columns[key + suffix] = grid.blank()
                    columns[key + suffix][structure.place] = values
                notes += [_rough(key, each.cause) for each in rough]
                used.update(name for each in system.required_parameters(key) for name in (each, each.partition("[")[0]))
                if points.times is not None:
                    used.add(TIME)
            caveats = system.caveats([split_measure_key(key)[0] for key in keys])
            notes += [warning(code, message) for code, message in caveats.items()]
    notes += [*source.notes, *_on_grid(grid, structures, keys, used)]
    distinct = list({note.message: note for note in notes}.values())
    layout = Layout(tuple(grid.variables), tuple(keys), source.interval)
    return Sweep.of(grid.variables, {name: grid.in_order(each) for name, each in columns.items()}, layout, distinct)


def _keys(source: Source, grid: Grid, measures: Sequence[str] | str | None) -> list[str]:
    if measures is None and grid.times is not None:
        measures = ["reliability"]
    elif measures is None:
        measures = source.usual_measures
    elif isinstance(measures, str):
        measures = [measures]
    if not isinstance(measures, list | tuple) or not measures:
        raise InputError('name the measures in a list, such as ["mttf", "reliability(t=720)"].')
    keys = list(dict.fromkeys(measure_key(*split_measure_key(each)) for each in measures))
    for name in grid.variables.keys() & set(keys):
        raise InputError(f"{name} is a variable, so cannot be a measure too.")
    return keys


def _takes_times(system: System, key: str) -> bool:
    """An unknown measure is refused here."""
    name, written = split_measure_key(key)
    system.required_parameters(name)
    return written is None and system.measures[name].takes_t


def _rough(key: str, cause: str) -> Diagnostic:
    return warning("approximation_rough", f"{key} may miss its stated accuracy: {cause}")


def _on_grid(grid: Grid, structures: Sequence[Structure], keys: Sequence[str], used: set[str]) -> list[Diagnostic]:
    notes = []
    if invalid := [each for each in structures if isinstance(each.system, InputError)]:
        message = (
            f"{len(invalid):,} of {len(structures):,} combinations of the options give no model, so their rows are "
            f"empty. With {invalid[0]}: {invalid[0].system}"
        )
        notes.append(warning("sweep_rows_empty", message))
    varied = [*grid.batched, *([] if grid.times is None else [TIME])]
    if idle := [name for name in varied if name not in used]:
        notes.append(warning("sweep_no_effect", f"{listing(keys)} cannot change with {listing(idle)}."))
    return notes
