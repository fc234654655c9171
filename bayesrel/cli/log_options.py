"""The flags that `fit` and `init` share, as the keys of a log and its study."""

import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bayesrel.cli.arguments import split_settings, with_families

if TYPE_CHECKING:
    from bayesrel.study.drafting.draft import Draft
    from bayesrel.study.study import Study

_OPTIONS = [
    click.argument("log"),
    click.argument("settings", nargs=-1, metavar="[NAME=VALUE]..."),
    click.option(
        "--kind", metavar="KIND", help="counts, durations, recurrences, outages, events, states or inspections."
    ),
    click.option(
        "--columns", "--column", multiple=True, metavar="ROLE=HEADER", help="A column's role. Repeat it, or use commas."
    ),
    click.option(
        "--fleet-size", type=int, metavar="N", help="All the units watched, those that never failed included."
    ),
    click.option("--window", nargs=2, metavar="START END", help="When the watch began and ended: dates or numbers."),
    click.option(
        "--where", multiple=True, metavar="HEADER=VALUE", help="Keep only the rows with this value. It may be repeated."
    ),
    click.option("--time-unit", metavar="UNIT", help="The unit of the results, such as hour."),
    click.option("--log-unit", metavar="UNIT", help="The unit of the log's plain numbers, where that differs."),
    click.option("--model", metavar="MODEL", help="A catalogue name or a TOML file. By default, one repairable unit."),
    click.option("--dist", metavar="FAMILY", help="Fit weibull, lognormal, gamma or inverse_gaussian times."),
    click.option("--parameter", metavar="NAME", help="What the log feeds, such as repair_rate."),
    click.option(
        "--measure", "measures", multiple=True, metavar="NAME", help='A measure to give, such as "reliability(t=720)".'
    ),
    click.option("--down", multiple=True, metavar="LABEL", help="An event or state that means down."),
    click.option("--up", multiple=True, metavar="LABEL", help="An event that means up."),
    click.option("--observed", metavar="HOW", help="For states: continuous or visits."),
    click.option("--exact", multiple=True, metavar="STATE", help="For visits: a state whose time of entry is known."),
    click.option("--date-format", metavar="FORM", help="day_first, month_first, year_first, spreadsheet or unix."),
    click.option("--decimal", metavar="MARK", help="The decimal mark: a point or a comma."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option("--pooling", metavar="partial", help="Give each unit or group a rate of its own."),
    click.option("--robust", is_flag=True, help="Widen intervals where the log varies more than the model allows."),
    click.option("--skip-bad-rows", is_flag=True, help="Skip impossible rows, and list them."),
    click.option(
        "--set",
        "others",
        multiple=True,
        metavar="KEY=VALUE",
        help="Any other key of a log, or interval, draws or seed.",
    ),
]
_FLAGS = (
    "kind|columns|fleet_size|window|where|time_unit|model|dist|parameter|down|up|observed|exact|date_format|decimal"
    "|sheet|pooling|robust"
)
_BY_SET = "repeated|ended|encoding|header_row|time_zone|nested|labels|new_at_start|feeds|inspected"


def log_options[F: Callable[..., Any]](command: F) -> F:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def flag_hint(messages: Iterable[str]) -> str:
    """Messages name a study's keys. This gives the flags for those among them."""
    text = " ".join(messages)
    found = re.findall(
        rf"`({_FLAGS}|{_BY_SET})`|\b({_FLAGS}|{_BY_SET}) =|\b(fleet_size|header_row|time_zone)\b|no (window) ", text
    )
    keys = dict.fromkeys(filter(None, (key for groups in found for key in groups)))
    flags = [f"--set {key}=..." if key in _BY_SET.split("|") else f"--{key.replace('_', '-')}" for key in keys]
    return f"On the command line: {', '.join(flags)}." if flags else ""


def draft_from(log: str, settings: tuple[str, ...], flags: Mapping[str, Any]) -> tuple["Draft", "Study"]:
    from bayesrel.study.single_log import drafted
    from relmodels import InputError

    keys: dict[str, Any] = {
        key: list(value) if isinstance(value, tuple) else value
        for key, value in flags.items()
        if value or (value == 0 and value is not False)
    }
    options = {key: keys.pop(key, None) for key in ("model", "dist", "time_unit", "log_unit")}
    options["model"], options["parameters"] = _model(options["model"], settings)
    if "columns" in keys:
        keys["columns"] = dict(
            _pairs("--columns", [part for each in keys["columns"] for part in re.split(r",\s*(?=\w+=)", each)])
        )
    if "where" in keys:
        pairs = _pairs("--where", keys["where"])
        keys["where"] = {header: [value for other, value in pairs if other == header] for header, _ in pairs}
    if "window" in keys:
        keys["window"] = [
            re.sub(r"^((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)$", r"\1-\2-\3", end) for end in keys["window"]
        ]
        keys["window"] = [
            float(end) if re.fullmatch(r"-?\d+\.?\d*(?:e[+-]?\d+)?", end) else end for end in keys["window"]
        ]
    keys |= {key.replace("-", "_"): _toml_value(text) for key, text in _pairs("--set", keys.pop("others", []))}
    try:
        return drafted(log, keys, options)
    except InputError as error:
        raise InputError(f"{error} {flag_hint([str(error)])}".rstrip()) from None


def _pairs(flag: str, texts: Iterable[str]) -> list[tuple[str, str]]:
    from relmodels.errors import InputError, quote

    for text in texts:
        if "=" not in text:
            raise InputError(f"{flag} takes a name and a value with = between them, not {quote(text)}.")
    return [(name.strip(), value.strip()) for name, _, value in (text.partition("=") for text in texts)]


def _toml_value(text: str) -> Any:
    """Text that is no TOML value stands for itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _model(name: str | None, settings: tuple[str, ...]) -> tuple[dict[str, Any] | None, dict[str, Any]]:
    """The study's model table, and the settings that are not part of its structure."""
    from relmodels.catalogue import describe
    from relmodels.errors import InputError, quote

    words, values = split_settings(settings)
    values = with_families(values)
    if words:
        raise InputError(
            f"it takes one log, and then only NAME=VALUE settings, not {quote(words[0])}. For several logs, "
            f"write a study."
        )
    if name is None or Path(name).suffix:
        return {"file": name} if name else None, values
    options = describe(name).structure.model_fields
    structure = {key: value for key, value in values.items() if key in options}
    return {"name": name, **structure}, {key: value for key, value in values.items() if key not in options}
