"""A calibration's HTML report: one file that needs no network and runs no script."""

from collections.abc import Iterator

from bayesrel.calibration.result import Calibration
from bayesrel.report.blocks import Block, Box, Details, Heading, Image, Items, Paragraph, Table
from bayesrel.report.calibration import calibration_words as words
from bayesrel.report.calibration.calibration_plots import calibration_svg
from bayesrel.report.renderers import html


def render(result: Calibration) -> str:
    content = result.to_dict()
    header = [
        Paragraph(
            "How often the intervals hold the truth, how wide they are, and how biased the estimates are.", "soft"
        ),
        Paragraph(f"{words.effort(content)}."),
        Paragraph(f"A size n means {words.meaning_of_size(content)}."),
    ]
    main: list[Block] = []
    if warnings := [note.message for note in result.notes if note.level == "warning"]:
        main.append(Box([Heading("Before you rely on this"), Items(warnings)], "warnings"))
    main += [*words.precision(content), Box([*_truth(content), *_measures(content), *_parameters(content)], "unbroken")]
    main += [Heading("Notes", 2), Items([note.message for note in result.notes if note.level != "warning"])]
    return html.document(f"Calibration: {content['title']}" if content["title"] else "Calibration", header, main)


def _truth(content: words.Content) -> Iterator[Block]:
    yield Heading("The truth", 2)
    yield Paragraph(f"{words.model(content)}.", label="Model")
    yield Table(words.truth_rows(content))
    yield Details("Priors", [Table(words.prior_rows(content))])


def _measures(content: words.Content) -> Iterator[Block]:
    yield Heading("Measures", 2)
    yield Paragraph(f"{words.LEGEND} In the plots, bars reach two Monte Carlo errors.", "soft")
    for key, cells in content["measures"].items():
        for prior in content["priors"]:
            svg = calibration_svg([cell for cell in cells if cell["prior"] == prior], content["interval"])
            image = Image(svg, f"{key}: coverage, width and bias against n. The table below has the same numbers.")
            heading = Heading(words.heading(content, key, cells, prior))
            yield Box([heading, image, Table(words.score_rows(cells, prior))], "quantity")


def _parameters(content: words.Content) -> Iterator[Block]:
    yield Heading("Parameters", 2)
    for name, cells in content["parameters"].items():
        for prior in content["priors"]:
            yield Details(words.heading(content, name, cells, prior), [Table(words.score_rows(cells, prior))])
