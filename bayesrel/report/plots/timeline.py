"""A log's units against time: their observation windows, outages, failures and planned stops."""

import datetime
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import dates as mdates
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from bayesrel.report.plots.canvas import BLACK, BLUE, ORANGE, PLAIN, label, plain_ticks
from bayesrel.report.words import timeline_words
from bayesrel.results.timelines import LogTimeline, Spans, TimelineRow, shortened
from bayesrel.time_units import TimeUnit
from relmodels.parameters import Array

_LETTERS = 22
_MARGIN = 0.015  # of the time axis, so that a mark at its end is whole


class _Bars(NamedTuple):
    """`height` is a share of a row, and `least` the share of the time axis to which a shorter bar is widened."""

    meaning: str
    height: float
    least: float
    style: dict[str, Any]


# Each kind has a height of its own, so that they differ without colour, and one that lies on another hides none.
_WINDOWS = _Bars("observation window", 0.62, 1 / 250, {"fc": "#dde2e8", "lw": 0})
_PLANNED = _Bars("planned or paused", 0.78, 1 / 110, {"fc": "white", "ec": BLUE, "lw": 0.6, "hatch": "/////"})
_OUTAGES = _Bars("outage", 0.44, 1 / 250, {"fc": ORANGE, "lw": 0})


def height_of(timeline: LogTimeline) -> float:
    return 1.35 + 0.17 * len(timeline.rows) + 0.08 * min(len(timeline.rows), 6)


def draw_timeline(panel: Axes, timeline: LogTimeline, unit: TimeUnit) -> None:
    """The x coordinate is matplotlib's date number where the log is dated, and otherwise the study's time."""
    rows, edges = timeline.rows, timeline_words.edge_dates(timeline)
    left, right = mdates.date2num(edges) if edges else (timeline.start, timeline.end)

    def across(times: Sequence[float] | Sequence[Sequence[float]]) -> Array:
        places: Array = left + (np.array(times) - timeline.start) / (timeline.end - timeline.start) * (right - left)
        return places

    def add_bars(kind: _Bars, spans: Sequence[Spans]) -> None:
        if places := [place for place, own in enumerate(spans) for _ in own]:
            ends = across([span for own in spans for span in own])
            shape = _rectangles(ends, np.array(places), kind.least * (right - left), kind.height)
            panel.add_artist(PathPatch(shape, label=kind.meaning, snap=False, **kind.style))

    add_bars(_WINDOWS, [row.windows for row in rows])
    add_bars(_PLANNED, [row.planned for row in rows])
    add_bars(_OUTAGES, [row.outages for row in rows])
    if places := [place for place, row in enumerate(rows) for _ in row.failures]:
        meaning = "failure, no time down" if any(row.outages for row in rows) else "failure"
        times = across([time for row in rows for time in row.failures])
        size = 10 if len(rows) > 12 else 13
        panel.plot(times, places, "|", color=BLACK, markersize=size, markeredgewidth=0.9, label=meaning)

    margin = _MARGIN * (right - left)
    panel.set(xlim=(left - margin, right + margin), ylim=(len(rows) - 0.4, -0.6))
    panel.set_yticks(range(len(rows)), [_name(row) for row in rows], fontsize=9, **PLAIN)
    panel.tick_params(axis="y", length=0)
    panel.spines["left"].set_visible(False)
    panel.set_axisbelow(True)
    panel.grid(axis="x", color="#e8e8e8", linewidth=0.6)
    if edges:
        _date_axis(panel)
        panel.set_xlabel(timeline_words.period(timeline, unit), **PLAIN)
    else:
        plain_ticks(panel.xaxis)
        panel.set_xlabel(label(f"time, {unit.many}", 40), **PLAIN)
    # From the right, so that beside long names it reaches over them and does not squeeze the plot.
    panel.legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncols=2, fontsize=9, borderpad=0, handlelength=1.5, frameon=False
    )


def _rectangles(ends: Array, places: Array, least: float, height: float) -> Path:
    """One path for them all keeps the image small."""
    middle, half = ends.mean(axis=1), np.maximum(ends[:, 1] - ends[:, 0], least) / 2
    x = middle[:, None] + half[:, None] * [-1, 1, 1, -1]
    y = places[:, None] + height / 2 * np.array([-1, -1, 1, 1])
    return Path.make_compound_path_from_polys(np.stack([x, y], axis=2))


def _name(row: TimelineRow) -> str:
    if row.is_stand_in:
        return f"{row.copies:,} not in the log"
    name, copies = label(row.name, len(row.name)), f" ×{row.copies:,}" if row.copies > 1 else ""
    forms = [shortened(name, length) + copies for length in range(_LETTERS, 4, -1)]
    return next((form for form in forms if _width(form) <= _LETTERS), forms[-1])


def _width(text: str) -> float:
    """Roughly, in lower-case letters. It cannot be measured, since the reader's fonts draw it."""
    wide = sum(letter in "MWmw…" or unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + 0.6 * wide + 0.2 * sum(map(str.isupper, text))


def _date_axis(panel: Axes) -> None:
    """The dates are as the log gave them, or in UTC, whatever zone the user's matplotlib is set to."""
    first, last = mdates.date2num([datetime.date.min, datetime.date.max])
    panel.set_xlim(*np.clip(panel.get_xlim(), first, last))
    locator = mdates.AutoDateLocator(datetime.UTC, minticks=3, maxticks=7)
    formats = ["%Y", "%b", "%d\n%b", "%H:%M", "%H:%M", "%H:%M:%S"]
    at_zero = ["%Y", "%b\n%Y", "%d\n%b", "%d\n%b", "%H:%M", "%H:%M:%S"]
    formatter = mdates.ConciseDateFormatter(locator, datetime.UTC, formats, zero_formats=at_zero, show_offset=False)
    panel.xaxis.set_major_locator(locator)
    panel.xaxis.set_major_formatter(formatter)
    panel.tick_params(axis="x", labelsize=9)
