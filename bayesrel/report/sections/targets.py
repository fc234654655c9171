"""Each target, and the degrees to which it is met."""

from collections.abc import Iterator

from bayesrel.report import digits
from bayesrel.report.blocks import Block, Heading, Paragraph, Table
from bayesrel.report.words import sentences
from bayesrel.results.estimates import TargetOutcome
from bayesrel.results.result import Result


def blocks(result: Result) -> Iterator[Block]:
    if not (targets := result.record.targets):
        return
    header = ["Target", "Probability", "Possibility", "Necessity", "Hybrid probability", "In a single year"]
    rows = [_row(each) for each in targets]
    used = [column for column in range(len(header)) if any(row[column] for row in rows)]
    yield Heading("Targets", 2, anchor="targets", contents="Targets")
    yield Table([[row[column] for column in used] for row in (header, *rows)])
    if any("next_year" in each for each in targets):
        yield Paragraph("The last column is for one unit or system next year. The others are for the steady state.")


def _row(target: TargetOutcome) -> list[str]:
    return [
        sentences.target_text(target),
        digits.probability(target["probability"]),
        digits.degree(target["possibility"]),
        digits.degree(target["necessity"]),
        sentences.hybrid_probability(target) if "lower_probability" in target else "",
        digits.probability(target["next_year"]["probability"]) if "next_year" in target else "",
    ]
