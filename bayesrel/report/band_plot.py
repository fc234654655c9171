"""A measure over time: its posterior band beside its fuzzy bands."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from bayesrel.report.canvas import BLUE, ORANGE, as_svg, label
from bayesrel.report.figures import Figures
from relmodels.measures import split_measure_key

_FEWEST_TIMES = 3


def over_time(measures: Sequence[Figures]) -> dict[str, list[Figures]]:
    """The probabilities that a study asks for at several times, each in order of time."""
    found = defaultdict(list)
    for measure in sorted(measures, key=lambda each: split_measure_key(each.name)[1] or 0):
        name, t = split_measure_key(measure.name)
        if t is not None and measure["unit"] == "probability":
            found[name].append(measure)
    return {name: own for name, own in found.items() if len(own) >= _FEWEST_TIMES}


def band_svg(name: str, measures: Sequence[Figures]) -> bytes:
    times = np.array([split_measure_key(each.name)[1] for each in measures], dtype=float)

    def ends(method: str, key: str, level: float | None = None) -> np.ndarray:
        return np.transpose([(each if level is None else each.cut(level)).values(method, key) for each in measures])

    def draw(figure: Figure) -> None:
        left, right = figure.subplots(1, 2, sharex=True, sharey=True)
        left.fill_between(
            times, *ends("bayes", "hdi"), color=BLUE, alpha=0.25, linewidth=0, label=f"{measures[0].level} HPD"
        )
        left.plot(times, *ends("bayes", "median"), ".-", color=BLUE, label="Median")
        for level, words, shade in ((0.0, "Support", 0.15), (0.5, "α = 0.5", 0.3), (1.0, "Core", 0.8)):
            right.fill_between(times, *ends("fuzzy", "support", level), color=ORANGE, alpha=shade, label=words)
        right.plot(times, *ends("bayes", "median"), ":", color=BLUE, label="Bayesian median")
        for panel, title in ((left, "Bayesian"), (right, "Fuzzy")):
            panel.set(title=title, xlabel=label(f"t, {measures[0].time_unit.many}"))
            panel.legend(fontsize=8)
            panel.ticklabel_format(axis="y", useOffset=False)
        if times[0] > 0 and times[-1] > 100 * times[0]:
            left.set_xscale("log")
        left.set_ylabel(label(name))

    return as_svg(draw, 2.9)
