"""Warnings for an expert's trapezoid that cannot be right with the rest. Most often one is in another time unit."""

from collections.abc import Sequence

from bayesrel.notes import Note, warning
from fuzzyrel import Trapezoid

# Ranges this wide miss the truth by chance less than once in a thousand studies.
LEVEL = 0.999


def conflicts(name: str, trapezoid: Trapezoid | None, other: str, ends: Sequence[float] | None) -> list[Note]:
    """`ends` are the range of the `other` statement about the parameter."""
    if trapezoid is None or ends is None or (ends[0] <= trapezoid.d and trapezoid.a <= ends[1]):
        return []
    message = f"{name}: its trapezoid ({_span([trapezoid.a, trapezoid.d])}) and {other} ({_span(ends)}) do not overlap."
    return [warning("expert_conflict", f"{message} Check that they are in the same unit and about the same thing.")]


def _span(ends: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(f"{end:.3g}" for end in ends))
