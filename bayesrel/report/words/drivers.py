"""What drives a measure, as rows and as a plot."""

from typing import TYPE_CHECKING, Any

from bayesrel.report import digits
from bayesrel.report.words.figures import Figures

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHARES = {"variance_share": "Share of the variance", "width_share": "Share of the fuzzy width"}
_MOST_DRAWN = 10


def uncertain(measure: Figures) -> list[dict[str, Any]]:
    """Those with a share of anything."""
    rows = measure.quantity.figures.get("sensitivity", [])
    return [each for each in rows if any(each[key] is not None for key in _SHARES)][:_MOST_DRAWN]


def rows(measure: Figures) -> list[tuple[str, ...]]:
    """A probability above one half is told by what it lacks, whose elasticity is the one that means something."""
    found = measure.quantity.figures.get("sensitivity", [])
    by_lack = bool(found) and "complement_elasticity" in found[0] and measure["bayes"]["median"] > 0.5
    key = "complement_elasticity" if by_lack else "elasticity"
    of = ("downtime" if measure.time_share else "1 minus it") if by_lack else "it"
    shares = {key: title for key, title in _SHARES.items() if any(each[key] is not None for each in found)}
    lines = [
        (
            each["parameter"],
            digits.MISSING if each[key] is None else f"{'+' * (each[key] > 0)}{digits.stated(each[key], 2)}%",
            *("" if each[share] is None else f"{each[share]:.0%}" for share in shares),
        )
        for each in found
    ]
    return [("Parameter", f"1% more changes {of} by", *shares.values()), *lines] if lines else []


def draw_drivers(panel: "Axes", measure: Figures) -> None:
    from bayesrel.report.drawing.canvas import BLUE, ORANGE, PLAIN, label, legend_above

    found = uncertain(measure)
    for offset, colour, hatch, key in ((-0.19, BLUE, "", "variance_share"), (0.19, ORANGE, "///", "width_share")):
        if any(each[key] is not None for each in found):
            places, shares = [i + offset for i in range(len(found))], [100 * (each[key] or 0) for each in found]
            name = _SHARES[key].removeprefix("Share of the ").capitalize()
            panel.barh(places, shares, 0.36, color=colour, hatch=hatch, edgecolor="white", linewidth=0, label=name)
    panel.set_yticks(range(len(found)), [label(each["parameter"], 24) for each in found], **PLAIN)
    panel.set(xlim=(0, 100), ylim=(len(found) - 0.5, -0.5), xlabel="Share, %")
    legend_above(panel)
