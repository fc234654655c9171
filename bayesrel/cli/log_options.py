"""The flags that `inspect`, `fit` and `init` share, as the keys of a log and its study."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import click

from bayesrel.cli.arguments import split_settings, with_families

if TYPE_CHECKING:
    from bayesrel.diagnostics import Diagnostic
    from bayesrel.study.drafting.drafted_log import Draft
    from bayesrel.study.study import Study

_OPTIONS = [
    click.argument("log"),
    click.argument("settings", nargs=-1, metavar="[NAME=VALUE]..."),
    click.option(
        "--kind", metavar="KIND", help="counts, durations, lives, recurrences, outages, events, states or inspections."
    ),
    click.option(
        "--columns", "--column", multiple=True, metavar="ROLE=HEADER", help="A column's role. Repeat it, or use commas."
    ),
    click.option(
        "--fleet-size", type=int, metavar="N", help="All the units observed, those that never failed included."
    ),
    click.option(
        "--window",
        nargs=2,
        metavar="START END",
        help="The observation window, as dates or numbers; or the one word per_unit.",
    ),
    click.option(
        "--where",
        multiple=True,
        metavar="CONDITION",
        help='Keep only such rows: Site=North, "Type!=PM" or "Minutes>0". It may be repeated.',
    ),
    click.option(
        "--planned", multiple=True, metavar="CONDITION", help="Rows that are planned work, written like --where."
    ),
    click.option("--assets", metavar="FILE", help="A register with a row for each unit, and its dates in service."),
    click.option("--open-ends", metavar="MEANING", help="What a blank end means: down (the default) or unknown."),
    click.option("--blank-counts", type=int, metavar="N", help="What a blank count stands for, usually 0."),
    click.option("--ended", multiple=True, metavar="VALUE", help="A value of the event column that means a failure."),
    click.option(
        "--cumulative", multiple=True, metavar="ROLE", help="A column of running totals: events or exposure; or none."
    ),
    click.option("--time-unit", metavar="UNIT", help="The unit of the results, such as hour."),
    click.option("--log-unit", metavar="UNIT", help="The unit of the log's plain numbers, where that differs."),
    click.option("--model", metavar="MODEL", help="A catalogue name or a TOML file. By default, one repairable unit."),
    click.option("--dist", metavar="FAMILY", help="Fit weibull, lognormal, gamma or inverse_gaussian times."),
    click.option(
        "--trend",
        metavar="FORM",
        help="Let the rate change: power_law, log_linear, change_point, random_walk, kijima_1 or kijima_2.",
    ),
    click.option(
        "--covariates",
        "--covariate",
        multiple=True,
        metavar="COLUMN",
        help="Columns that the rate or life depends on: site,year:factor,volts:log,temp:celsius. It may be repeated.",
    ),
    click.option("--scenario", multiple=True, metavar="NAME=VALUE", help="A covariate's value, or a trend's time."),
    click.option("--by-mode", is_flag=True, help="Fit a distribution to each failure mode; by default a Weibull."),
    click.option("--mixture", is_flag=True, help="Fit lives from two populations."),
    click.option("--limited-failure", is_flag=True, help="Fit lives of which only a share can fail."),
    click.option("--parameter", metavar="NAME", help="What the log feeds, such as repair_rate."),
    click.option(
        "--measure", "measures", multiple=True, metavar="NAME", help='A measure to give, such as "reliability(t=720)".'
    ),
    click.option("--down", multiple=True, metavar="LABEL", help="An event or state that means down."),
    click.option("--up", multiple=True, metavar="LABEL", help="An event or state that means up."),
    click.option("--observed", metavar="HOW", help="For states: continuous, or visits for panel data."),
    click.option(
        "--exact", multiple=True, metavar="STATE", help="For panel data: a state whose time of entry is known."
    ),
    click.option("--date-format", metavar="FORM", help="day_first, month_first, year_first, spreadsheet or unix."),
    click.option("--decimal", metavar="MARK", help="The decimal mark: a point or a comma."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option("--pooling", metavar="partial", help="Give each unit or group a rate of its own."),
    click.option(
        "--robust/--no-robust",
        default=None,
        help="Always widen intervals for overdispersion, or never. By default they are widened where the log shows it.",
    ),
    click.option("--skip-bad-rows", is_flag=True, help="Skip impossible rows, and list them."),
    click.option(
        "--set",
        "others",
        multiple=True,
        metavar="KEY=VALUE",
        help="Any other key of a log, or interval, draws or seed.",
    ),
]
_FORECAST_OPTIONS = [
    click.option(
        "--forecast", metavar="HORIZON", help='Forecast failures, downtime and spares over 8760, or "6 months".'
    ),
    click.option("--forecast-units", type=int, metavar="N", help="The units to forecast. By default, the log's own."),
    click.option("--no-replace", is_flag=True, help="Forecast the survivors at their present ages, not replaced."),
    click.option("--service-level", type=float, metavar="P", help="The probability that the spares last: 0.95."),
]


def log_options[F: Callable[..., object]](command: F) -> F:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def forecast_options[F: Callable[..., object]](command: F) -> F:
    for option in reversed(_FORECAST_OPTIONS):
        command = option(command)
    return command


def flag_hint(keys: Iterable[str]) -> str:
    """Messages name a study's keys. This gives their flags."""
    from bayesrel.logs.advice import FLAGGED

    flags = [f"--{key.replace('_', '-')}" if key in FLAGGED else f"--set {key}=..." for key in dict.fromkeys(keys)]
    return f"On the command line: {', '.join(flags)}." if flags else ""


