"""Coverage, width and bias against the sample size."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from bayesrel.calibration.diagnostics import TITLES
from bayesrel.report.plots.canvas import BLUE, GREEN, GREY, ORANGE, PINK, as_svg

_STYLES = {
    "hdi": (BLUE, "o", "-"),
    "eti": (GREEN, "s", "-"),
    "wald": (ORANGE, "^", "--"),
    "interval": (PINK, "D", "--"),
}
_BIASES = {"median": ("posterior median", "hdi"), "estimate": ("maximum likelihood", "wald")}


def calibration_svg(cells: Sequence[Mapping[str, Any]], level: float) -> bytes:
    """Of one quantity under one set of priors. The bars reach two Monte Carlo errors."""
    sizes = np.array([cell["size"] for cell in cells], dtype=float)

    def line(axes: Axes, rows: list[Mapping[str, Any]], key: str, kind: str, title: str) -> None:
        values, errors = (100 * np.array([row[each] for row in rows], dtype=float) for each in (key, f"{key}_mcse"))
        colour, marker, dashes = _STYLES[kind]
        aside = (sizes[-1] / sizes[0] * 2) ** (0.008 * (list(_STYLES).index(kind) - 1.5))
        axes.errorbar(
            sizes * aside, values, 2 * errors, color=colour, marker=marker, ls=dashes, ms=4, lw=1.2, label=title
        )

    def draw(figure: Figure) -> None:
        panels = figure.subplot_mosaic([["coverage", "coverage"], ["width", "bias"]], height_ratios=[1.25, 1])
        coverage, width, bias = (panels[name] for name in ("coverage", "width", "bias"))
        coverage.axhline(100 * level, color=GREY, lw=1)
        bias.axhline(0, color=GREY, lw=1)
        for kind, title in TITLES.items():
            rows = [cell["intervals"][kind] for cell in cells]
            if any(row["missing"] < 1 for row in rows):
                line(coverage, rows, "coverage", kind, title)
                line(width, rows, "relative_width", kind, title)
        for key, (title, kind) in _BIASES.items():
            line(bias, [cell["estimates"][key] for cell in cells], "relative_bias", kind, title)
        widths = [each["relative_width"] for cell in cells for each in cell["intervals"].values()]
        if all(each != 0 for each in widths) and (known := [each for each in widths if each]):
            width.set_yscale("log")
            width.set_ylim(100 * min(known) / 1.5, 100 * max(known) * 1.5)
            width.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if max(known) < 100 * min(known) else (1,)))
            width.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            width.yaxis.set_minor_formatter(NullFormatter())
        for axes, title in ((coverage, "Coverage, %"), (width, "Median width, %"), (bias, "Median bias, %")):
            axes.set(xscale="log", xlabel="n", ylabel=title, xlim=(sizes[0] / 1.3, sizes[-1] * 1.3))
            ticks = _apart(sizes, 16 if axes is coverage else 6)
            axes.set_xticks(ticks, [f"{size:,.0f}" for size in ticks])
            axes.set_xticks([], minor=True)
        coverage.legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))
        bias.legend(fontsize=8, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, columnspacing=0.8)

    return as_svg(draw, 5.2)


def _apart(sizes: np.ndarray, most: int) -> list[float]:
    """The sizes whose labels have room."""
    room, kept = math.log(sizes[-1] / sizes[0]) / most, [float(sizes[0])]
    for size in sizes[1:]:
        if math.log(size / kept[-1]) >= room:
            kept.append(float(size))
    return kept
