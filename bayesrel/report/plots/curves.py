"""Reliability or availability over time, with its band."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from bayesrel.report.plots.canvas import BLUE, ORANGE, PLAIN, label, legend_above, one_minus, plain_ticks
from bayesrel.results.plot_data import Curve
from bayesrel.time_units import TimeUnit

LABELS = {
    "reliability": "Reliability R(t)",
    "maintained_reliability": "Reliability R(t), as maintained",
    "point_availability": "Availability A(t)",
}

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
        panel.fill_between(
            curve.times, *shown(curve.band), color=BLUE, alpha=0.2, linewidth=0, label=f"{level} credible interval"
        )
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
    panel.set_ylabel(LABELS[name])
    legend_above(panel, 2 if curve.support else 3)
