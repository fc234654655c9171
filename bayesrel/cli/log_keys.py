"""The text of a log's flags as the values of its keys."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from bayesrel.logs.advice import SIGNS
from relmodels.errors import InputError, quote

_OPERATORS = {sign: name for name, sign in SIGNS.items()}
_FORMS: Mapping[str, Mapping[str, object]] = {
    "factor": {"factor": True},
    "log": {"transform": "log"},
    **{unit: {"transform": "arrhenius", "unit": unit} for unit in ("celsius", "kelvin", "fahrenheit")},
}
_LISTS = ("ended", "down", "up", "exact", "feeds", "pooled", "cumulative", "measures", "targets")


def log_keys(flags: Mapping[str, Any]) -> dict[str, object]:
    """`flags` are those that were given, with a list for each that may be repeated."""
    keys = dict(flags)
    if "columns" in keys:
        parts = [part for each in keys["columns"] for part in re.split(r",\s*(?=\w+=)", each)]
        keys["columns"] = dict(_pairs("--columns", parts))
    for key in {"where", "planned"} & keys.keys():
        keys[key] = _conditions(f"--{key}", keys[key])
    if "covariates" in keys:
        keys["covariates"] = [_covariate(part.strip()) for each in keys["covariates"] for part in each.split(",")]
    if "scenario" in keys:
        keys["scenario"] = _scenario(keys["scenario"], keys.get("covariates", []))
    if "window" in keys:
        keys["window"] = _window(keys["window"])
    if forecast := _forecast(keys):
        keys["forecast"] = forecast
    for name, text in _pairs("--set", keys.pop("others", [])):
        key = name.replace("-", "_")
        keys[key] = _added(key, keys[key], _toml_value(text)) if key in keys else _toml_value(text)
    return keys


def _forecast(keys: dict[str, Any]) -> dict[str, Any]:
    """Takes the flags of a forecast out of `keys`."""
    names = {"forecast": "horizon", "forecast_units": "units", "service_level": "service_level"}
    table = {key: keys.pop(flag) for flag, key in names.items() if flag in keys}
    if keys.pop("no_replace", False):
        table["replace"] = False
    if table and "horizon" not in table:
        raise InputError("--forecast-units, --no-replace and --service-level need --forecast HORIZON.")
    if "horizon" in table:
        table["horizon"] = _toml_value(table["horizon"])
    return table


def _pairs(flag: str, texts: Iterable[str]) -> list[tuple[str, str]]:
    for text in texts:
        if "=" not in text:
            raise InputError(f"{flag} takes a name and a value with = between them, not {quote(text)}.")
    return [(name.strip(), value.strip()) for name, _, value in (text.partition("=") for text in texts)]


def _covariate(text: str) -> dict[str, object]:
    """A colon that no known word follows is part of the header."""
    column, _, form = text.rpartition(":")
    if column and form in _FORMS:
        return {"column": column, **_FORMS[form]}
    if column and form == "arrhenius":
        raise InputError(f"--covariates: give the temperature's unit, as in {quote(f'{column}:celsius')}.")
    return {"column": text}


def _scenario(texts: Iterable[str], covariates: Iterable[Mapping[str, object]]) -> dict[str, object]:
    values = {name: _number_or_text(text) for name, text in _pairs("--scenario", texts)}
    if "time" in values and all(each["column"] != "time" for each in covariates):
        return {"time": values.pop("time"), "covariates": values}
    return {"covariates": values}


def _number_or_text(text: str) -> float | str:
    return float(text) if re.fullmatch(r"-?\d+\.?\d*(?:e[+-]?\d+)?", text) else text


def _conditions(flag: str, texts: Iterable[str]) -> dict[str, object]:
    found: dict[str, Any] = {}
    for text in texts:
        # A header or a value may itself hold < or >, as in "Size=>10 kW", so the first = decides where there is one.
        parts = re.fullmatch(
            r"([^=]*?)([!<>]?=)(.*)" if "=" in text else r"([^<>]*)([<>])(?![<>])(.*)", text, re.DOTALL
        )
        if not parts or not parts[1].strip():
            raise InputError(f"{flag} takes a header, then =, !=, >, >=, < or <=, and then a value, not {quote(text)}.")
        header, value = parts[1].strip(), parts[3].strip()
        operand = [value] if parts[2] in ("=", "!=") else value
        condition = operand if parts[2] == "=" else {_OPERATORS[parts[2]]: operand}
        if header in found and isinstance(found[header], list) != isinstance(condition, list):
            raise InputError(
                f"{flag}: for {quote(header)}, give either the values to keep with =, or other conditions."
            )
        if isinstance(condition, dict) and found.get(header, {}).keys() & (condition.keys() - {"not"}):
            raise InputError(f"{flag}: {quote(header + parts[2])} is given twice.")
        found[header] = _merged(found[header], condition) if header in found else condition
    return found


def _window(edges: list[str]) -> str | list[float | str]:
    if len(set(edges)) == 1 and edges[0].replace("-", "_") == "per_unit":
        return "per_unit"
    edges = [re.sub(r"^((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)$", r"\1-\2-\3", edge) for edge in edges]
    return [_number_or_text(edge) for edge in edges]


def _toml_value(text: str) -> object:
    """Text that is no TOML value stands for itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _added(key: str, old: object, new: object) -> object:
    """A list or a table that is set again grows. Any other value is replaced."""
    if key in ("where", "planned") or (key in _LISTS and not isinstance(new, bool)):
        return _merged(old, new)
    return old | new if isinstance(old, dict) and isinstance(new, dict) else new


def _merged(old: object, new: object) -> object:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merged(old[key], each) if key in old else each for key, each in new.items()}
    return [*(old if isinstance(old, list) else [old]), *(new if isinstance(new, list) else [new])]
