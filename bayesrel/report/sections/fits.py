"""Each fitted trend, distribution and effect beside its data."""

from collections.abc import Iterator
from functools import partial

from bayesrel.report.blocks import Block, Box, Heading, Paragraph, Plot
from bayesrel.results.result import Result


def page(result: Result) -> Iterator[Block]:
    from bayesrel.report.plots.charts import draw_chart, height_of

    for chart in result.plot_data.charts:
        name, alt = f"{chart.kind} {chart.subject}".strip(), f"{chart.title}. {chart.caption}"
        plot = Plot(name, partial(draw_chart, chart=chart), alt, height_of(chart))
        yield Box(
            [Heading(chart.title), Box([plot, Box([Paragraph(chart.caption, "soft small")])], "pair")], "quantity"
        )
