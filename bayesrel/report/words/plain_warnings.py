"""Warnings as the first screen gives them: what each means for the answer. The page has their full text further on."""

from collections.abc import Iterable
from dataclasses import replace

from bayesrel.diagnostics import Diagnostic
from bayesrel.diagnostics.codes import codes, place_of


def plain_warnings(notes: Iterable[Diagnostic]) -> list[str]:
    """One sentence for all that have the same summary, with all their parameters."""
    gathered: dict[str, Diagnostic] = {}
    for note in notes:
        if note.level == "warning" and place_of(note.code) != "details":
            key = codes()[note.code].summary if note.code in codes() else note.message
            first = gathered.get(key, note)
            gathered[key] = replace(first, parameters=(*first.parameters, *note.parameters))
    return [each.summary for each in gathered.values()]
