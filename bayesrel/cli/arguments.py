"""A model and its settings, as the command line gives them."""

import re
import tomllib
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from bayesrel.study.amounts import Amounts
    from bayesrel.study.study import Study
    from relmodels import System

_SETTING = re.compile(r"\s*([\w.\[\]-]+)\s*=(.*)", re.DOTALL)

time_unit_option = click.option(
    "--time-unit",
    metavar="UNIT",
    help='Of plain numbers and results. A value may then have its own: "2 days".',
)


def split_settings(arguments: Iterable[str]) -> tuple[list[str], dict[str, object]]:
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


def _value(text: str) -> object:
    """A number, true or false, a list or table as in TOML, or else text."""
    try:
        return tomllib.loads(f"value = {text}")["value"] if text.startswith(("[", "{")) else float(text)
    except (ValueError, RecursionError):
        return {"true": True, "false": False}.get(text.lower(), text)


def with_families(settings: Mapping[str, object]) -> dict[str, object]:
    """``life.dist=gamma life.shape=2`` as ``life={dist="gamma", shape=2}``."""
    families = [name.removesuffix(".dist") for name in settings if name.endswith(".dist")]
    values = {name: value for name, value in settings.items() if name.rpartition(".")[0] not in families}
    for name in families:
        values[name] = {
            key.rpartition(".")[2]: value for key, value in settings.items() if key.rpartition(".")[0] == name
        }
    return values


def choose_system(
    model: str, settings: Mapping[str, object], units: "Amounts | None" = None
) -> tuple["System", dict[str, object]]:
    """The system that a catalogue name or a file gives, and the values of its parameters by flat name."""
    units = units or time_units(None)
    system, values = _choose_system(model, units.values(settings, ""))
    units.check(system)
    return system, values


def time_units(flag: str | None) -> "Amounts":
    """What converts the times that a command is given, to the unit of its `time_unit_option`."""
    from bayesrel.study.amounts import Amounts

    return Amounts(flag, advice="name that of the results and of plain numbers, as in --time-unit hour.")


def study_with_units(file: str, flag: str | None) -> tuple["Study", "Amounts"]:
    """A study, and what converts a command's times to its unit."""
    from bayesrel.study.amounts import Amounts
    from bayesrel.study.study import Study

    if flag is not None:
        raise click.UsageError("--time-unit is for a model. A study has its own time_unit.")
    study = Study(file)
    return study, Amounts(study.plan.table.time_unit)


def time_of(flag: str, text: str | None, units: "Amounts") -> float | None:
    """The value of an option that is a time."""
    if text is None:
        return None
    if not isinstance(time := units.time(_value(text), flag), float):
        raise click.BadParameter(f'{text!r} is no time such as 8760 or "1 year".', param_hint=flag)
    return time


def _choose_system(model: str, settings: Mapping[str, object]) -> tuple["System", dict[str, object]]:
    import relmodels
    from relmodels.catalogue import describe

    if model not in relmodels.names() and Path(model).suffix:
        return _from_file(model, dict(settings))
    options = describe(model).structure.model_fields
    system = relmodels.get(model, **{key: value for key, value in settings.items() if key in options})
    return system.specialise(with_families({key: value for key, value in settings.items() if key not in options}))


def _from_file(model: str, settings: dict[str, object]) -> tuple["System", dict[str, object]]:
    """Commas join the files of one model. A PRISM file's constants are settings, as are `top` and `down` by name."""
    import relmodels
    from relmodels.io.model_file import PRISM_SUFFIXES

    files = [model] if Path(model).exists() else model.split(",")
    top, down = (str(settings.pop(key)) if isinstance(settings.get(key), str) else None for key in ("top", "down"))
    if Path(model).suffix.lower() in PRISM_SUFFIXES:
        system = relmodels.load(files, constants=settings, top=top, down=down)
        return system, {key: value for key, value in settings.items() if key in system.parameters}
    return relmodels.load(files, top=top, down=down).specialise(with_families(settings))


def check_names(system: "System", values: Iterable[str]) -> None:
    from relmodels.errors import InputError, unknown

    for name in values:
        if name not in system.parameters:
            hint = ' A time is written with its measure: "reliability(t=720)".' if name == "t" else ""
            raise InputError(unknown("parameter or option", name, [*system.parameters, *system.structure]) + hint)


def show_defaults(system: "System", needed: Iterable[str], given: Collection[str]) -> None:
    from bayesrel.report.layout import printable, wrap
    from bayesrel.report.words.setting import toml_value

    defaults = {**system.structure, **{name: system.parameters[name].default for name in needed}}
    known = {*given, "parts", *system.traits.stated}
    if taken := [f"{name}={toml_value(value)}" for name, value in defaults.items() if name not in known]:
        click.echo(printable(wrap(", ".join(taken), "Defaults used: ")), err=True)
