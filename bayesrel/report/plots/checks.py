"""A plot for each kind of check."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy import stats

from bayesrel.report.plots.canvas import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    PLAIN,
    label,
    legend_above,
    plain_ticks,
)
from bayesrel.results.plot_data import Picture
from bayesrel.results.record import CheckOutcome
from bayesrel.time_units import TimeUnit

_LINES = {"exponential": (ORANGE, "-"), "weibull": (BLUE, "--"), "lognormal": (GREEN, "-."), "gamma": (PINK, ":")}
_MOST_MARKS = 2_000


def draw_check(panel: Axes, check: CheckOutcome, picture: Picture, unit: TimeUnit) -> None:
    draw = {"trend": _trend, "spread": _spread, "prior": _prior, "families": _families}[picture["kind"]]
    with np.errstate(all="ignore"):
        draw(panel, check, picture, unit)
    legend_above(panel, 3)


def _trend(panel: Axes, check: CheckOutcome, picture: Picture, unit: TimeUnit) -> None:
    curve, (start, end) = check.details["mean_cumulative"], picture["span"]
    panel.step(
        [start, *curve["time"], end],
        [0, *curve["value"], curve["value"][-1]],
        where="post",
        color=BLACK,
        label="the log",
    )
    if rate := picture["rate"]:
        panel.plot([start, end], [0, rate * (end - start)], "--", color=ORANGE, label="a constant rate")
    axis = "age" if check.details["axis"] == "age" else "time since observation began"
    panel.set(ylabel="mean events a unit so far", ylim=(0, None))
    panel.set_xlabel(label(f"{axis}, {unit.many}", 56), **PLAIN)
    plain_ticks(panel.xaxis)


def _families(panel: Axes, check: CheckOutcome, picture: Picture, unit: TimeUnit) -> None:
    grid, ages, shares, wide = (picture[key] for key in ("grid", "ages", "shares", "logarithmic"))
    for i, fit in enumerate(picture["fits"]):
        own = _LINES.get(fit["dist"], (GREY, (0, (5, 3))))
        colour, style = ((BLUE, "--"), (ORANGE, "-"))[i] if check.code == "value_conflict" else own
        panel.plot(grid, fit["lasting"], color=colour, linestyle=style, label=fit["label"], linewidth=1.3)
    if picture["as_points"]:
        panel.plot(ages, shares, "o", color=BLACK, label="the log")
    elif ages:
        panel.step([grid[0], *np.maximum(ages, grid[0])], [1, *shares], where="post", color=BLACK, label="the log")
    panel.set(xscale="log" if wide else "linear", ylabel="survival probability")
    panel.set_xlabel(label(f"{check.subject}, {unit.many}", 40) + (" (logarithmic scale)" if wide else ""), **PLAIN)
    plain_ticks(panel.xaxis, logarithmic=wide)


def _spread(panel: Axes, check: CheckOutcome, picture: Picture, _: TimeUnit) -> None:
    events, expected, copies = (np.array(picture[key]) for key in ("events", "expected", "copies"))
    noun = check.details["by"]
    if expected.max() < 1.2 * expected.min() and events.max() <= 100 and copies.sum() > 15:
        counts = np.arange(int(events.max()) + 2)
        panel.bar(counts, np.bincount(events.astype(int), copies, len(counts)), color=BLUE, alpha=0.5, label="the log")
        if_shared = copies.sum() * stats.poisson.pmf(counts, np.average(expected, weights=copies))
        panel.plot(counts, if_shared, "o--", color=ORANGE, markersize=4, label="one shared value")
        panel.set(xlabel=f"events of a {noun}", ylabel=f"{noun}s")
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        return
    grid, shown = (
        np.geomspace(expected.min() / 1.5, expected.max() * 1.5, 200),
        slice(None, None, 1 + len(events) // _MOST_MARKS),
    )
    band = np.maximum(np.sqrt(grid + 0.375) + np.array([[-1.29], [1.29]]), 0.375**0.5) ** 2 - 0.375  # Anscombe's root
    panel.fill_between(grid, *band / grid, color=ORANGE, alpha=0.2, linewidth=0, label="99% band for one shared value")
    panel.axhline(1, color=ORANGE, linestyle="--", linewidth=1)
    panel.plot(expected[shown], (events / expected)[shown], "o", color=BLUE, markersize=4, label=f"each {noun}")
    panel.set(xscale="log", xlabel="events expected from one shared value", ylabel="events seen over expected")
    panel.set_ylim(-0.05, 1.1 * max(float((events / expected).max()), 2))
    plain_ticks(panel.xaxis, logarithmic=True)


def _prior(panel: Axes, check: CheckOutcome, picture: Picture, _: TimeUnit) -> None:
    grid, wide = picture["grid"], picture["logarithmic"]
    for (what, heights), style in zip(picture["curves"].items(), (("--", ORANGE), (":", GREY)), strict=False):
        panel.plot(grid, heights, linestyle=style[0], color=style[1], label=what)
    panel.fill_between(*picture["posterior"], color=BLUE, alpha=0.35, label="posterior")
    panel.set(xscale="log" if wide else "linear", yticks=[], ylim=(0, 1.05), ylabel="support, scaled to its peak")
    panel.set_xlim(grid[0], grid[-1])
    panel.set_xlabel(label(check.parameters[0], 40) + (" (logarithmic scale)" if wide else ""), **PLAIN)
    plain_ticks(panel.xaxis, logarithmic=wide)
