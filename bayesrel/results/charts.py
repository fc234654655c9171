"""The plots of a fitted trend, distribution or effect, as plain data that one routine draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

type ChartKind = Literal["mean_cumulative", "duane", "probability", "life_stress", "hazard", "effects"]
# On "weibull" or "normal" paper a probability is spaced so that the family is a straight line.
type Scale = Literal["linear", "log", "weibull", "normal"]


@dataclass(frozen=True)
class Series:
    """A line has a band from `low` to `high`, if it has those, and an interval spans them along the x axis.

    Series with one `colour` belong together; 0 is for the data alone. One with no `label` stays out of the legend.
    """

    label: str
    style: Literal["line", "dashed", "step", "points", "survivors", "interval"]
    colour: int
    x: Sequence[float]
    y: Sequence[float]
    low: Sequence[float] = ()
    high: Sequence[float] = ()


@dataclass(frozen=True)
class Chart:
    """`subject` is the parameter or distribution that it is about, with any failure mode."""

    kind: ChartKind
    subject: str
    title: str
    caption: str
    x_label: str
    y_label: str
    x_scale: Scale
    y_scale: Scale
    series: Sequence[Series]
