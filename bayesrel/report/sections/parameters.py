"""The evidence on each parameter. The terminal adds its estimates, which the page has in `posteriors`."""

from collections.abc import Iterator, Sequence

from bayesrel.report import digits
from bayesrel.report.blocks import Block, Heading, Paragraph, Table, code, folded
from bayesrel.report.words.quantities import QuantityView, foremost_parameters, parameters_of
from bayesrel.results.result import Result


def page(result: Result) -> Iterator[Block]:
    rows = [
        (code(each.name), each.heading, "; ".join(filter(None, [each.evidence, _fixed(each)])))
        for each in parameters_of(result)
    ]
    yield Heading("The evidence", 2, anchor="data", contents="Evidence")
    yield folded(Table([("Parameter", "Meaning", "Data"), *rows]), "parameters")


def terminal(result: Result) -> Iterator[Block]:
    if parameters := foremost_parameters(result):
        yield Heading(f"Parameters (rates are per {result.record.setting.time_unit})")
        yield estimates_table(parameters)
    if others := len(result.record.parameters) - len(parameters):
        yield Paragraph(f"  These matter most. The report and the JSON have the other {others:,}.")


def estimates_table(parameters: Sequence[QuantityView]) -> Table:
    level = parameters[0].level
    return Table([("", "evidence", "median", f"{level} HPD", f"{level} asymptotic"), *map(_row, parameters)])


def _fixed(parameter: QuantityView) -> str:
    if (value := parameter.estimates.get("value")) is None:
        return ""
    return f"{'chosen as' if 'decided' in parameter.estimates else 'fixed at'} {digits.stated(value)}"


def _row(parameter: QuantityView) -> tuple[str, ...]:
    if parameter.quantity.draws is None:
        return parameter.name, _fixed(parameter) or parameter.evidence, "", "", ""
    return (
        parameter.name,
        parameter.evidence,
        parameter.text("bayes", "median", like="hdi"),
        parameter.text("bayes", "hdi"),
        parameter.text("asymptotic", "interval"),
    )
