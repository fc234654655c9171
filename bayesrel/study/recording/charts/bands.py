"""Draws of a curve, as its median and credible band."""

from typing import Literal, NamedTuple

import numpy as np

from bayesrel.results.charts import Series
from bayesrel.time_units import TimeUnit
from relmodels.parameters import Array

POINTS = 80


class Style(NamedTuple):
    unit: TimeUnit
    level: float

    @property
    def interval(self) -> str:
        return f"{100 * self.level:.10g}% credible interval"

    def band(
        self, label: str, colour: int, x: Array, draws: Array, style: Literal["line", "dashed"] = "line"
    ) -> Series:
        """`draws` has a row for each draw. Points at which the band has no finite end are left out."""
        levels = [(1 - self.level) / 2, 0.5, (1 + self.level) / 2]
        ends = np.quantile(np.where(np.isnan(draws), np.inf, draws), levels, axis=0, method="nearest")
        kept = np.isfinite(ends).all(axis=0)
        low, middle, high = ends[:, kept].tolist()
        return Series(label, style, colour, x[kept].tolist(), middle, low, high)
