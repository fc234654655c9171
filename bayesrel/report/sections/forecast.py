"""The forecast: failures, downtime and spares over a horizon."""

from collections.abc import Iterator
from functools import partial

from bayesrel.forecast.records import Forecast, Spread, Totals
from bayesrel.report import digits
from bayesrel.report.blocks import Block, Box, Heading, Paragraph, Plot, Table
from bayesrel.report.words import forecast_words as words
from bayesrel.report.words.sentences import target_text
from bayesrel.results.result import Result


def page(result: Result) -> Iterator[Block]:
    if not (forecast := result.record.forecast):
        return
    from bayesrel.report.plots.fan import draw_fan

    unit, level = result.record.setting.time_unit, digits.percent(result.record.setting.interval)
    alt = f"The count of failures, and a fan for its course. {words.failures(forecast, level)}"
    plot = Plot("forecast", partial(draw_fan, forecast=forecast, unit=unit, level=level), alt, 3.4)
    yield Heading(f"Forecast: {words.subject(forecast, unit)}", 2, anchor="forecast", contents="Forecast")
    yield Box([Box([plot, Box(list(_numbers(result, forecast)))], "pair")], "quantity")
    yield Paragraph(words.assumptions(forecast), "soft small")


def terminal(result: Result) -> Iterator[Block]:
    if forecast := result.record.forecast:
        yield Heading(f"Forecast: {words.subject(forecast, result.record.setting.time_unit)}")
        yield from _numbers(result, forecast)
        yield Paragraph(words.assumptions(forecast))


def _numbers(result: Result, forecast: Forecast) -> Iterator[Block]:
    unit, level = result.record.setting.time_unit, digits.percent(result.record.setting.interval)
    parts: list[tuple[str, Totals | None]] = [
        ("", forecast),
        (", textbook", forecast.get("textbook")),
        (f" of {words.one(result)}", forecast.get("system")),
    ]
    rows = [("", "Mean", "Median", f"{level} prediction interval")]
    for label, totals in parts:
        if totals:
            rows.append(_row(f"Failures{label}", totals["failures"], is_count=True))
        if totals and totals["downtime"]:
            rows.append(_row(f"Downtime{label}, {unit.many}", totals["downtime"], is_count=False))
    yield Table(rows)
    yield Paragraph(words.spares(forecast, unit))
    for target in forecast.get("targets", ()):
        chances = f"{digits.probability(target['probability'])} for {words.one(result)}"
        if "fleet_probability" in target:
            chances += f", and {digits.probability(target['fleet_probability'])} for the average of all"
        yield Paragraph(f"The probability of {target_text(target)} within this period is {chances}.")


def _row(label: str, spread: Spread, *, is_count: bool) -> tuple[str, str, str, str]:
    mean = "infinite" if spread["mean"] is None else digits.number(spread["mean"])
    median = words.interval([spread["median"]], is_count=is_count)
    return label, mean, median, words.interval(spread["eti"], is_count=is_count)
