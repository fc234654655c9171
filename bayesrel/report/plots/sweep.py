"""A sweep's measure as curves, with any bands, or as a heat map."""

from collections.abc import Sequence

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.typing import ColorType

from bayesrel.report import digits
from bayesrel.report.plots.canvas import BLACK, BLUE, GREEN, GREY, ORANGE, PINK, PLAIN, axes_or_new, label, plain_ticks
from relmodels import InputError
from relmodels.aliases import Array
from relmodels.errors import listing

KINDS = ("curves", "heatmap")
HEIGHT = 4.0

_COLOURS = (BLUE, ORANGE, GREEN, PINK, BLACK)
_MOST_LINES, _MOST_BY_DEFAULT, _MOST_MARKERS, _MOST_TICKS = 24, 8, 15, 8
_WIDE = 300  # a ratio of the greatest value to the least, from which an axis is logarithmic


def draw(
    table: pd.DataFrame,
    variables: Sequence[str],
    measure: str,
    interval: float | None,
    *,
    x: str | None,
    kind: str | None,
    ax: Axes | None,
) -> Axes:
    """By default it is a heat map only where two variables would give too many curves."""
    table = table.assign(**{name: table[name].map(str) for name in variables if not _is_number(table[name])})
    counts = {name: table[name].nunique() for name in variables}
    x = x or max(reversed(variables), key=lambda name: (_is_number(table[name]) and counts[name] > 1, counts[name]))
    others = [name for name in variables if name != x and counts[name] > 1]
    n_lines = int(np.prod([counts[name] for name in others]))
    if kind is None:
        kind = "heatmap" if len(others) == 1 and n_lines > _MOST_BY_DEFAULT else "curves"
    if kind == "heatmap" and len(others) != 1:
        raise InputError(f"a heat map needs exactly two variables that vary, not {listing([x, *others])}.")
    if kind == "curves" and n_lines > _MOST_LINES:
        raise InputError(
            f"{listing(others)} give {n_lines:,} curves, and the limit is {_MOST_LINES}. Sweep fewer values."
        )
    ax = axes_or_new(ax, HEIGHT)
    if kind == "heatmap":
        _heat_map(ax, table, x, others[0], measure, measure if interval is None else f"{measure}, posterior median")
    else:
        _curves(ax, table, x, others, measure, interval)
    ax.set_xlabel(label(x), **PLAIN)
    return ax


def _is_number(column: pd.Series) -> bool:
    return bool(column.dtype.kind in "fiu")


def _text(value: object) -> str:
    return digits.stated(value, 4) if isinstance(value, float) else label(str(value), 30)


def _is_wide(values: Array) -> bool:
    finite = values[np.isfinite(values)]
    return bool(finite.size and finite.min() > 0 and finite.max() >= _WIDE * finite.min())


def _is_geometric(values: Array) -> bool:
    """Whether the steps are more even in the logarithm."""
    steps = np.unique(values)
    if len(steps) < 3 or steps[0] <= 0 or steps[-1] < 10 * steps[0]:
        return False
    plain, logs = np.diff(steps), np.diff(np.log(steps))
    return bool(logs.std() / logs.mean() < plain.std() / plain.mean())


def _curves(ax: Axes, table: pd.DataFrame, x: str, others: list[str], measure: str, interval: float | None) -> None:
    groups = list(table.groupby(others, sort=False)) if others else [((), table)]
    colours: Sequence[ColorType] = _COLOURS
    if len(groups) > len(_COLOURS):
        colours = [matplotlib.colormaps["viridis"](each) for each in np.linspace(0, 0.9, len(groups))]
    has_fuzzy = f"{measure}_support_lower" in table and table[f"{measure}_support_lower"].notna().any()
    for (values, rows), colour in zip(groups, colours, strict=False):
        rows = rows.sort_values(x) if _is_number(table[x]) else rows
        places = rows[x] if _is_number(table[x]) else pd.factorize(rows[x])[0]
        style = {"marker": "o" if len(rows) <= _MOST_MARKERS else "", "linestyle": "-" if _is_number(table[x]) else ""}
        name = ", ".join(map(_text, values)) if others else "posterior median"
        ax.plot(places, rows[measure], color=colour, markersize=4, label=name, **style)  # type: ignore[arg-type]
        if interval is not None:
            ends = rows[f"{measure}_lower"], rows[f"{measure}_upper"]
            ax.fill_between(places, *ends, color=colour, alpha=0.18, linewidth=0)
        for end in ("lower", "upper") if has_fuzzy else ():
            ax.plot(places, rows[f"{measure}_support_{end}"], color=colour, linestyle=":", linewidth=1.2)
    _scales(ax, table, x, measure)
    handles, names = ax.get_legend_handles_labels()
    if interval is not None:
        handles.append(Patch(color=GREY, alpha=0.25, linewidth=0))
        names.append(f"{digits.percent(interval)} credible interval")
    if has_fuzzy:
        handles.append(Line2D([], [], color=GREY, linestyle=":"))
        names.append("fuzzy support")
    if others or interval is not None:
        title = label(", ".join(others))
        legend = ax.legend(handles, names, title=title, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        legend.set_alignment("left")
        for text in (legend.get_title(), *legend.get_texts()):
            text.set(fontsize=9, **PLAIN)


def _scales(ax: Axes, table: pd.DataFrame, x: str, measure: str) -> None:
    if not _is_number(table[x]):
        names = table[x].unique()
        ax.set_xticks(range(len(names)), [_text(each) for each in names], **PLAIN)
    elif _is_geometric(table[x].to_numpy()):
        ax.set_xscale("log")
        plain_ticks(ax.xaxis, logarithmic=True)
    elif table[x].dtype.kind in "iu":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    is_logarithmic = _is_wide(table[measure].to_numpy()) and x != "t"
    if is_logarithmic:
        ax.set_yscale("log")
    plain_ticks(ax.yaxis, logarithmic=is_logarithmic)
    ax.set_ylabel(label(measure), **PLAIN)


def _heat_map(ax: Axes, table: pd.DataFrame, x: str, y: str, measure: str, title: str) -> None:
    """Every value has a cell of the same size, however the values are spaced."""
    cells = table.drop_duplicates([y, x]).pivot(index=y, columns=x, values=measure)
    values = np.ma.masked_invalid(cells.to_numpy())
    norm = LogNorm() if _is_wide(cells.to_numpy()) and "t" not in (x, y) else None
    image = ax.imshow(values, origin="lower", aspect="auto", norm=norm, interpolation="nearest")
    for axis, names in ((ax.xaxis, cells.columns), (ax.yaxis, cells.index)):
        shown = range(0, len(names), -(-len(names) // _MOST_TICKS))
        axis.set_ticks(shown, [_text(names[each]) for each in shown], **PLAIN)
    ax.set_ylabel(label(y), **PLAIN)
    bar = ax.figure.colorbar(image, ax=ax, format=FuncFormatter(lambda value, _: digits.stated(value, 12)))
    bar.set_label(label(title), **PLAIN)
