"""A calibration as plain text."""

from collections.abc import Iterator

from bayesrel.calibration.result import Calibration
from bayesrel.report.blocks import Block, Heading, Items, Paragraph, Table
from bayesrel.report.calibration import calibration_words as words
from bayesrel.report.renderers import text


def render(result: Calibration) -> str:
    """Everything but the warnings, which belong on standard error."""
    content = result.to_dict()
    notes = [words.LEGEND, *(note.message for note in result.notes if note.level != "warning")]
    return text.render(
        [_setting(content), _scores(content), words.precision(content), [Heading("Notes"), Items(notes)]]
    )


def _setting(content: words.Content) -> Iterator[Block]:
    if content["title"]:
        yield Heading(content["title"])
    yield Paragraph(words.model(content), label="Model")
    yield Paragraph(words.effort(content), label="Calibration")
    yield Paragraph(words.meaning_of_size(content), label="Size n")
    yield Heading("Truth")
    yield Table(words.truth_rows(content))
    priors = words.prior_rows(content)[1:]
    yield Heading("Priors")
    yield Table(priors if len(content["priors"]) > 1 else [row[1:] for row in priors])


def _scores(content: words.Content) -> Iterator[Block]:
    for key, cells in content["measures"].items():
        for prior in content["priors"]:
            yield Heading(words.heading(content, key, cells, prior))
            yield Table(words.score_rows(cells, prior))
    for prior in content["priors"]:
        yield Heading(f"Coverage % of the parameters{words.under(content, prior)}")
        yield Table(words.parameter_rows(content, prior))