def hint_for_warnings(notes: Iterable["Diagnostic"]) -> str:
    from bayesrel.diagnostics.codes import codes

    warnings = [note for note in notes if note.level == "warning"]
    return flag_hint(key for note in warnings for key in codes()[note.code].keys)


class LogCommand(click.Command):
    """Lets --window take the one word per_unit in place of its two values."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spelt: list[str] = []
        for argument in args:
            is_joined = argument in ("--window=per_unit", "--window=per-unit")
            is_word = argument in ("per_unit", "per-unit") and spelt[-1:] == ["--window"]
            spelt += [argument, "per_unit"] if is_joined or is_word else [argument]
        return super().parse_args(ctx, spelt)


@contextlib.contextmanager
def hinting() -> Iterator[None]:
    """Add the flags for any keys that an error names."""
    from relmodels.errors import InputError

    try:
        yield
    except InputError as error:
        raise InputError(f"{error} {flag_hint(error.keys)}".rstrip(), keys=error.keys) from None


def keys_from(settings: tuple[str, ...], flags: Mapping[str, object]) -> tuple[dict[str, object], dict[str, object]]:
    """The keys of the log and its study, and the options of the draft."""
    from bayesrel.cli.log_keys import log_keys

    given: dict[str, object] = {
        key: list(value) if isinstance(value, tuple) else value
        for key, value in flags.items()
        if value or (value == 0 and value is not False)
    }
    if flags.get("robust") is False:
        given["robust"] = False
    options = {key: given.pop(key, None) for key in ("dist", "time_unit", "log_unit")}
    name = given.pop("model", None)
    options["model"], options["parameters"] = _model(None if name is None else str(name), settings)
    return log_keys(given), options


def draft_from(log: str, settings: tuple[str, ...], flags: Mapping[str, object]) -> tuple["Draft", "Study"]:
    from bayesrel.study.single_log import drafted

    keys, options = keys_from(settings, flags)
    with hinting():
        return drafted(log, keys, options)


def _model(name: str | None, settings: tuple[str, ...]) -> tuple[dict[str, object] | None, dict[str, object]]:
    """The study's model table, and the settings that are not part of its structure."""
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
    from relmodels.catalogue import describe

    options = describe(name).structure.model_fields
    structure = {key: value for key, value in values.items() if key in options}
    return {"name": name, **structure}, {key: value for key, value in values.items() if key not in options}
