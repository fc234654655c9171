"""The cuts of a fuzzy number as a table and as a plot."""

from typing import TYPE_CHECKING

import numpy as np

from relmodels.aliases import Array
from relmodels.core.display import new_axes
from relmodels.core.notebook import tables_html

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def cut_frame(alpha: Array, lower: Array, upper: Array, times: Array | None = None) -> "pd.DataFrame":
    import pandas as pd

    index = pd.Index(alpha, name="alpha")
    if times is not None:
        index = pd.MultiIndex.from_product([alpha, times], names=["alpha", "t"])
    return pd.DataFrame({"lower": np.ravel(lower), "upper": np.ravel(upper)}, index)


def frame_html(heading: str, frame: "pd.DataFrame") -> str:
    """Ten digits, so that an availability does not round to 1."""
    flat = frame.reset_index()
    rows = [[f"{value:.10g}" for value in row] for row in flat.itertuples(index=False)]
    return tables_html(heading, [[list(flat.columns), *rows]])


def draw_membership(values: Array, memberships: Array, name: str, ax: "Axes | None") -> "Axes":
    """An infinite end is left out."""
    shown = np.isfinite(values)
    ax = new_axes(ax)
    (line,) = ax.plot(values[shown], memberships[shown], label=name)
    ax.fill_between(values[shown], memberships[shown], color=line.get_color(), alpha=0.15, linewidth=0)
    ax.set(xlabel=name, ylabel="membership", ylim=(0, 1.05))
    return ax


def draw_bands(alpha: Array, lower: Array, upper: Array, times: Array, name: str, ax: "Axes | None") -> "Axes":
    """The bands overlap, so the more plausible values are darker."""
    ax, order = new_axes(ax), np.argsort(times)
    for low, high in zip(lower[:, order], upper[:, order], strict=True):
        ax.fill_between(times[order], low, high, color="C0", alpha=0.7 / len(alpha), linewidth=0)
    top = np.argmax(alpha)
    ax.plot(times[order], lower[top, order], color="C0", label=f"cut at α = {alpha[top]:g}")
    ax.plot(times[order], upper[top, order], color="C0")
    ax.set(xlabel="t", ylabel=name)
    ax.legend(frameon=False)
    return ax
