"""Each target, and the degrees to which it is met."""

from collections.abc import Iterator

from bayesrel.report import digits
from bayesrel.report.blocks import Block, Heading, Table
from bayesrel.report.words import sentences
from bayesrel.results.estimates import TargetOutcome
from bayesrel.results.result import Result


def blocks(result: Result) -> Iterator[Block]:
    if not (targets := result.record.targets):
        return
    has_hybrid = any("lower_probability" in each for each in targets)
    rows = [["Target", "Probability", "Possibility", "Necessity", "Hybrid probability"], *map(_row, targets)]
    yield Heading("Targets", 2, anchor="targets", contents="Targets")
    yield Table(rows if has_hybrid else [row[:-1] for row in rows])


def _row(target: TargetOutcome) -> list[str]:
    limits = []
    if "min" in target:
        limits.append(f"at least {target['min']:,.15g}")
    if "max" in target:
        limits.append(f"at most {target['max']:,.15g}")
    return [
        f"{target['measure']} {' and '.join(limits)}",
        digits.probability(target["probability"]),
        digits.degree(target["possibility"]),
        digits.degree(target["necessity"]),
        sentences.hybrid_probability(target) if "lower_probability" in target else "",
    ]
