"""The points of a result's plots, so that they can be drawn without the model or the logs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from bayesrel.results.charts import Chart
from bayesrel.results.diagrams import Diagram
from bayesrel.results.timelines import LogTimeline

# The points of a check's plot. Its "kind" says which other keys it has.
type Picture = Mapping[str, Any]


@dataclass(frozen=True)
class Curve:
    """A probability over time. Every value is its shortfall from 1, which keeps its digits.

    `band` is the equal-tailed credible interval of `draws` draws at each time, and `middle` their median. Where there
    is no band, `middle` is the curve at the parameters' medians. `support` has the fuzzy support at the `cut_times`.
    With no `times` there is no curve. `notes` say why, and what else limits it.
    """

    times: list[float] = field(default_factory=list)
    middle: list[float] = field(default_factory=list)
    band: list[list[float]] = field(default_factory=list)
    draws: int = 0
    cut_times: list[float] = field(default_factory=list)
    support: list[list[float]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class PlotData(Protocol):
    """A result that has just been computed works each of these out when it is first asked for."""

    @property
    def curves(self) -> Mapping[str, Curve]:
        """By the name of the measure."""

    @property
    def diagrams(self) -> Sequence[Diagram]:
        """The whole model, and then its parts."""

    @property
    def timelines(self) -> Sequence[LogTimeline | None]:
        """One for each log, but only some kinds of log follow their units through time."""

    @property
    def pictures(self) -> Sequence[Picture | None]:
        """One for each check, but a check of a prior that passes has nothing to show."""

    @property
    def charts(self) -> Sequence[Chart]:
        """Of the fitted trends, distributions and effects."""


@dataclass(frozen=True)
class StoredPlotData:
    """The `PlotData` of a result that was loaded or unpickled."""

    curves: Mapping[str, Curve]
    diagrams: Sequence[Diagram]
    timelines: Sequence[LogTimeline | None]
    pictures: Sequence[Picture | None]
    charts: Sequence[Chart] = ()

    @classmethod
    def of(cls, source: PlotData) -> "StoredPlotData":
        return cls(source.curves, source.diagrams, source.timelines, source.pictures, source.charts)
