"""The sections of a result's report, a file each, and their order on the page and in the terminal.

A section imports `bayesrel.report.plots` inside the function that needs it, so the terminal never waits for matplotlib.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from bayesrel.report.blocks import Block, Plot, walk
from bayesrel.report.sections import (
    answer,
    appendix,
    checks,
    curves,
    decision,
    drivers,
    fits,
    forecast,
    glossary,
    groups,
    heading,
    logs,
    mean_times,
    measures,
    model,
    notes,
    parameters,
    posteriors,
    structure,
    targets,
    widening,
)
from bayesrel.results.result import Result

type Blocks = Callable[[Result], Iterable[Block]]


def _nothing(_: Result) -> Iterable[Block]:
    return ()


@dataclass(frozen=True)
class Section:
    """What it gives the page and the terminal, which may be one function. The terminal goes by rising `order`."""

    page: Blocks = _nothing
    terminal: Blocks = _nothing
    order: int = 0


# In the order of the page.
SECTIONS = [
    Section(terminal=heading.terminal, order=10),
    Section(terminal=notes.first, order=20),
    Section(answer.page),
    Section(forecast.page, forecast.terminal, order=35),
    Section(curves.page),
    Section(targets.blocks, targets.blocks, order=50),
    Section(measures.page, measures.terminal, order=40),
    Section(decision.page, decision.terminal, order=30),
    Section(structure.page, structure.terminal, order=55),
    Section(drivers.page),
    Section(parameters.page, parameters.terminal, order=60),
    Section(mean_times.blocks, mean_times.blocks, order=62),
    Section(widening.blocks, widening.blocks, order=65),
    Section(logs.page, logs.terminal, order=90),
    Section(notes.page, notes.terminal, order=100),
    Section(checks.page, checks.terminal, order=80),
    Section(fits.page),
    Section(groups.page, groups.terminal, order=70),
    Section(posteriors.page),
    Section(model.page),
    Section(appendix.page),
    Section(glossary.page),
]


def page_blocks(result: Result) -> list[Block]:
    return [block for section in SECTIONS for block in section.page(result)]


def terminal_sections(result: Result) -> list[Iterable[Block]]:
    return [section.terminal(result) for section in sorted(SECTIONS, key=lambda each: each.order)]


def plots_of(result: Result) -> dict[str, Plot]:
    """Every plot of the page, by name."""
    return {each.name: each for each in walk(page_blocks(result)) if isinstance(each, Plot)}
