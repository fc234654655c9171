"""A model and its settings, as the command line gives them."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from relmodels import System

_SETTING = re.compile(r"\s*([\w.-]+)\s*=(.*)", re.DOTALL)


def split_settings(arguments: Iterable[str]) -> tuple[list[str], dict[str, Any]]:
    """The plain words, and the values of the NAME=VALUE arguments."""
    words, settings = [], {}
    for argument in arguments:
        if not (match := _SETTING.fullmatch(argument)):
            words.append(argument)
        elif match[1] in settings:
            raise click.ClickException(f"{match[1]} is given twice.")
        else:
            settings[match[1]] = _value(match[2].strip())
    return words, settings


def _value(text: str) -> bool | float | str:
    try:
        return float(text)
    except ValueError:
        return {"true": True, "false": False}.get(text.lower(), text)


def choose_system(model: str, settings: Mapping[str, Any]) -> tuple["System", dict[str, Any]]:
    """The system that a catalogue name or a file gives, and the settings that are not part of its structure."""
    import relmodels
    from relmodels.catalogue import describe

    if model not in relmodels.names() and Path(model).suffix:
        return relmodels.load(model), dict(settings)
    options = describe(model).structure.model_fields
    system = relmodels.get(model, **{key: value for key, value in settings.items() if key in options})
    return system, {key: value for key, value in settings.items() if key not in options}
