"""The table that a sweep gives."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from pandas.plotting import PlotAccessor

from bayesrel.diagnostics import Diagnostic
from relmodels import InputError
from relmodels.aliases import Array
from relmodels.errors import unknown

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Layout(NamedTuple):
    """Which columns are `variables` and which `measures`, and the probability of any credible `interval`."""

    variables: tuple[str, ...]
    measures: tuple[str, ...]
    interval: float | None


class Sweep(pd.DataFrame):  # type: ignore[misc]
    """What `bayesrel.sweep` gives: a DataFrame with a row for each combination of the variables.

    Its `notes` are the warnings about it, as in a `Result`. Anything that pandas makes from it is a plain DataFrame.
    """

    _metadata: ClassVar[list[str]] = ["layout", "notes"]

    layout: Layout
    notes: Sequence[Diagnostic]

    @classmethod
    def of(
        cls,
        variables: Mapping[str, Sequence[object]],
        columns: Mapping[str, Array],
        layout: Layout,
        notes: Sequence[Diagnostic],
    ) -> "Sweep":
        places = np.indices([len(values) for values in variables.values()]).reshape(len(variables), -1)
        given = {
            name: pd.Series(values).take(place).reset_index(drop=True)
            for (name, values), place in zip(variables.items(), places, strict=True)
        }
        table = cls({**given, **columns})
        table.layout, table.notes = layout, notes
        return table

    def to_frame(self) -> pd.DataFrame:
        """The same as a plain DataFrame."""
        return pd.DataFrame(self)

    @property
    def plot(self) -> "SweepPlot":
        """``plot(measure=None, x=None, kind=None, ax=None)`` draws a measure, and returns the matplotlib axes.

        It is the first measure unless another is named. `kind` is ``"curves"``, against the variable `x` with a line
        for each combination of the others, or ``"heatmap"`` over two variables. Given `y` or any other keyword of
        pandas, it is pandas' own plot.
        """
        return SweepPlot(self)


class SweepPlot(PlotAccessor):  # type: ignore[misc]
    def __init__(self, table: Sweep) -> None:
        super().__init__(table)
        self._table = table

    def __call__(
        self,
        measure: str | None = None,
        x: str | None = None,
        kind: str | None = None,
        ax: "Axes | None" = None,
        **of_pandas: Any,
    ) -> Any:
        from bayesrel.report.plots import sweep

        if of_pandas or kind in PlotAccessor._all_kinds:
            return self._table.to_frame().plot(x=x, kind=kind or "line", ax=ax, **{"y": measure, **of_pandas})
        variables, measures, interval = self._table.layout
        choices = {"measure": (measure, measures), "variable": (x, variables), "kind": (kind, sweep.KINDS)}
        for what, (given, known) in choices.items():
            if given is not None and given not in known:
                raise InputError(unknown(what, given, known))
        return sweep.draw(self._table.to_frame(), variables, measure or measures[0], interval, x=x, kind=kind, ax=ax)
