"""One parameter or measure by every method, as blocks that several sections share."""

from collections.abc import Iterator, Sequence
from functools import partial

from bayesrel.report import digits
from bayesrel.report.blocks import Block, Box, Paragraph, Plot, Table
from bayesrel.report.words.quantities import Line, QuantityView
from bayesrel.results.estimates import TargetOutcome


def methods_table(quantity: QuantityView) -> Table:
    lines = [Line("Method", "Estimate", "Interval", "Downtime a year (mean)"), *quantity.lines]
    if quantity.estimates.get("exact"):
        lines.append(Line(f"Exact confidence limits, {quantity.level}", "", quantity.text("exact", "interval"), ""))
    return Table(lines if quantity.time_share else [line[:-1] for line in lines])


def methods_with_plot(quantity: QuantityView, targets: Sequence[TargetOutcome]) -> Block:
    at_least, at_most = (quantity.text("bayes", key, like="eti") for key in ("lower_limit", "upper_limit"))
    others = (
        f"Posterior standard deviation: {digits.number(quantity.estimates['bayes']['sd'])}. "
        f"One-sided {quantity.level} credible limits: at least {at_least}, or at most {at_most}. "
        f"Asymptotic standard error: {digits.number(quantity.estimates['asymptotic']['se'])}."
    )
    return Box([*_plot(quantity, targets), Box([methods_table(quantity), Paragraph(others, "soft small")])], "pair")


def _plot(quantity: QuantityView, targets: Sequence[TargetOutcome]) -> Iterator[Plot]:
    from bayesrel.report.plots.comparison import draw_comparison, has_spread

    if has_spread(quantity):
        alt = (
            f"{quantity.name}: posterior density above its fuzzy membership function. The {quantity.level} HPD "
            f"interval is {quantity.text('bayes', 'hdi')}, and the fuzzy support is "
            f"{quantity.text('fuzzy', 'support')}."
        )
        yield Plot(
            f"comparison {quantity.name}", partial(draw_comparison, quantity=quantity, targets=targets), alt, 3.6
        )
