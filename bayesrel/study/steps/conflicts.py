"""Warnings for an expert's fuzzy number that cannot be right with the rest."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from bayesrel.diagnostics import Diagnostic, warning
from bayesrel.inference import asymptotic
from bayesrel.inference.marginal import Marginal
from fuzzyrel.numbers import Polygon

if TYPE_CHECKING:
    from bayesrel.study.build.inputs import Input

# Even where the truth lies at the very edge of the expert's range, one study in 200 is flagged by chance.
LEVEL = 0.99


def conflicts(name: str, expert: Polygon | None, other: str, ends: Sequence[float] | None) -> list[Diagnostic]:
    """`ends` are the range of the `other` statement about the parameter."""
    if expert is None or ends is None or _meets(expert, ends):
        return []
    message = f"{name}: the expert's range ({span(expert.cut(0))}) and {other} ({span(ends)}) do not overlap."
    return [
        warning(
            "expert_conflict",
            f"{message} Check that they are in the same unit and about the same thing.",
            parameters=[name],
        )
    ]


def _meets(expert: Polygon, ends: Any) -> bool:
    low, high = expert.cut(0)
    return bool(ends[0] <= high and low <= ends[1])


def with_data(name: str, known: "Input", estimate: asymptotic.Estimate, posterior: Marginal) -> list[Diagnostic]:
    """The data are taken without a prior where they can be, and else under one that the study did not choose."""
    ends = None
    if known.unknown and known.unknown.evidence and known.unknown.evidence.size:
        ends = asymptotic.exact_limits(known.unknown.evidence, LEVEL)["interval"]
    elif known.member and estimate.se:
        ends = asymptotic.intervals(estimate, LEVEL, known.member.whole_range)["interval"]
    elif known.derived and estimate.se:
        ends = asymptotic.intervals(estimate, LEVEL, known.derived.scale)["interval"]
    elif known.pool or (known.member and known.prior_source in ("default", "jeffreys")):
        ends = posterior.quantile([(1 - LEVEL) / 2, (1 + LEVEL) / 2])
    if known.pool and known.expert and _meets(known.expert, ends):
        # A few groups leave a new one very open, but a range that suits none of them is still contradicted.
        limits = [asymptotic.exact_limits(each, LEVEL)["interval"] for each in known.pool.groups.values() if each.size]
        ends = min(low for low, _ in limits), max(high for _, high in limits)
    return conflicts(name, known.expert, f"the {LEVEL:.0%} range that the data allow", ends)


def span(ends: Sequence[float]) -> str:
    for digits in range(3, 13):
        if len(texts := dict.fromkeys(f"{end:.{digits}g}" for end in ends)) > 1 and "1" not in texts:
            return " to ".join(texts)
    return " to ".join(dict.fromkeys(f"{end:.6g}" for end in ends))
