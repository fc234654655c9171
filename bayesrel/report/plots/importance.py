"""The leading parts' shares of the risk, with credible intervals, and of its uncertainty."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from bayesrel.report.plots.canvas import BLACK, BLUE, ORANGE, PLAIN, label, legend_above
from bayesrel.results.structure_record import EventImportance


def height_of(parts: Sequence[EventImportance]) -> float:
    return 1.1 + 0.33 * len(parts)


def draw_importance(panel: Axes, parts: Sequence[EventImportance]) -> None:
    places = np.arange(len(parts))
    medians = 100 * np.array([each["criticality"]["median"] for each in parts])
    ends = 100 * np.array([each["criticality"]["eti"] for each in parts])
    shares = [100 * (each["variance_share"] or 0) for each in parts]
    offset = 0.19 if any(shares) else 0.0
    panel.barh(places - offset, medians, 0.36, color=ORANGE, label="Of the risk")
    if any(shares):
        panel.hlines(places - offset, ends[:, 0], ends[:, 1], color=BLACK, linewidth=1)
        panel.barh(places + offset, shares, 0.36, color=BLUE, hatch="///", ec="white", lw=0, label="Of its uncertainty")
    panel.set_yticks(places, [label(each["event"], 24) for each in parts], **PLAIN)
    panel.set(ylim=(len(parts) - 0.5, -0.5), xlabel="Share, %")
    legend_above(panel)
