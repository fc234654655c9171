"""A forecast as a fan that continues the log's cumulative count of failures."""

import numpy as np
from matplotlib.axes import Axes

from bayesrel.forecast.records import Forecast
from bayesrel.report.plots.canvas import BLACK, BLUE, GREY, PLAIN, label, legend_above, plain_ticks
from bayesrel.time_units import TimeUnit


def draw_fan(panel: Axes, forecast: Forecast, unit: TimeUnit, level: str) -> None:
    fan, past = forecast["fan"], forecast.get("past")
    so_far = past["count"][-1] if past else 0.0
    if past:
        panel.step(past["time"], past["count"], where="post", color=BLACK, linewidth=1.2, label="The log")
        panel.axvline(0, color=GREY, linewidth=0.6, linestyle=":")
    panel.plot(fan["time"], so_far + np.array(fan["median"]), color=BLUE, label="Median")
    for band, shade, words in (
        (fan["quartiles"], 0.35, "Middle half"),
        (fan["eti"], 0.15, f"{level} prediction interval"),
    ):
        panel.fill_between(fan["time"], *(so_far + np.array(band)), color=BLUE, alpha=shade, linewidth=0, label=words)
    panel.set_xlim(past["time"][0] if past else 0, fan["time"][-1])
    panel.set_ylim(0, max(1.04 * (so_far + fan["eti"][1][-1]), 1))
    plain_ticks(panel.xaxis)
    plain_ticks(panel.yaxis)
    panel.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    panel.grid(color="#e5e5e5", linewidth=0.6)
    panel.set_axisbelow(True)
    origin = "the end of the log" if past else "now"
    panel.set_xlabel(label(f"Time from {origin}, {unit.many}", 56), **PLAIN)
    panel.set_ylabel("Failures so far")
    legend_above(panel)
