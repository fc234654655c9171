"""Whether an expert's range overlaps another statement about the same parameter."""

from collections.abc import Sequence

from bayesrel.diagnostics import Diagnostic, warning
from fuzzyrel.numbers import Polygon


def conflicts(name: str, expert: Polygon | None, other: str, ends: Sequence[float] | None) -> list[Diagnostic]:
    """`ends` are the range of the `other` statement about the parameter."""
    if expert is None or ends is None or overlaps(expert, ends):
        return []
    message = f"{name}: the expert's range ({span(expert.cut(0))}) and {other} ({span(ends)}) do not overlap."
    return [
        warning(
            "expert_conflict",
            f"{message} Check that they are in the same unit and about the same thing.",
            parameters=[name],
        )
    ]


def overlaps(expert: Polygon, ends: Sequence[float]) -> bool:
    low, high = expert.cut(0)
    return bool(ends[0] <= high and low <= ends[1])


def span(ends: Sequence[float]) -> str:
    for digits in range(3, 13):
        if len(texts := dict.fromkeys(f"{end:.{digits}g}" for end in ends)) > 1 and "1" not in texts:
            return " to ".join(texts)
    return " to ".join(dict.fromkeys(f"{end:.6g}" for end in ends))
