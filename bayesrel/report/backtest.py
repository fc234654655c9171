"""A backtest in the terminal."""

from collections.abc import Iterator, Sequence

from bayesrel.diagnostics import Diagnostic
from bayesrel.forecast.records import Backtest, Coverage, Spread, Trial
from bayesrel.report import digits
from bayesrel.report.blocks import Block, Heading, Paragraph, Table
from bayesrel.report.renderers import text
from bayesrel.report.words import forecast_words
from bayesrel.time_units import TimeUnit


def render(backtest: Backtest, notes: Sequence[Diagnostic]) -> str:
    warnings = [Paragraph(note.message, label="warning") for note in notes if note.level == "warning"]
    return text.render([_trials(backtest), _coverage(backtest), warnings])


def _trials(backtest: Backtest) -> Iterator[Block]:
    unit, trials = TimeUnit.parse(backtest["time_unit"]), backtest["trials"]
    horizon, history = (forecast_words.length(each, unit) for each in (backtest["horizon"], backtest["history"]))
    header = ["From", "Failures", "Forecast", "", f"Downtime, {unit.many}", "Forecast", ""]
    columns = len(header) if "downtime" in backtest["coverage"]["forecast"] else 4
    yield Heading(f"Forecasts of {horizon}, each from the {history} before")
    yield Table([row[:columns] for row in (header, *map(_row, trials))])


def _row(trial: Trial) -> list[str]:
    origin, forecast = trial["origin"], trial["forecast"]
    return [
        origin if isinstance(origin, str) else digits.stated(origin, 6),
        *_cells(trial["failures"], forecast["failures"], is_count=True),
        *_cells(trial["downtime"], forecast["downtime"], is_count=False),
    ]


def _cells(actual: float | None, spread: Spread | None, *, is_count: bool) -> list[str]:
    if actual is None or spread is None:
        return ["", "", ""]
    low, high = spread["eti"]
    verdict = "above" if actual > high else ""
    return [
        forecast_words.interval([actual], is_count=is_count),
        forecast_words.interval(spread["eti"], is_count=is_count),
        "below" if actual < low else verdict,
    ]


def _coverage(backtest: Backtest) -> Iterator[Block]:
    forecast, textbook = backtest["coverage"]["forecast"], backtest["coverage"]["textbook"]
    rows = [(name.capitalize(), _tally(forecast[name]), _tally(textbook[name])) for name in forecast]
    yield Heading(f"Within the {digits.percent(backtest['interval'])} prediction interval")
    yield Table([("", "These forecasts", "Textbook forecasts"), *rows])


def _tally(coverage: Coverage) -> str:
    count = coverage["within"] + coverage["below"] + coverage["above"]
    return f"{coverage['within']} of {count} ({coverage['within'] / count:.0%})"
