"""A quantity's posterior, its membership function and their intervals, one above the other on a shared axis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from scipy.ndimage import gaussian_filter1d

from bayesrel.report import digits
from bayesrel.report.plots.canvas import BLACK, BLUE, GREEN, GREY, ORANGE, PLAIN, label, one_minus
from bayesrel.report.words.comparison import LEVELS
from bayesrel.report.words.quantities import QuantityView
from bayesrel.results.estimates import TargetOutcome
from bayesrel.results.record import Quantity

_BAYES, _FUZZY, _CLASSICAL, _TARGET = BLUE, ORANGE, GREY, BLACK
_WIDE = 25  # upper over lower end, beyond which the axis is logarithmic
_BINS = 90
_MEMBERSHIP, _POSTERIOR = (1.0, 2.4), (4.0, 3.0)  # the foot and height of each, above bars that are one apart


@dataclass(frozen=True)
class _Axis:
    """What is drawn and over what range. A `mirrored` quantity is drawn as its complement, on a reversed axis."""

    low: float
    high: float
    logarithmic: bool
    mirrored: bool

    def clip(self, values: object) -> np.ndarray:
        """Values beyond the axis, infinite ones too, are drawn just off its edge."""
        margin = self.high - self.low
        lowest = self.low / 2 if self.logarithmic else self.low - margin
        clipped: np.ndarray = np.clip(np.asarray(values, dtype=float), lowest, self.high + margin)
        return clipped


def has_spread(quantity: QuantityView) -> bool:
    return quantity.quantity.draws is not None and _choose_axis(quantity, []) is not None


def draw_comparison(panel: Axes, quantity: QuantityView, targets: Sequence[TargetOutcome]) -> None:
    """Of a quantity that `has_spread`, with a line at each limit of those `targets` that are its own."""
    ends = [(each.get("min"), each.get("max")) for each in targets if each["measure"] == quantity.name]
    limits = [limit for pair in ends for limit in pair if limit is not None]
    axis = _choose_axis(quantity, limits)
    assert axis is not None
    _draw_posterior(panel, quantity, axis)
    _draw_membership(panel, quantity.quantity, axis)
    bars = _draw_intervals(panel, quantity, axis)
    curves = {"Posterior\ndensity": _POSTERIOR, "Fuzzy\nmembership": _MEMBERSHIP}
    for foot, _ in curves.values():
        panel.axhline(foot, color="#aaaaaa", linewidth=0.8)
    places = [foot + height / 2 for foot, height in curves.values()] + [-row for row in range(len(bars))]
    panel.set_yticks(places, [*curves, *bars], size=9)
    panel.set_ylim(0.4 - len(bars), sum(_POSTERIOR) + 0.2)
    panel.tick_params(axis="y", length=0)
    _label_axis(panel, quantity, axis)
    for limit in limits:
        position = 1 - limit if axis.mirrored else limit
        if axis.low <= position <= axis.high:
            panel.axvline(position, color=_TARGET, linestyle="--", linewidth=1)
            panel.text(position, 1.01, "target", ha="center", size=9, transform=panel.get_xaxis_transform())


def _draws(quantity: Quantity, mirrored: bool) -> np.ndarray:
    source = quantity.complement if mirrored and quantity.complement else quantity
    draws = np.ravel(np.asarray(source.draws))
    return 1 - draws if mirrored and source is quantity else draws


def _ends(quantity: QuantityView, mirrored: bool, method: str, key: str) -> list[float]:
    return (quantity.shortfalls(method, key) if mirrored else quantity.values(method, key)) or []


def _choose_axis(quantity: QuantityView, limits: list[float]) -> _Axis | None:
    mirrored = quantity.estimates["unit"] == "probability" and quantity.estimates["bayes"]["median"] > 0.9
    draws = _draws(quantity.quantity, mirrored)
    draws = draws[np.isfinite(draws)]
    shown = [*np.quantile(draws, [0.003, 0.997])] if len(draws) else []
    for method, key in (("bayes", "median"), ("asymptotic", "interval"), ("fuzzy", "core"), ("fuzzy", "support")):
        shown += _ends(quantity, mirrored, method, key)
    shown += _ends(quantity, mirrored, "hybrid", "interval") if quantity.has_hybrid else []
    values = np.array([value for value in shown if abs(value) < 1e250])
    if not len(values) or np.ptp(values) <= 1e-11 * np.abs(values).max() or np.abs(values).max() < 1e-250:
        return None
    positive = values[values > 0]
    logarithmic = bool(values.min() >= 0 and positive.max() > _WIDE * positive.min())
    scaled = np.log10(positive) if logarithmic else values
    if logarithmic:  # a very diffuse posterior would squeeze all else into a line
        scaled = np.clip(scaled, np.median(scaled) - 8, np.median(scaled) + 8)
    for limit in (1 - each if mirrored else each for each in limits):
        position = limit
        if logarithmic:
            position = np.log10(limit) if limit > 0 else -np.inf
        if abs(position - scaled.mean()) < 2 * np.ptp(scaled):
            scaled = np.append(scaled, position)
    low, high = scaled.min() - 0.04 * np.ptp(scaled), scaled.max() + 0.04 * np.ptp(scaled)
    if logarithmic:
        low, high = 10**low, 10**high
    elif values.min() >= 0:
        low = max(low, 0)
    return _Axis(low, min(high, 1) if quantity.estimates["unit"] == "probability" else high, logarithmic, mirrored)


def _draw_posterior(panel: Axes, quantity: QuantityView, axis: _Axis) -> None:
    draws, (foot, height) = _draws(quantity.quantity, axis.mirrored), _POSTERIOR
    inside = draws[(draws >= axis.low) & (draws <= axis.high)]
    if len(inside) and np.ptp(inside) > 1e-11 * np.abs(inside).max():
        spaced = np.geomspace if axis.logarithmic else np.linspace
        edges = spaced(inside.min(), inside.max(), 1 + min(_BINS, int(len(inside) ** 0.5) // 2 + 1))
        centres = (edges[:-1] + edges[1:]) / 2
        heights = gaussian_filter1d(np.histogram(inside, edges)[0].astype(float), sigma=1.2, mode="nearest")
        heights = foot + height * heights / heights.max()
        low, high = sorted(_ends(quantity, axis.mirrored, "bayes", "hdi"))
        panel.fill_between(centres, foot, heights, color=_BAYES, alpha=0.12, linewidth=0)
        within = np.concatenate(
            [[max(low, centres[0])], centres[(centres > low) & (centres < high)], [min(high, centres[-1])]]
        )
        panel.fill_between(within, foot, np.interp(within, centres, heights), color=_BAYES, alpha=0.3, linewidth=0)
        panel.plot(centres, heights, color=_BAYES)
    elif len(inside):
        panel.plot([inside[0]] * 2, [foot, foot + height], color=_BAYES)


def _draw_membership(panel: Axes, quantity: Quantity, axis: _Axis) -> None:
    source = quantity.complement if axis.mirrored and quantity.complement else quantity
    assert source.fuzzy is not None
    values, levels = source.fuzzy.tables[0].outline
    values = axis.clip(1 - values if axis.mirrored and source is quantity else values)
    foot, height = _MEMBERSHIP
    panel.fill_between(values, foot, foot + height * levels, color=_FUZZY, alpha=0.2, linewidth=0)
    panel.plot(values, foot + height * levels, color=_FUZZY)


def _draw_intervals(panel: Axes, quantity: QuantityView, axis: _Axis) -> list[str]:
    """The intervals, and under them the cuts, each with its posterior probability. It gives their names."""
    bars = [
        (f"{quantity.level} HPD", quantity, "bayes", "hdi", "median", _BAYES),
        (f"{quantity.level} asymptotic", quantity, "asymptotic", "interval", "estimate", _CLASSICAL),
    ]
    if quantity.has_hybrid:
        bars.append((f"{quantity.level} hybrid", quantity, "hybrid", "interval", "", GREEN))
    names = {0.0: "Support, ", 1.0: "Core, "}
    bars += [(f"{names.get(a, '')}α = {a:g}", quantity.cut(a), "fuzzy", "support", "", _FUZZY) for a in LEVELS[::-1]]
    beside = panel.get_yaxis_transform()
    for place, (_, shown, method, key, centre, colour) in enumerate(bars):
        row = -place
        if not (ends := _ends(shown, axis.mirrored, method, key)):
            panel.text(0.5, row, "none", ha="center", va="center", color=colour, transform=beside)
            continue
        # A cut of one point would not show as a bar.
        panel.plot(
            axis.clip(ends), [row, row], color=colour, linewidth=3, solid_capstyle="butt", marker="|", markersize=6
        )
        if centre:
            point = axis.clip(_ends(shown, axis.mirrored, method, centre))
            panel.plot(point, [row], "o", color=colour, markerfacecolor="white", markersize=6)
        if method == "fuzzy":
            panel.text(
                1.02,
                row,
                digits.probability(shown.support_probability),
                va="center",
                color=_BAYES,
                transform=beside,
                size=9,
            )
    heading = len(LEVELS) - len(bars) + 0.6
    panel.text(1.02, heading, "Posterior\nprobability", va="bottom", color=_BAYES, transform=beside, size=9)
    return [each[0] for each in bars]


def _label_axis(panel: Axes, quantity: QuantityView, axis: _Axis) -> None:
    if axis.logarithmic:
        panel.set_xscale("log")
        few_decades = axis.high / axis.low < (30 if axis.mirrored else 100)
        panel.xaxis.set_major_locator(
            LogLocator(subs=(1, 3) if few_decades else (1,), numticks=5 if few_decades else 4)
        )
        panel.xaxis.set_minor_locator(NullLocator())
    else:
        panel.xaxis.set_major_locator(MaxNLocator(3 if axis.mirrored else 4, steps=[1, 2, 5, 10]))
    panel.set_xlim((axis.high, axis.low) if axis.mirrored else (axis.low, axis.high))
    panel.xaxis.set_major_formatter(FuncFormatter(one_minus if axis.mirrored else lambda x, _: digits.stated(x, 12)))
    panel.tick_params(axis="x", labelsize=9)
    scale = "\n(logarithmic in the distance from 1)" if axis.mirrored else "\n(logarithmic scale)"
    name = label(", ".join(filter(None, [quantity.name, quantity.unit])), 48)
    panel.set_xlabel(name + scale * axis.logarithmic, **PLAIN)
