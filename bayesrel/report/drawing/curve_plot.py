"""Reliability or availability over time: its plot, and the words and rows that go with it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from bayesrel.report import digits
from bayesrel.report.drawing.canvas import BLUE, ORANGE, PLAIN, label, legend_above, one_minus, plain_ticks
from bayesrel.report.words import plain
from bayesrel.results.plot_data import Curve
from bayesrel.time_units import TimeUnit

TITLES = {
    "reliability": ("Reliability", "R(t)", "the chance of no failure so far"),
    "point_availability": ("Availability", "A(t)", "the chance of being up at that moment"),
}

_ROWS = 5
_ROUGH_BELOW = 400  # draws
_TOO_NEAR_ONE = 1e-6


def draw_curve(panel: Axes, name: str, curve: Curve, unit: TimeUnit, level: str) -> None:
    """One that stays too near 1 for its ticks is drawn as its shortfall, on a reversed axis."""
    greatest = max(np.max(each, initial=0) for each in (curve.middle, curve.band, curve.support))
    mirrored = 0 < greatest < _TOO_NEAR_ONE

    def shown(shortfalls: object) -> np.ndarray:
        return np.transpose(np.array(shortfalls)) if mirrored else 1 - np.transpose(np.array(shortfalls))

    panel.plot(
        curve.times, shown(curve.middle), color=BLUE, label="Median" if curve.band else "At the parameters’ medians"
    )
    if curve.band:
        panel.fill_between(curve.times, *shown(curve.band), color=BLUE, alpha=0.2, linewidth=0, label=f"{level} range")
    if curve.support:
        panel.vlines(curve.cut_times, *shown(curve.support), color=ORANGE, linewidth=1.2, label="Fuzzy support")
        panel.plot(curve.cut_times, shown(curve.support).T, "_", color=ORANGE, markersize=7)
    lowest, top = min(1.05 * greatest, 1) or 1, -0.02 * (greatest or 1)
    panel.set(xlim=(0, curve.times[-1]), ylim=(lowest, top) if mirrored else (1 - lowest, 1 - top))
    plain_ticks(panel.xaxis)
    plain_ticks(panel.yaxis)
    if mirrored:
        panel.yaxis.set_major_formatter(FuncFormatter(one_minus))
    panel.grid(color="#e5e5e5", linewidth=0.6)
    panel.set_axisbelow(True)
    panel.set_xlabel(label(f"t from the start, {unit.many}", 48), **PLAIN)
    panel.set_ylabel(" ".join(TITLES[name][:2]))
    legend_above(panel, 3 if curve.band else 2)


def rows(curve: Curve, unit: TimeUnit, level: str) -> list[tuple[str, ...]]:
    """Under the header, the curve at a few of its own times."""
    wanted = np.linspace(0, curve.times[-1], _ROWS + 1)[1:]
    found = [(f"After, {unit.many}", "Chance", *[f"{level} range"] * bool(curve.band))]
    for place in np.unique(np.abs(np.array(curve.times) - wanted[:, None]).argmin(axis=1)):
        ends = [digits.span([plain.chance_from(each) for each in band[::-1]]) for band in curve.band[place : place + 1]]
        found.append((digits.stated(curve.times[place], 4), plain.chance_from(curve.middle[place]), *ends))
    return found


def basis(curve: Curve, level: str, total: int) -> list[str]:
    """What the band rests on."""
    said = []
    if curve.band:
        share = f"all {total:,}" if curve.draws == total else f"{curve.draws:,} of the {total:,}"
        said.append(
            f"At each time by itself, the band holds the true value with {level} probability. It rests on {share} "
            f"posterior draws{', so its edges are rough' * (curve.draws < _ROUGH_BELOW)}, at {len(curve.times)} times "
            "that straight lines join."
        )
    if curve.support:
        said.append("The upright bars span all that the fuzzy numbers allow.")
    return said + curve.remarks
