"""The effect of a covariate: a factor, with a coefficient for each level but the first, or a number.

Each column of the design is centred and scaled, so that no prior depends on a covariate's unit.
"""

from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import StrictBool, model_validator

from bayesrel.inference.coefficient import Coefficient, Derived
from bayesrel.inference.priors import Normal
from bayesrel.inference.terms.term import PRIOR_SD, Effect
from bayesrel.inference.transforms import REAL
from bayesrel.logs.evidence import Covariate
from relmodels.errors import InputError, listing, quote, unknown
from relmodels.parameters import Array
from relmodels.schema import Table, one_of

MAX_LEVELS = 50

_KELVIN_PER_EV = 11_605.0
_PER = {None: "each unit of it", "log": "each unit of its log", "arrhenius": "11,605 / kelvin, in eV"}
_TO_KELVIN = {"celsius": (1.0, 273.15), "kelvin": (1.0, 0.0), "fahrenheit": (5 / 9, 459.67 * 5 / 9)}


class CovariateTable(Table):
    """Parameters whose tables are `shared` under one label have one coefficient."""

    column: str
    shared: str | None = None
    factor: StrictBool | None = None
    transform: Annotated[str, one_of("transform", "log", "arrhenius")] | None = None
    unit: Annotated[str, one_of("unit of temperature", *_TO_KELVIN)] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.transform == "arrhenius") != (self.unit is not None):
            raise InputError(f'transform = "arrhenius" goes with a `unit`, one of {listing(_TO_KELVIN)}.')
        if self.factor and self.transform:
            raise InputError("a factor takes no transform.")
        return self

    def transformed(self, values: Array) -> Array:
        if self.transform is None:
            return values
        slope, offset = _TO_KELVIN[self.unit] if self.unit else (1.0, 0.0)
        if (values * slope + offset <= 0).any():
            least = "absolute zero" if self.unit else "0"
            raise InputError(f"the {self.transform} transform needs values above {least}, not {values.min():g}.")
        return _KELVIN_PER_EV / (values * slope + offset) if self.unit else np.log(values)


def covariate_effect(
    table: CovariateTable, parameter: str, of: str, seen: Covariate, events: Array, exposure: Array, weights: Array
) -> Effect:
    """`of` says what the coefficients act on. `events`, `exposure` and `weights` are by record."""
    is_text = bool(np.isnan(seen.numbers).any())
    if is_text and (table.factor is False or table.transform):
        raise InputError(f"{quote(seen.labels[np.isnan(seen.numbers)][0])} is not a number.")
    if is_text and table.factor is None and not np.isnan(seen.numbers).all():
        raise InputError(
            f"it holds numbers, and also {quote(seen.labels[np.isnan(seen.numbers)][0])}. Correct that, or set "
            "factor = true."
        )
    if is_text or table.factor:
        return _of_factor(table, parameter, of, seen, events, weights)
    return _of_number(table, parameter, of, seen.numbers, exposure, weights)


def _coefficient(
    table: CovariateTable, parameter: str, of: str, meaning: str, sd: float
) -> tuple[Coefficient, Derived]:
    """The effect `of` a column or a level, as it is sampled and as it is reported."""
    name, owner = f"{parameter}.effect[{of}]", f"shared:{table.shared}" if table.shared else parameter
    scaled = Coefficient(f"{owner}.effect[{of}]:scaled", Normal(0.0, PRIOR_SD), start=0.0, is_internal=True)
    prior = Normal(0.0, PRIOR_SD / sd)
    return scaled, Derived(name, REAL, lambda values: values[scaled.name] / np.float64(sd), meaning, prior=prior)


def _of_number(
    table: CovariateTable, parameter: str, of: str, numbers: Array, exposure: Array, weights: Array
) -> Effect:
    values, seen, column = table.transformed(numbers), numbers[weights > 0], quote(table.column)
    if not np.ptp(seen):
        raise InputError(f"it is {seen[0]:g} throughout, so its effect cannot be estimated.")
    mean = float(np.average(values, weights=weights))
    sd = float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))
    # By exposure alone, so that competing modes, whose events differ, are all at one value.
    usual, least, most = float(np.average(numbers, weights=exposure)), seen.min(), seen.max()

    def row(stated: str | float | None) -> Array:
        if isinstance(stated, str):
            raise InputError(f"its values are numbers, but the scenario gives {quote(stated)}.")
        return (table.transformed(np.array([usual if stated is None else float(stated)])) - mean) / sd

    def doubts(stated: str | float | None) -> list[tuple[str, str]]:
        if stated is None:
            message = f"the scenario gives no {column}, so {parameter} is at its mean in the log, {usual:.4g}."
            return [("scenario_assumed", f"{message} State it under [scenario].")]
        if least <= stated <= most:
            return []
        message = f"the scenario's {column} of {stated:g} lies outside the log's {least:g} to {most:g}"
        return [("extrapolated", f"{message}, so {parameter} there rests on the form of the effect.")]

    meaning = f"effect of {table.column} on the log of the {of}, for {_PER[table.transform]}"
    scaled, reported = _coefficient(table, parameter, table.column, meaning, sd)
    return Effect(table.column, [scaled], [reported], ((values - mean) / sd)[:, None], row, doubts, table.transform)


def _of_factor(
    table: CovariateTable, parameter: str, of: str, seen: Covariate, events: Array, weights: Array
) -> Effect:
    column, (codes, spellings) = table.column, pd.factorize(seen.labels)
    keys = [_level(each) for each in spellings]
    observed = np.bincount(codes, weights, len(keys)) > 0
    levels = sorted({key for key, is_seen in zip(keys, observed, strict=True) if is_seen})
    names = [spellings[keys.index(level)] for level in levels]
    if not 1 < len(levels) <= MAX_LEVELS:
        raise InputError(f"it has {len(levels):,} levels ({listing(names)}), and a factor needs 2 to {MAX_LEVELS}.")
    indicators = np.array([[key == level for level in levels] for key in keys], dtype=float)[codes]
    shares = np.average(indicators, axis=0, weights=weights)
    empty = [name for name, count in zip(names, events @ indicators, strict=True) if not count]

    def row(stated: str | float | None) -> Array:
        if stated is not None and _level(str(stated)) not in levels:
            raise InputError(f"in the scenario, {unknown('level', stated, names)}")
        chosen = np.eye(len(levels))[0 if stated is None else levels.index(_level(str(stated)))]
        return np.asarray(chosen - shares)[1:]

    def doubts(stated: str | float | None) -> list[tuple[str, str]]:
        found = []
        if stated is None:
            message = f"the scenario gives no {quote(column)}, so {parameter} is at its reference level"
            found.append(("scenario_assumed", f"{message}, {quote(names[0])}. State it under [scenario]."))
        if empty:
            message = (
                f"{parameter} has no events where {quote(column)} is {listing(empty)}, so the data only bound it "
                "there: the effect depends on its prior, and has no asymptotic interval."
            )
            found.append(("zero_events", message))
        return found

    pairs = [
        _coefficient(table, parameter, f"{column}={name}", f"effect on the log of the {of}, against {names[0]}", 1.0)
        for name in names[1:]
    ]
    scaled, reported = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    return Effect(column, scaled, reported, (indicators - shares)[:, 1:], row, doubts, levels=names)


def _level(label: str) -> tuple[float, str]:
    """A level as it is compared and sorted: numbers by size, and then text in any case and spacing."""
    try:
        number = float(label)
    except ValueError:
        number = np.nan
    return (number, "") if np.isfinite(number) else (np.inf, " ".join(label.casefold().split()))
