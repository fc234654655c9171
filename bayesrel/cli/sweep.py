"""`bayesrel sweep`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from bayesrel.cli.arguments import show_defaults, split_settings, time_unit_option, time_units, with_families

if TYPE_CHECKING:
    from bayesrel.study.amounts import Amounts
    from bayesrel.sweeps.table import Sweep
    from relmodels import System

_MOST_SHOWN, _MOST_STEPS = 200, 1_000_000
_IMAGES = ("png", "svg")


@click.command(short_help="Compute measures over a grid of values.")
@click.argument("source", metavar="MODEL_OR_STUDY")
@click.argument("arguments", nargs=-1, metavar="[MEASURE]... [NAME=VALUE]...")
@click.option(
    "--over",
    multiple=True,
    required=True,
    metavar="NAME=VALUES",
    help="A parameter, a structure option or t, with its values: 1,2,5 or FROM:TO:COUNT or FROM:TO:COUNT:log.",
)
@click.option("--csv", "-o", "csv", metavar="FILE", help='Write the table, with all its digits; "-" prints it so.')
@click.option("--plot", metavar="FILE", help="Draw the first measure, as PNG or SVG.")
@click.option("--kind", type=click.Choice(["curves", "heatmap"]), help="Of the plot.")
@time_unit_option
def sweep(
    source: str,
    arguments: tuple[str, ...],
    over: tuple[str, ...],
    csv: str | None,
    plot: str | None,
    kind: str | None,
    time_unit: str | None,
) -> None:
    """Compute measures for every combination of some values.

    MODEL_OR_STUDY is a catalogue name, a model's TOML file, or a study. For a study, each measure is
    its posterior median, with its credible interval and fuzzy cuts beside it. NAME=VALUE fixes another parameter.

    \b
    bayesrel sweep warm_standby mttf --over n_standby=1,2,3 --over failure_rate=0.1:1:10 --plot mttf.png
    """
    from bayesrel import files
    from bayesrel.report import layout
    from bayesrel.spreadsheets import as_csv
    from bayesrel.sweeps.analysis import source_of, tabulate
    from relmodels import InputError
    from relmodels.measures import split_measure_key

    measures, settings = split_settings(arguments)
    variables = _variables(over)
    if plot and Path(plot).suffix.lower()[1:] not in _IMAGES:
        raise InputError(f"{plot}: the plot's name must end in .png or .svg.")
    for name in settings.keys() & variables.keys():
        raise InputError(f"{name} is given twice: in --over and by itself.")
    outputs = {"the table": csv if csv != "-" else None, "the plot": plot}
    for what, target in outputs.items():
        if target:
            files.check_target(files.as_path(target), [Path(source)], what)
    opened, units = _opened(source, time_unit)
    measures, settings = [units.measure(each, each) for each in measures], units.values(settings, "")
    swept = source_of(opened, with_families(settings), variables)
    variables = units.variables(variables, swept.conditions)
    units.check(swept.system)
    for what, target in outputs.items():
        if target:  # only now are a study's own files known
            files.check_target(Path(target), swept.files, what)
    table = tabulate(swept, variables, measures or None)
    rows = [list(table.columns), *table.itertuples(index=False)]
    if csv == "-":
        click.echo(as_csv(rows).decode("utf-8-sig").replace("\r\n", "\n"), nl=False)
    elif csv:
        files.write_whole(Path(csv), as_csv(rows), "the table")
    else:
        click.echo(_as_text(table))
    if plot:
        files.write_whole(Path(plot), _as_image(table, kind, Path(plot).suffix.lower()[1:]), "the plot")
    if swept.interval is None:
        keys = [key for key in table.layout.measures if split_measure_key(key)[0] in swept.system.measures]
        needed = dict.fromkeys(name for key in keys for name in swept.system.required_parameters(key))
        swept_names = [name.removesuffix(".mean_time") for name in variables]
        unswept = [name for name in needed if name.partition("[")[0] not in swept_names]
        show_defaults(swept.system, unswept, [*settings, *swept.values, *variables])
    for note in table.notes:
        click.echo(layout.note_text(note), err=True)


def _opened(source: str, time_unit: str | None) -> tuple["str | System", "Amounts"]:
    """What is swept, and what converts times to its unit. A file with nothing but a model is that model."""
    import relmodels
    from bayesrel.study.amounts import Amounts
    from relmodels.errors import located
    from relmodels.schema import read_toml

    if not Path(source).suffix:
        return source, time_units(time_unit)
    with located(source):
        content, _ = read_toml(Path(source))
        if "model" in content and len(content) > 1:
            if time_unit is not None:
                raise relmodels.InputError("--time-unit is for a model. A study has its own time_unit.")
            return source, Amounts(content.get("time_unit"))
    return relmodels.load(source), time_units(time_unit)


def _variables(options: Sequence[str]) -> dict[str, object]:
    from relmodels.errors import InputError, located, quote

    words, settings = split_settings(options)
    if words:
        raise InputError(f"--over is written NAME=VALUES, as in failure_rate=0.1,0.2, not {quote(words[0])}.")
    variables = {}
    for name, given in settings.items():
        with located(f"--over {name}"):
            variables[name] = _values(given)
    return variables


def _values(given: object) -> object:
    """A list as in TOML is taken as it is, so its entries may be lists or distributions."""
    if not isinstance(given, str):
        return given if isinstance(given, list) else [given]
    if ":" in given:
        return _steps(given)
    return [split_settings([f"value={each}"])[1]["value"] for each in given.split(",")]


def _steps(text: str) -> list[float]:
    import numpy as np

    from relmodels.errors import InputError, quote

    parts = text.removesuffix(":log").split(":")
    try:
        first, last, count = map(float, parts)
    except ValueError:
        raise InputError(f"a range is FROM:TO:COUNT or FROM:TO:COUNT:log, not {quote(text)}.") from None
    if not (math.isfinite(last - first) and count.is_integer() and 2 <= count <= _MOST_STEPS):
        raise InputError(f"a range has finite ends and a COUNT from 2 to {_MOST_STEPS:,}, unlike {quote(text)}.")
    if text.endswith(":log") and min(first, last) <= 0:
        raise InputError(f"a logarithmic range needs ends above 0, unlike {quote(text)}.")
    steps = (np.geomspace if text.endswith(":log") else np.linspace)(first, last, int(count))
    return [float(f"{each:.12g}") for each in steps]


def _as_text(table: "Sweep") -> str:
    """A study has a table for each measure, since each has its intervals beside it."""
    from bayesrel.report import digits, layout

    variables, measures, interval = table.layout
    shown, headings = table[:_MOST_SHOWN], [{name: [name] for name in (*variables, *measures)}]
    if interval is not None:
        bands = {f"{digits.percent(interval)} credible": "", "fuzzy core": "_core", "fuzzy support": "_support"}
        headings = [
            {name: [name] for name in (*variables, key)}
            | {title: [f"{key}{band}_lower", f"{key}{band}_upper"] for title, band in bands.items()}
            for key in measures
        ]
    tables = []
    for heading in headings:
        columns = [[_cell(row) for row in shown[names].itertuples(index=False)] for names in heading.values()]
        tables.append("\n".join(line.strip() for line in layout.columns([list(heading), *zip(*columns, strict=True)])))
    if len(table) > _MOST_SHOWN:
        tables.append(f"There are {len(table) - _MOST_SHOWN:,} more rows. For all of them, give --csv.")
    return layout.printable("\n\n".join(tables))


def _cell(values: Sequence[object]) -> str:
    """One value, or the ends of an interval. A probability near 1 has more digits."""

    def text(value: object) -> str:
        if not isinstance(value, float):
            return str(value)
        if math.isnan(value):
            return ""
        return f"{value:.12g}" if 0.999 < value < 1 else f"{value:.6g}"

    return " to ".join(dict.fromkeys(map(text, values)))


def _as_image(table: "Sweep", kind: str | None, image: str) -> bytes:
    from bayesrel.report.plots.canvas import as_image
    from bayesrel.report.plots.sweep import HEIGHT

    return as_image(lambda figure: table.plot(kind=kind, ax=figure.subplots()), (7.0, HEIGHT), image)
