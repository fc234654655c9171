"""Each parameter's share of a measure's variance and fuzzy width."""

from matplotlib.axes import Axes

from bayesrel.report.plots.canvas import BLUE, ORANGE, PLAIN, label, legend_above
from bayesrel.report.words.quantities import QuantityView


def height_of(measure: QuantityView) -> float:
    return 1.1 + 0.4 * len(measure.drivers)


def draw_drivers(panel: Axes, measure: QuantityView) -> None:
    found = measure.drivers
    for name, offset, colour, hatch, shares in (
        ("Variance", -0.19, BLUE, "", [each["variance_share"] for each in found]),
        ("Fuzzy width", 0.19, ORANGE, "///", [each["width_share"] for each in found]),
    ):
        if any(each is not None for each in shares):
            places, lengths = [i + offset for i in range(len(found))], [100 * (each or 0) for each in shares]
            panel.barh(places, lengths, 0.36, color=colour, hatch=hatch, edgecolor="white", linewidth=0, label=name)
    panel.set_yticks(range(len(found)), [label(each["parameter"], 24) for each in found], **PLAIN)
    panel.set(xlim=(0, 100), ylim=(len(found) - 0.5, -0.5), xlabel="Share, %")
    legend_above(panel)
