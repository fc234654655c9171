"""The model: its diagrams, and what it assumes."""

from collections.abc import Iterator
from functools import partial

from bayesrel.report.blocks import (
    Block,
    Box,
    Heading,
    Items,
    Paragraph,
    Plot,
    Table,
    Text,
    code,
)
from bayesrel.report.words.setting import model_name
from bayesrel.results.diagrams import Diagram
from bayesrel.results.result import Result


def page(result: Result) -> Iterator[Block]:
    first, *others = [_diagram(each, place) for place, each in enumerate(result.plot_data.diagrams)] or [[]]
    heading = Heading("The model", 2, anchor="model", contents="Model")
    yield Box([heading, Paragraph(("The model is ", code(model_name(result)), ".")), *first], "quantity")
    yield from (Box(each, "quantity") for each in others)
    yield Heading("The assumptions")
    yield Items([*_assumptions(result), *(note.message for note in result.notes if note.level != "warning")])


def _diagram(diagram: Diagram, place: int) -> list[Block]:
    from bayesrel.report.plots.diagram import draw_diagram, height_of

    alt = f"A diagram of the model, with the boxes {'; '.join(diagram.boxes)}. {diagram.caption}"
    pair: list[Block] = [Plot(f"diagram {place}", partial(draw_diagram, diagram=diagram), alt, height_of(diagram))]
    rows = [(str(i), diagram.boxes[a], diagram.boxes[b], cause) for i, (a, b, cause) in enumerate(diagram.arrows, 1)]
    if any(row[-1] for row in rows):
        pair.append(Table([("No.", "From", "To", "Rate or cause"), *rows]))
    legend = " A box with a dashed edge is down." if diagram.down else ""
    return [Paragraph(diagram.caption + legend), Box(pair, "pair")]


def _assumptions(result: Result) -> Iterator[Text]:
    record, codes = result.record, {note.code for note in result.notes}
    if record.setting.families:
        named: list[Text] = []
        for name, family in record.setting.families.items():
            named += [" and " if named else "", code(name), f" is {family}"]
        yield (*named, ". All other rates are constant, and each repair is as good as new.")
    elif "rate_frozen" in codes:
        yield "A rate changes over the logs. The measures take every rate as constant from the scenario’s time on."
    else:
        yield (
            "Every rate is constant, so nothing wears out and all times are exponential. Where times vary more than "
            "that, the intervals are too narrow."
        )
    within = ", within each group" if record.groups else ""
    if codes & {"scenario", "scenario_assumed"}:
        within += ", apart from the effects of its covariates"
    yield (
        f"All the data about a parameter come from units that share its value{within}, and the parameters’ priors are "
        "independent of each other."
    )
    if record.checks:
        yield "Only what is listed under the checks was tested against the data."
    elif "not_checked" not in codes:
        yield "This was not checked against the data, which are too few or only totals."
    yield (
        "The intervals show how well the parameters are known. They do not cover a wrong model, and they are not "
        "prediction intervals: a single life or a single year can fall far outside them."
    )
