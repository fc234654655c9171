"""Each measure by every method, and how far the Bayesian and the fuzzy analysis agree."""

from collections.abc import Iterator, Sequence
from functools import partial

from bayesrel.report.blocks import (
    Block,
    Box,
    Details,
    Heading,
    Link,
    Paragraph,
    Plot,
    Span,
    Table,
    code,
)
from bayesrel.report.methods import methods_table, methods_with_plot
from bayesrel.report.words import (
    comparison,
    sentences,
)
from bayesrel.report.words.quantities import QuantityView, measures_of
from bayesrel.results.result import Result

_MOST_SHARES = 4


def page(result: Result) -> Iterator[Block]:
    if not (measures := measures_of(result)):
        return
    yield Heading("Bayesian beside fuzzy", 2, anchor="methods", contents="Two analyses")
    yield Paragraph(("The ", Link("appendix", "terms"), " explains the terms."), "soft")
    yield from _bands(measures)
    for measure, found in comparison.each_compared(measures):
        unit = Span(f" ({measure.unit})", "soft") if measure.unit else ""
        blocks: list[Block] = [Heading((sentences.title(measure), unit))]
        if found:
            said = [Paragraph((Span(f"{found.words}.", "strong"), " ".join(["", found.finding, *found.causes])))]
            if on_hybrid := comparison.on_hybrid(measure):
                said.append(Paragraph(on_hybrid))
            blocks.append(Box(said, f"verdict {found.style}"))
        yield Box([*blocks, methods_with_plot(measure, result.record.targets)], "quantity")
        yield from _causes(measure)
        if found and measure.varies("bayes", "eti"):
            yield Details("Each cut, and its posterior probability", [Table(comparison.cut_rows(measure))], "screen")


def _bands(measures: Sequence[QuantityView]) -> Iterator[Block]:
    from bayesrel.report.plots.bands import draw_band, over_time

    for name, own in over_time(measures).items():
        alt = f"{name} over time: the posterior median and HPD band, on the fuzzy bands. Each time's estimates follow."
        plot = Plot(f"bands {name}", partial(draw_band, name=name, measures=own), alt, 3.4)
        caption = Paragraph("Each band is pointwise. Straight lines join the times that were computed.", "soft")
        yield Box([Heading((code(name), " over time")), plot, caption], "quantity")


def _causes(measure: QuantityView) -> Iterator[Block]:
    if not (rows := comparison.driver_rows(measure)):
        return
    title = "What moves the fuzzy estimate away from the Bayesian one"
    if measure.estimates["comparison"]["agreement"] == "agree":
        yield Details(title, [Table(rows)])
    else:
        yield Heading(title, 4)
        yield Table(rows)


def terminal(result: Result) -> Iterator[Block]:
    """Each cause of disagreement is given once."""
    said: set[str] = set()
    for measure, found in comparison.each_compared(measures_of(result)):
        yield Heading(f"{measure.name}: {measure.heading}")
        yield methods_table(measure)
        if found and (found.is_alarming or measure.estimates["comparison"]["agreement"] != "same_source"):
            causes = [each for each in found.causes if each not in said]
            yield Paragraph(" ".join([f"{found.words}.", found.finding, *causes]))
            said.update(causes)
        shares = [
            f"{each['parameter']} {each['variance_share']:.0%}"
            for each in measure.drivers
            if each["variance_share"] is not None
        ]
        if len(shares) > 1:
            end = ", ..." if len(shares) > _MOST_SHARES else "."
            yield Paragraph(f"Shares of its variance: {', '.join(shares[:_MOST_SHARES])}{end}")
