"""A result as plain text."""

import textwrap
from collections.abc import Sequence

from bayesrel.notes import Note
from bayesrel.report import digits, figures, sentences
from bayesrel.report.figures import Figures
from bayesrel.study.result import Result

WIDTH = 110


def printable(text: str) -> str:
    """Text without control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def columns(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows as indented lines whose cells line up."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        ("  " + "   ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))).rstrip() for row in rows
    ]


def wrap(text: str, first: str = "  ") -> str:
    indent = " " * len(first)
    return textwrap.fill(
        text, WIDTH, initial_indent=first, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
    )


def note_text(note: Note) -> str:
    return printable(wrap(note.message, "warning: " if note.level == "warning" else "  - "))


def render(result: Result) -> str:
    """Everything but the warnings, which belong on standard error."""
    title = result._study._table.title
    blocks = [
        [
            *([title] if title else []),
            f"Model: {figures.model_name(result)}",
            wrap(figures.sampling(result), "Sampling: "),
        ]
    ]
    blocks += [_measure(each) for each in figures.measures_of(result)]
    if result._targets:
        rows = [
            (
                figures.requirement(t),
                digits.chance(t["probability"]),
                digits.degree(t["possibility"]),
                digits.degree(t["necessity"]),
            )
            for t in result._targets
        ]
        blocks.append(["Targets", *columns([("", "probability", "possibility", "necessity"), *rows])])
    if parameters := figures.parameters_of(result):
        level = parameters[0].level
        header = ("", "evidence", "median", f"{level} HPD", f"{level} asymptotic")
        blocks.append(
            [
                f"Parameters (rates are per {result._study._table.time_unit})",
                *columns([header, *map(_parameter, parameters)]),
            ]
        )
    if readings := result._study._readings:
        accounts = [f"{r.facts['file']}: {sentences.log_account(r.facts, r.study_unit)}" for r in readings]
        blocks.append(["Logs", *(wrap(account, "  - ") for account in accounts)])
    if notes := [note_text(note) for note in result.notes if note.level != "warning"]:
        blocks.append(["Notes", *notes])
    return printable("\n\n".join("\n".join(block) for block in blocks))


def _measure(measure: Figures) -> list[str]:
    header = ("", "value", "range", "downtime a year" if measure.time_share else "")
    return [f"{measure.name}: {measure.heading}", *columns([header, *measure.lines])]


def _parameter(parameter: Figures) -> tuple[str, ...]:
    if parameter.quantity.draws is None:
        value = parameter["value"]
        return (parameter.name, parameter.evidence if value is None else f"fixed at {digits.stated(value)}", "", "", "")
    median = parameter.text("bayes", "median", like="hdi")
    return (
        parameter.name,
        parameter.evidence,
        median,
        parameter.text("bayes", "hdi"),
        parameter.text("asymptotic", "interval"),
    )
