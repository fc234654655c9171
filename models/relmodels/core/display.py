"""A system's measures at some values, as a table and as curves over time."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from relmodels import accuracy
from relmodels.aliases import Numbers
from relmodels.errors import InputError
from relmodels.measures import MAINTAINED, Measure, measure_key

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

type Evaluate = Callable[[str, object], Numbers]  # of a measure and its t

_B10 = 0.1
_SHARES_FAILED = (0.99, 0.5)  # by the end of a plot; the second is for a system that may never fail
_TIMES = 81


def new_axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(6.4, 3.6), layout="constrained")[1]


def measure_table(measures: Mapping[str, Measure], evaluate: Evaluate, times: Sequence[float]) -> "pd.DataFrame":
    import pandas as pd

    rows = {}
    for name, measure in measures.items():
        arguments: Sequence[float | None] = [None]
        if measure.takes_t:
            arguments = [_B10] if measure.t_is_share else times
        for t in arguments:
            try:
                value, note = float(evaluate(name, t)), ""
            except InputError as error:
                value, note = math.nan, str(error)
            rows[measure_key(name, t)] = (value, measure.meaning, note)
    frame = pd.DataFrame.from_dict(rows, orient="index", columns=["value", "meaning", "note"]).rename_axis("measure")
    return frame if frame["note"].any() else frame.drop(columns="note")


def draw_curves(
    measures: Mapping[str, Measure], evaluate: Evaluate, names: Sequence[str], t: object, ax: "Axes | None"
) -> "Axes":
    times = np.linspace(0, _end_of_life(measures, evaluate), _TIMES) if t is None else np.atleast_1d(np.asarray(t))
    curves = {name: np.asarray(evaluate(name, times)).reshape(-1, len(times)) for name in names}
    ax = new_axes(ax)
    for name, rows in curves.items():
        (first,) = ax.plot(times, rows[0], label=name)
        ax.plot(times, rows[1:].T, color=first.get_color())
    ax.set(xlabel="t", ylabel=names[0] if len(names) == 1 else "")
    ax.margins(x=0)
    if len(names) > 1:
        ax.legend(frameon=False)
    return ax


def _end_of_life(measures: Mapping[str, Measure], evaluate: Evaluate) -> float:
    name = next((each for each in (f"{MAINTAINED}life_quantile", "life_quantile") if each in measures), None)
    for share in _SHARES_FAILED if name else ():
        with accuracy.collecting():  # only the scale matters
            if 0 < (end := float(np.max(evaluate(str(name), share)))) < math.inf:
                return end
    raise InputError("the system has no life that sets the scale of time. Give the times as `t`.")
