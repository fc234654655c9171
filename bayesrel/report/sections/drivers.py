"""The sensitivity of each headline measure to its parameters."""

from collections.abc import Iterator
from functools import partial

from bayesrel.report import digits
from bayesrel.report.blocks import Block, Box, Heading, Paragraph, Plot, Table, folded
from bayesrel.report.words import plain, sentences
from bayesrel.report.words.quantities import QuantityView, measures_of
from bayesrel.results.result import Result

_INTRODUCTION = (
    "A parameter’s share of the variance is what knowing it exactly would remove. The shares fall short of 100% where "
    "parameters interact, and pass it where their posteriors are correlated. Changes of 1% (elasticities) are from the "
    "posterior medians."
)


def page(result: Result) -> Iterator[Block]:
    headline = plain.headline_measures(measures_of(result), result.record.targets)
    if not (measures := [each for each in headline if each.estimates.get("sensitivity")]):
        return
    yield Heading("What matters most", 2, anchor="drivers", contents="What matters")
    yield Paragraph(_INTRODUCTION, "soft small")
    for measure in measures:
        beside: list[Block] = [folded(Table(_rows(measure)), "parameters")]
        if measure.estimates["variance_scale"] == "log":
            caption = "It has no variance of its own, so the shares are of its logarithm’s."
            beside.append(Paragraph(caption, "soft small"))
        yield Box([Heading(sentences.title(measure)), Box([*_plot(measure), Box(beside)], "pair")], "quantity")


def _plot(measure: QuantityView) -> Iterator[Plot]:
    from bayesrel.report.plots.drivers import draw_drivers, height_of

    if len(measure.drivers) > 1:
        first = measure.drivers[0]["parameter"]
        alt = f"Each parameter's share of the uncertainty in {measure.name}. The first is {first}."
        yield Plot(f"drivers {measure.name}", partial(draw_drivers, measure=measure), alt, height_of(measure))


def _rows(measure: QuantityView) -> list[tuple[str, ...]]:
    """A probability above one half is told by its complement, whose elasticity is the one that means something."""
    found = measure.estimates["sensitivity"]
    if "complement_elasticity" in found[0] and measure.estimates["bayes"]["median"] > 0.5:
        subject = "downtime" if measure.time_share else "1 minus it"
        elasticities = [each["complement_elasticity"] for each in found]
    else:
        subject = "it"
        elasticities = [each["elasticity"] for each in found]
    columns = [
        ["Parameter", *(each["parameter"] for each in found)],
        [f"1% more changes {subject} by", *map(_change, elasticities)],
    ]
    for title, shares in (
        ("Share of the variance", [each["variance_share"] for each in found]),
        ("Share of the fuzzy width", [each["width_share"] for each in found]),
    ):
        if any(each is not None for each in shares):
            columns.append([title, *("" if each is None else f"{each:.0%}" for each in shares)])
    return list(zip(*columns, strict=True))


def _change(elasticity: float | None) -> str:
    if elasticity is None:
        return digits.MISSING
    return f"{'+' if elasticity > 0 else ''}{digits.stated(elasticity, 2)}%"
