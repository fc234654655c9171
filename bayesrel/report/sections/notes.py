"""The diagnostics in full. The terminal's warnings go to standard error, and the page's other notes are in `model`."""

from collections.abc import Iterator

from bayesrel.diagnostics.codes import place_of
from bayesrel.report.blocks import (
    Block,
    Box,
    Heading,
    Items,
)
from bayesrel.results.result import Result


def page(result: Result) -> Iterator[Block]:
    if messages := [note.message for note in result.notes if note.level == "warning"]:
        yield Box([Heading("The warnings in full"), Items(messages)], "warnings", anchor="warnings")


def first(result: Result) -> Iterator[Block]:
    """What a reader of the terminal should know before the estimates."""
    return _listed("Assumed", result, is_first=True)


def terminal(result: Result) -> Iterator[Block]:
    return _listed("Notes", result, is_first=False)


def _listed(title: str, result: Result, *, is_first: bool) -> Iterator[Block]:
    notes = [note for note in result.notes if note.level != "warning"]
    if messages := [note.message for note in notes if (place_of(note.code) == "first") == is_first]:
        yield Heading(title)
        yield Items(messages)
