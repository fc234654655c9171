"""The decision: the choice by each criterion, the alternatives, and the value of information."""

from collections.abc import Iterator
from functools import partial

from bayesrel.report.blocks import (
    Block,
    Box,
    Heading,
    Paragraph,
    Plot,
    Table,
)
from bayesrel.report.words import decision_tables, decision_words
from bayesrel.report.words.decision_view import DecisionView
from bayesrel.results.result import Result


def page(result: Result) -> Iterator[Block]:
    if not (decision := DecisionView.of(result)):
        return
    yield Heading("The decision", 2, anchor="decision", contents="Decision")
    yield Paragraph(decision_words.how(decision))
    if decision.record["over"]:
        yield Box(list(_curves(decision)), "quantity")
        yield Box([Table(decision_tables.choices(decision)), *_plug_in(decision)], "quantity")
    if decision.record.get("alternatives"):
        yield Box(list(_alternatives(decision)), "quantity")
    if decision.record.get("information"):
        yield Box(list(_information(decision)), "quantity")


def terminal(result: Result) -> Iterator[Block]:
    """It starts with the action, which the page has on its first screen."""
    if not (decision := DecisionView.of(result)):
        return
    action = decision_words.action(decision)
    yield Paragraph(action.headline, label=action.words)
    yield from map(Paragraph, action.sentences)
    if decision.record["over"]:
        yield from _plug_in(decision)
        yield Box([Table(decision_tables.choices(decision))])
    if decision.record.get("alternatives"):
        yield Box([Table(decision_tables.alternatives(decision, with_changes=False))])
    if decision.record.get("information"):
        yield Box([Table(decision_tables.information(decision))])
    if decision.measures:
        yield Heading(decision_words.DESCRIBED[decision.record["describes"]])


def _plug_in(decision: DecisionView) -> Iterator[Block]:
    if said := decision_words.on_plugging_in(decision):
        yield Paragraph(said)


def _curves(decision: DecisionView) -> Iterator[Block]:
    from bayesrel.report.plots.decision import draw_curve

    action, plots = decision_words.action(decision), []
    for curve in decision.record["curves"]:
        axes = f"The {decision.name(curve['of'])} against the {decision.name(curve['along'])}."
        draw = partial(draw_curve, decision=decision, curve=curve)
        plots.append(Plot(f"decision {curve['along']}", draw, f"{axes} {action.words}: {action.headline}.", 3.5))
    yield Box(plots, "pair")
    if len(plots) > 1:
        yield Paragraph(
            "Along a continuous variable the others stay at their best values. Along an integer or a categorical one, "
            "each point is the best design found with it.",
            "soft small",
        )


def _alternatives(decision: DecisionView) -> Iterator[Block]:
    from bayesrel.report.plots.decision import draw_alternatives, height_of_alternatives

    objective = decision.name(decision.record["objective"])
    alt = f"The {objective} under each alternative, with its credible interval, as in the table that follows."
    yield Heading("The alternatives")
    yield Plot("alternatives", partial(draw_alternatives, decision=decision), alt, height_of_alternatives(decision))
    yield Table(decision_tables.alternatives(decision))
    if decision.is_uncertain:
        caption = (
            "All are judged on the same posterior draws, so one can be surely better than another though their "
            "credible intervals overlap."
        )
        if decision.record["constraints"]:
            caption += (
                " In each draw only the feasible ones compete, so the probabilities can add up to less than 100%."
            )
        yield Paragraph(caption, "soft small")


def _information(decision: DecisionView) -> Iterator[Block]:
    caption = (
        "This is the expected value of perfect information: how much better the objective would be, on average, if "
        "the choice could wait until the parameter was known exactly. No test of it is worth more."
    )
    if decision.record["constraints"]:
        caption += " It can be below zero, where knowing would often show that the limits need a more expensive design."
    yield Heading("What is worth measuring first")
    yield Table(decision_tables.information(decision))
    yield Paragraph(caption, "soft small")
