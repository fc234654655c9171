"""A pooled parameter in each group. Of many groups, the highest and the lowest."""

import numpy as np
from matplotlib.axes import Axes

from bayesrel.report.plots.canvas import BLUE, GREY, ORANGE, PLAIN, label, legend_above, plain_ticks
from bayesrel.report.words.groups import Pooled

AT_EACH_END = 15


def height_of(parameter: Pooled) -> float:
    return 1.8 + 0.17 * min(len(parameter.groups), 2 * AT_EACH_END)


def draw_groups(panel: Axes, parameter: Pooled) -> None:
    """Each group's posterior beside its own data, above those of a new group."""
    new, names = (
        parameter.new,
        sorted(parameter.groups, key=lambda name: -parameter.groups[name].estimates["bayes"]["median"]),
    )
    del names[AT_EACH_END:-AT_EACH_END]
    rows = [*(parameter.groups[name] for name in names), new]
    ends = np.array([each.estimates["bayes"]["eti"] for each in rows])
    medians = np.array([each.estimates["bayes"]["median"] for each in rows])
    own, places = [each.estimates["asymptotic"]["estimate"] or np.nan for each in rows], -np.arange(len(rows))
    floor = max(ends.min(), medians.min() / 100) / 1.3
    panel.hlines(places, np.maximum(ends[:, 0], floor), ends[:, 1], color=[BLUE] * len(names) + [ORANGE], linewidth=2)
    panel.plot(medians, places, "o", color=BLUE, markerfacecolor="white", label=f"median, {new.level} equal-tailed")
    panel.plot(own, places, "x", color=GREY, label="own data alone")
    panel.set(xscale="log", xlim=(floor, None), ylim=(-len(rows), 1))
    panel.set_xlabel(label(", ".join(filter(None, [new.name, new.unit])), 40) + "\n(logarithmic scale)", **PLAIN)
    panel.set_yticks(places, [*(label(name, 20) for name in names), "a new group"], fontsize=9, **PLAIN)
    plain_ticks(panel.xaxis, logarithmic=True)
    legend_above(panel, 1)
