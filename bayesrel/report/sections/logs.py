"""How each log was read: what became of its rows and columns, and its timeline."""

from collections.abc import Iterator
from functools import partial

from bayesrel.logs.facts import LogFacts
from bayesrel.report.blocks import (
    Block,
    Box,
    Details,
    Heading,
    Items,
    Paragraph,
    Plot,
    Table,
    code,
)
from bayesrel.report.words import log_words, timeline_words
from bayesrel.results.result import Result

_MOST_SKIPPED = 1_000


def page(result: Result) -> Iterator[Block]:
    setting = result.record.setting
    for place, log in enumerate(setting.logs):
        account = log_words.reading_account(log, setting.time_unit)
        columns = Box([Table(log_words.column_rows(log))], "columns")
        blocks: list[Block] = [
            Heading(("How ", code(log["file"]), " was read")),
            Paragraph(f"A log of {log['kind']}, for {', '.join(log['feeds'])}. {account}"),
            Box([*_timeline(result, place), columns], "pair"),
        ]
        yield Box(blocks, "quantity")
        yield from _skipped(log)


def terminal(result: Result) -> Iterator[Block]:
    setting = result.record.setting
    if setting.logs:
        yield Heading("Logs")
        yield Items([f"{log['file']}: {log_words.log_account(log, setting.time_unit)}" for log in setting.logs])


def _timeline(result: Result, place: int) -> Iterator[Plot]:
    from bayesrel.report.plots.timeline import draw_timeline, height_of

    setting = result.record.setting
    if timeline := result.plot_data.timelines[place]:
        draw = partial(draw_timeline, timeline=timeline, unit=setting.time_unit)
        alt = timeline_words.alt(timeline, setting.logs[place]["file"], setting.time_unit)
        yield Plot(f"timeline {place}", draw, alt, height_of(timeline), timeline_words.caption(timeline))


def _skipped(log: LogFacts) -> Iterator[Block]:
    if skipped := log.get("skipped"):
        items = [f"Row {each['row']}: {each['cause']}" for each in skipped[:_MOST_SKIPPED]]
        if len(skipped) > _MOST_SKIPPED:
            items.append("The JSON lists the rest.")
        yield Details("The skipped rows", [Items(items)])
