"""A measure over time: its posterior band beside its fuzzy bands."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from bayesrel.report.plots.canvas import BLUE, ORANGE, PLAIN, label, legend_above, plain_ticks
from bayesrel.report.words.quantities import QuantityView
from relmodels.measures import split_measure_key

_FEWEST_TIMES = 3


def over_time(measures: Sequence[QuantityView]) -> dict[str, list[QuantityView]]:
    """The probabilities that a study asks for at several times, each in order of time."""
    found = defaultdict(list)
    for measure in sorted(measures, key=lambda each: split_measure_key(each.name)[1] or 0):
        name, t = split_measure_key(measure.name)
        if t is not None and measure.estimates["unit"] == "probability":
            found[name].append(measure)
    return {name: own for name, own in found.items() if len(own) >= _FEWEST_TIMES}


def draw_band(panel: Axes, name: str, measures: Sequence[QuantityView]) -> None:
    times = np.array([split_measure_key(each.name)[1] for each in measures], dtype=float)

    def ends(method: str, key: str, level: float | None = None) -> np.ndarray:
        return np.transpose([(each if level is None else each.cut(level)).values(method, key) for each in measures])

    for level, words, shade in ((0.0, "Fuzzy support", 0.15), (0.5, "α = 0.5", 0.25), (1.0, "Fuzzy core", 0.5)):
        cut = ends("fuzzy", "support", level)
        panel.fill_between(times, *cut, color=ORANGE, alpha=shade, linewidth=0.8 * level, label=words)
    panel.plot(times, *ends("bayes", "median"), ".-", color=BLUE, label="Bayesian median")
    panel.plot(times, ends("bayes", "hdi").T, "--", color=BLUE, linewidth=1, label=[f"{measures[0].level} HPD", "_"])
    panel.ticklabel_format(axis="y", useOffset=False)
    logarithmic = bool(times[0] > 0 and times[-1] > 100 * times[0])
    panel.set_xscale("log" if logarithmic else "linear")
    plain_ticks(panel.xaxis, logarithmic=logarithmic)
    panel.set_xlabel(label(f"t, {measures[0].time_unit.many}", 48), **PLAIN)
    panel.set_ylabel(label(name, 32), **PLAIN)
    legend_above(panel)
