"""Each inferred parameter by every method."""

from collections.abc import Iterator

from bayesrel.report.blocks import (
    Block,
    Box,
    Heading,
    Span,
    code,
)
from bayesrel.report.methods import methods_with_plot
from bayesrel.report.words.quantities import parameters_of
from bayesrel.results.result import Result


def page(result: Result) -> Iterator[Block]:
    for parameter in parameters_of(result):
        if parameter.quantity.draws is not None:
            meaning = Span(f" ({parameter.heading})", "soft") if parameter.heading else ""
            heading = Heading((code(parameter.name), meaning))
            yield Box([heading, methods_with_plot(parameter, result.record.targets)], "quantity")
