"""A fleet's HTML report: one file that needs no network and runs no script."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from bayesrel.fleet.result import Fleet, warning_codes
from bayesrel.report.blocks import Block, Box, Definitions, Details, Heading, Image, Items, Paragraph, Span, Table
from bayesrel.report.fleet import fleet_words
from bayesrel.report.plots import canvas
from bayesrel.report.renderers import html

_MOST_NAMED = 40


def render(fleet: Fleet) -> str:
    content = fleet.record
    title = f"Fleet: {content['title']}" if content["title"] else "Fleet"
    header = Paragraph(f"{fleet_words.heading(content)}. The model is {content['model']['name']}.")
    return html.document(title, [header], [*_estimates(fleet), *_notes(fleet)], is_wide=True)


def _estimates(fleet: Fleet) -> Iterator[Block]:
    content, names = fleet.record, fleet.quantities()
    main = [name for name in names if name == content["rank_by"] or name in content["groups"][0]["result"]["measures"]]
    warnings = [*(note for note in fleet.notes if note.level == "warning"), *fleet_words.warnings_of_groups(content)]
    if warnings:
        yield Box([Heading("Before you rely on this"), Items([note.message for note in warnings])], "warnings")
    yield Heading("Ranking", 2)
    legend = [fleet_words.meaning(content), fleet_words.events_meaning(content), fleet_words.LEGEND]
    yield Paragraph(" ".join(filter(None, legend)), "soft")
    alt = f"The pooled {content['rank_by']} of each group, in order of rank. The table below has the same estimates."
    yield Image(_plot(content), alt)
    yield Box([Table(fleet_words.ranked_rows(content, main, codes=True))], "ranking")
    if fleet.failed:
        yield Heading("Groups that could not be run", 2)
        yield Definitions(list(fleet.failed.items()))
    if parameters := [name for name in names if name not in main]:
        yield Heading("Parameters", 2)
        yield Table(fleet_words.parameter_rows(content, parameters))


def _notes(fleet: Fleet) -> Iterator[Block]:
    yield Heading("Notes", 2)
    yield Items([note.message for note in fleet.notes if note.level != "warning"])
    marks = {"warning": (Span("Warning:", "strong"), " "), "info": ()}
    for group in fleet.record["groups"]:
        if notes := group["result"]["notes"]:
            yield Details(group["group"], [Items([(marks[note["level"]], note["message"]) for note in notes])])


def _plot(content: Mapping[str, Any]) -> bytes:
    """Each group's pooled median and interval, in order of rank. A probability near 1 is placed by what it lacks."""
    key, groups = content["rank_by"], content["groups"]
    own = [each["pooled"] for each in groups]
    values = np.array([[each["bayes"]["median"], *each["bayes"]["eti"]] for each in own], dtype=float)
    limits = [t[side] for t in groups[0]["result"]["targets"] if t["measure"] == key for side in {"min", "max"} & {*t}]
    if is_mirrored := own[0]["unit"] == "probability" and np.median(values[:, 0]) > 0.9:
        values, limits = 1 - values, [1 - each for each in limits]
        for row, estimates in zip(values, own, strict=True):
            if other := estimates.get("complement", {}).get("bayes"):
                row[:] = other["median"], *other["eti"]
    key += {"time": f" ({content['time_unit']})", "rate": f" (per {content['time_unit']})"}.get(own[0]["unit"], "")
    values[~(np.abs(values) < 1e150)] = np.nan
    known, places, is_named = values[~np.isnan(values)], np.arange(1, len(groups) + 1), len(groups) <= _MOST_NAMED
    doubtful = np.array([bool(warning_codes(each["result"])) for each in groups])

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        if len(known) and known.min() > 1e-150 and known.max() > 20 * known.min():
            axes.set_xscale("log")
        for chosen, colour, label in (
            (~doubtful, canvas.BLUE, "no warning"),
            (doubtful, canvas.ORANGE, "has warnings"),
        ):
            if chosen.any():
                lows, highs = values[chosen, 1:].T
                axes.hlines(places[chosen], lows, highs, colour, alpha=0.6, linewidth=2 if is_named else 0.5)
                axes.plot(values[chosen, 0], places[chosen], "o", color=colour, ms=5 if is_named else 1.5, label=label)
        for place, limit in enumerate(sorted(limits)):
            axes.axvline(limit, color=canvas.GREY, linestyle="--", label=None if place else "target")
        canvas.plain_ticks(axes.xaxis, logarithmic=axes.get_xscale() == "log")
        if is_mirrored:
            axes.xaxis.set_major_formatter(FuncFormatter(canvas.one_minus))
            axes.invert_xaxis()
        if is_named:
            axes.set_yticks(places, [canvas.label(each["group"], 30) for each in groups])
        axes.set(xlabel=canvas.label(key), ylabel="" if is_named else "rank", ylim=(len(groups) + 0.7, 0.3))
        figure.legend(loc="outside upper right", ncols=3)

    return canvas.as_svg(draw, 1.4 + 0.22 * len(groups) if is_named else 5.5)
