"""What was widened for overdispersion, by how much and why, with the textbook interval beside it."""

from collections.abc import Iterator

from bayesrel.inference.widening import reasons_text
from bayesrel.report import digits
from bayesrel.report.blocks import Block, Heading, Paragraph, Table, Text, code
from bayesrel.report.words.quantities import QuantityView, parameters_of
from bayesrel.results.result import Result


def blocks(result: Result) -> Iterator[Block]:
    widened = [each for each in parameters_of(result) if "widening" in each.estimates and each.has_textbook]
    if not widened:
        return
    level = widened[0].level
    yield Heading("Widened intervals", 2, anchor="widening", contents="Widening")
    yield Paragraph(
        "The data vary more than the model allows, by the dispersion factor, so count for that much less. The "
        "textbook interval takes the model at its word."
    )
    yield Table([("", "Dispersion", f"{level} equal-tailed", "Textbook", "Why"), *map(_row, widened)])


def _row(parameter: QuantityView) -> tuple[Text, ...]:
    return (
        code(parameter.name),
        digits.number(parameter.estimates["dispersion"]),
        parameter.text("bayes", "eti"),
        parameter.text("textbook", "eti"),
        reasons_text([parameter.estimates["widening"][0]["cause"]]),
    )
