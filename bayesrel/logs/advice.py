"""A log's key with its value, written as a study has it and as the command line has it."""

import datetime
import re
import shlex
from collections.abc import Mapping
from typing import Any

SIGNS = {"not": "!=", "gt": ">", "ge": ">=", "lt": "<", "le": "<="}

# The keys that have a flag of their own. The others are given by --set.
FLAGGED = (
    *("kind", "columns", "fleet_size", "window", "where", "planned", "assets", "open_ends", "blank_counts"),
    *("cumulative", "ended", "time_unit", "log_unit", "model", "dist", "parameter", "down", "up", "observed"),
    *("exact", "date_format", "decimal", "sheet", "pooling", "robust", "skip_bad_rows"),
    *("trend", "covariates", "by_mode"),
)


def setting(key: str, value: object) -> str:
    """Both forms, for a message: ``planned = { Type = "PM" } (--planned Type=PM)``."""
    return f"{key} = {toml(value)} ({' '.join(flags(key, value))})"


def flags(key: str, value: Any) -> list[str]:
    """The flags that set a key, each with its value quoted for a shell."""
    flag = f"--{key.replace('_', '-')}"
    if key not in FLAGGED or (key == "fleet_size" and isinstance(value, Mapping)):
        return [f"--set {shell_word(f'{key}={value if _is_bare(value) else toml(value)}')}"]
    if key in ("where", "planned"):
        return [f"{flag} {shell_word(text)}" for header, each in value.items() for text in _conditions(header, each)]
    if key == "columns":
        return [f"{flag} {shell_word(f'{role}={header}')}" for role, header in value.items()]
    if key == "window" and not isinstance(value, str):
        return [f"{flag} {' '.join(shell_word(_text(edge)) for edge in value)}"]
    if key == "cumulative" and not value:
        return [f"{flag} none"]
    if value is True:
        return [flag]
    return [f"{flag} {shell_word(_text(each))}" for each in _listed(value)]


def _conditions(header: str, condition: object) -> list[str]:
    if not isinstance(condition, Mapping):
        return [f"{header}={_text(each)}" for each in _listed(condition)]
    return [f"{header}{SIGNS[name]}{_text(each)}" for name, values in condition.items() for each in _listed(values)]


def _listed(value: object) -> list[object]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _is_bare(value: object) -> bool:
    return isinstance(value, str) and value not in ("true", "false") and bool(re.fullmatch(r"[A-Za-z][\w/-]*", value))


def _text(value: object) -> str:
    return value if isinstance(value, str) else toml(value)


def shell_word(text: str) -> str:
    """In double quotation marks where those are safe, since every shell takes them."""
    text = "".join(c if c.isprintable() else " " for c in text)
    if re.fullmatch(r"[\w.,:=/+@-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`\\]|!(?!=)', text) else f'"{text}"'


def toml(value: object) -> str:
    """A value on one line."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{toml_name(key)} = {toml(each)}' for key, each in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml, value))}]"
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, bool | int | float):
        return str(value).lower().removesuffix(".0")
    text = str(value).encode(errors="replace").decode()
    return '"' + "".join(map(_escaped, text)) + '"'


def _escaped(character: str) -> str:
    if character in '"\\':
        return f"\\{character}"
    return character if character.isprintable() else f"\\U{ord(character):08x}"


def toml_name(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml(key)
