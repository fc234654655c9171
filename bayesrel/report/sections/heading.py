"""What the terminal says first: the study's title, its model and how it was sampled."""

from collections.abc import Iterator

from bayesrel.report.blocks import (
    Block,
    Heading,
    Paragraph,
)
from bayesrel.report.words.setting import model_name, sampling
from bayesrel.results.result import Result


def terminal(result: Result) -> Iterator[Block]:
    if title := result.record.setting.title:
        yield Heading(title)
    yield Paragraph(model_name(result), label="Model")
    yield Paragraph(sampling(result), label="Sampling")
