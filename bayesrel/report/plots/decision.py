"""The decision curve, and the named alternatives side by side."""

from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from bayesrel.decisions.records import CurveRecord
from bayesrel.report import digits
from bayesrel.report.plots.canvas import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PLAIN,
    label,
    legend_above,
    one_minus,
    plain_ticks,
)
from bayesrel.report.words.decision_view import DecisionView
from relmodels.parameters import Array

_WIDE = 15  # the ratio of the ends of a logarithmic axis
_CRITERIA = {
    "expected": "Expected",
    "plug_in": "At the estimates",
    "fuzzy": "Yager’s index",
    "worst_case": "Worst case",
}


class _Scale:
    """A probability near 1 is drawn as what it lacks, on a reversed axis whose ticks show the probability."""

    def __init__(self, decision: DecisionView, key: str, values: ArrayLike) -> None:
        self._title = ", ".join(filter(None, [decision.name(key), decision.unit(key)]))
        values = np.array(values, dtype=float).ravel()
        values = values[np.isfinite(values)]
        self._is_mirrored = decision.is_probability(key) and bool(values.size) and values.max() > 0.99
        shown = self(values)
        self._is_log = bool(shown.size and 0 < _WIDE * shown.min() < shown.max())

    def __call__(self, values: ArrayLike) -> Array:
        values = np.array(values, dtype=float)
        return np.where(np.isfinite(values), 1 - values if self._is_mirrored else values, np.nan)

    def dress(self, panel: Axes, axis: Axis) -> None:
        if self._is_log:
            (panel.set_xscale if axis is panel.xaxis else panel.set_yscale)("log")
        plain_ticks(axis, logarithmic=self._is_log)
        if self._is_mirrored:
            axis.set_major_formatter(FuncFormatter(one_minus))
            axis.set_inverted(True)
        axis.set_label_text(label(self._title[:1].upper() + self._title[1:], 48), **PLAIN)


def draw_curve(panel: Axes, decision: DecisionView, curve: CurveRecord) -> None:
    key, is_line, best = curve["along"], curve["kind"] == "number", curve["best"]
    places = range(len(curve["x"])) if curve["kind"] == "words" else curve["x"]
    across, up = (
        _Scale(decision, key, places),
        _Scale(decision, curve["of"], [curve[each] for each in ("value", "lower", "upper")]),
    )
    x, y, feasible = across(places), up(curve["value"]), np.array(curve["feasible"])
    name = _CRITERIA[decision.record["criterion"]] if decision.is_uncertain else "Value"
    name = "Median" if name == "Expected" and decision.chosen["mean"] is None else name
    if curve["of"] != decision.record["objective"]:
        limit = decision.record["constraints"][0]
        if "probability" in limit and decision.record["criterion"] != "plug_in" and decision.is_uncertain:
            name = (
                f"{digits.percent(limit['probability'])} sure"
                if decision.record["criterion"] == "expected"
                else "Worst case"
            )
        panel.axhline(
            float(up(limit["min"] if "min" in limit else limit["max"])), color=ORANGE, linewidth=0.8, label="Limit"
        )
    if is_line:
        panel.plot(x, np.where(feasible, y, np.nan), color=BLUE, label=name)
        panel.plot(x, y, ":", color=GREY, zorder=1, label="" if feasible.all() else "Misses a limit")
    else:
        panel.plot(x[feasible], y[feasible], "o", color=BLUE, markersize=4, label=name)
        panel.plot(
            x[~feasible], y[~feasible], "x", color=GREY, markersize=4, label="" if feasible.all() else "Misses a limit"
        )
    if curve["lower"] != curve["upper"]:
        band, text = (up(curve["lower"]), up(curve["upper"])), f"{decision.level} interval"
        if is_line:
            panel.fill_between(x, *band, color=BLUE, alpha=0.15, linewidth=0, label=text)
        else:
            panel.vlines(x, *band, color=BLUE, alpha=0.25, linewidth=3, label=text)
    if is_line and decision.near_best(key):
        panel.axvspan(
            *cast("tuple[float, float]", decision.record["near_best"][key]),
            color=GREEN,
            alpha=0.18,
            linewidth=0,
            label="Nearly as good",
        )
    panel.plot(
        x[best],
        y[best],
        "*",
        color=ORANGE,
        markersize=13,
        label="Closest" if decision.record["best"] is None else "Best",
    )
    current = decision.record.get("current")
    today = current["design"].get(key) if current else None
    if curve["kind"] in ("number", "whole") and today is not None and x.min() <= today <= x.max():
        panel.axvline(today, color=BLACK, linewidth=0.8, linestyle="--", label="As it is")
    across.dress(panel, panel.xaxis)
    up.dress(panel, panel.yaxis)
    if curve["kind"] == "words":
        panel.set_xticks(x, [label(str(each), 16) for each in curve["x"]], **PLAIN)
    elif curve["kind"] == "whole" and panel.get_xscale() == "linear":
        panel.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    legend_above(panel, 3)


def height_of_alternatives(decision: DecisionView) -> float:
    return 0.9 + 0.42 * len(decision.record["alternatives"])


def draw_alternatives(panel: Axes, decision: DecisionView) -> None:
    named = decision.record["alternatives"]
    scale = _Scale(decision, decision.record["objective"], [each["eti"] for each in named])
    for place, each in enumerate(named):
        colour, marker = (BLUE, "o") if each["admissible"] else (GREY, "x")
        panel.plot(scale(each["eti"]), [place] * 2, color=colour, alpha=0.4, linewidth=3)
        panel.plot(scale([decision.centre(each)]), [place], marker, color=colour)
    names = [label(each["name"], 22) + ("" if each["admissible"] else "\n(misses a limit)") for each in named]
    panel.set_yticks(range(len(named)), names, **PLAIN)
    panel.set_ylim(len(named) - 0.5, -0.5)
    scale.dress(panel, panel.xaxis)
