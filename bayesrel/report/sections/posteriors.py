"""Each inferred parameter by every method."""

from collections.abc import Iterator

from bayesrel.report.blocks import (
    Block,
    Box,
    Details,
    Heading,
    Paragraph,
    Span,
    code,
)
from bayesrel.report.methods import methods_with_plot
from bayesrel.report.sections.parameters import estimates_table
from bayesrel.report.words.quantities import foremost_parameters, parameters_of
from bayesrel.results.result import Result


def page(result: Result) -> Iterator[Block]:
    shown, every = foremost_parameters(result), parameters_of(result)
    if len(shown) < len(every) and result.record.draws:
        yield Paragraph(f"Of the {len(every):,} parameters, those that matter most follow.", "soft")
        yield Details("The estimates of every parameter", [estimates_table(every)])
    for parameter in shown:
        if parameter.quantity.draws is not None:
            meaning = Span(f" ({parameter.heading})", "soft") if parameter.heading else ""
            heading = Heading((code(parameter.name), meaning))
            yield Box([heading, methods_with_plot(parameter, result.record.targets)], "quantity")
