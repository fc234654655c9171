"""A fitted trend, distribution or effect beside its data."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, FuncFormatter
from scipy import special

from bayesrel.report import digits
from bayesrel.report.plots.canvas import BLACK, BLUE, GREEN, GREY, ORANGE, PINK, PLAIN, label, legend_above, plain_ticks
from bayesrel.results.charts import Chart, Series
from relmodels.aliases import Array

_COLOURS = (BLUE, ORANGE, GREEN, PINK, "#e69f00", "#56b4e9")
_MARKERS = "osD^vP"
_SHARES = np.array([1e-6, 1e-5, 1e-4, 1e-3, 0.003, 0.01, 0.03, 0.1, 0.3, 0.6, 0.9, 0.99, 0.9999])
_MOST_DECADES = 6  # that a band may add below the lines


def _inside(shares: Array) -> Array:
    return np.clip(shares, 1e-300, 1 - 1e-16)


_PAPERS: dict[str, tuple[Callable[[Array], Array], Callable[[Array], Array]]] = {
    "weibull": (lambda p: np.log(-np.log1p(-_inside(p))), lambda y: -np.expm1(-np.exp(y))),
    "normal": (lambda p: special.ndtri(_inside(p)), special.ndtr),
}


def height_of(chart: Chart) -> float:
    if chart.kind == "effects":
        return 1.2 + 0.25 * len(chart.series)
    return 3.2 + 0.2 * (sum(bool(each.label) for each in chart.series) // 3)


def draw_chart(panel: Axes, chart: Chart) -> None:
    with np.errstate(all="ignore"):
        if chart.kind == "effects":
            _forest(panel, chart)
        else:
            _curves(panel, chart)
    panel.set_xlabel(label(chart.x_label, 56), **PLAIN)
    panel.set_ylabel(label(chart.y_label, 40), **PLAIN)
    plain_ticks(panel.xaxis, logarithmic=chart.x_scale == "log")


def _forest(panel: Axes, chart: Chart) -> None:
    for each in chart.series:
        panel.hlines(each.y, each.low, each.high, color=BLUE, linewidth=2)
        panel.plot(each.x, each.y, "o", color=BLUE, markerfacecolor="white")
    panel.axvline(0, color=GREY, linewidth=1, linestyle="--")
    names = [each.label.replace(".effect[", " [", 1) for each in chart.series]
    panel.set_yticks([each.y[0] for each in chart.series], [label(each, 36) for each in names], fontsize=9, **PLAIN)
    panel.set_ylim(0.3 - len(chart.series), 0.7)


def _curves(panel: Axes, chart: Chart) -> None:
    panel.set_xscale(chart.x_scale)
    if chart.y_scale in _PAPERS:
        panel.set_yscale("function", functions=_PAPERS[chart.y_scale])
    else:
        panel.set_yscale(chart.y_scale)
    for each in chart.series:
        _series(panel, each)
    if chart.y_scale in _PAPERS:
        _probability_axis(panel, chart)
    else:
        _limit(panel, chart)
        plain_ticks(panel.yaxis, logarithmic=chart.y_scale == "log")
    panel.grid(color="#e5e5e5", linewidth=0.6)
    panel.set_axisbelow(True)
    if len(names := [each.label for each in chart.series if each.label]) > 1:
        legend_above(panel, 3 if max(map(len, names)) <= 14 else 2)
        for text in panel.get_legend().get_texts():  # type: ignore[union-attr]
            text.set(**PLAIN)


def _series(panel: Axes, each: Series) -> None:
    colour, name = _COLOURS[(each.colour - 1) % len(_COLOURS)] if each.colour else BLACK, label(each.label, 32)
    name = f" {name}" if name.startswith("_") else name  # or the legend would leave it out
    if each.low:
        panel.fill_between(each.x, each.low, each.high, color=colour, alpha=0.17, linewidth=0)
    if each.style == "points":
        marker = _MARKERS[max(each.colour - 1, 0) % len(_MARKERS)]
        panel.plot(each.x, each.y, marker, color=colour, markersize=3.5, label=name, zorder=3)
    elif each.style == "survivors":
        panel.plot(each.x, each.y, "^", color=GREY, markerfacecolor="white", markersize=6, label=name, zorder=3)
    elif each.style == "step":
        panel.step(each.x, each.y, where="post", color=colour, linewidth=1.2, label=name, zorder=3)
    else:
        panel.plot(each.x, each.y, "--" if each.style == "dashed" else "-", color=colour, linewidth=1.4, label=name)


def _limit(panel: Axes, chart: Chart) -> None:
    """A band, or a mode that hardly acts, would otherwise squeeze all the rest."""
    heights = np.concatenate([each.y for each in chart.series if each.style != "dashed"])
    low, high = panel.get_ylim()
    if chart.y_scale != "log":
        panel.set_ylim(0, high)
    elif len(heights := heights[heights > 0]):
        floor = heights.max() / 10**_MOST_DECADES if chart.kind == "hazard" else 0.0
        panel.set_ylim(max(low, heights.min() / 10, floor), min(high, heights.max() * 10))


def _probability_axis(panel: Axes, chart: Chart) -> None:
    points = np.concatenate([[], *(each.y for each in chart.series if each.style == "points")])
    lines = np.concatenate([[1e-3], *(each.y for each in chart.series if each.style != "points")])
    low = points.min() / 3 if len(points) else max(lines.max() / 1e3, 1e-6)
    high = max(
        min(lines.max() * 2, 0.99), 1 - (1 - points.max(initial=0)) / 2 if points.max(initial=0) > 0.5 else 0, 3 * low
    )
    panel.set_ylim(low, high)
    ticks = _SHARES[(low <= _SHARES) & (high >= _SHARES)]
    panel.yaxis.set_major_locator(FixedLocator(ticks[:: 1 + len(ticks) // 10].tolist()))
    panel.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{digits.stated(100 * share, 6)}%"))
