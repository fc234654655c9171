"""The colours and style that all plots share, and a plot as an image."""

import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from bayesrel.report import digits

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PINK, GREY, BLACK = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#555555", "#000000"

WIDTH = 5.0  # inches, at which the lettering can still be read on a phone

# For any text that holds a user's words, so that it stays text on a user's own axes too.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}

_STYLE = {
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.parse_math": False,  # a user's dollar signs stay text
    "svg.hashsalt": "bayesrel",
    "svg.fonttype": "none",  # so the reader's fonts supply any script
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#888888",
    "legend.frameon": False,
}
_NO_METADATA = {"svg": dict.fromkeys(["Date", "Creator", "Format", "Type"]), "png": {"Software": None}}


def as_image(draw: Callable[[Figure], object], size: tuple[float, float], kind: str) -> bytes:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        if kind == "svg":
            warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=size, layout="constrained")
        draw(figure)
        buffer = io.BytesIO()
        figure.savefig(buffer, format=kind, dpi=200, metadata=_NO_METADATA[kind])
    return buffer.getvalue()


def as_svg(draw: Callable[[Figure], None], height: float) -> bytes:
    return as_image(draw, (6.6, height), "svg")


def axes_or_new(ax: Axes | None, height: float) -> Axes:
    """New axes come from pyplot, so that a notebook shows them."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(WIDTH + 1, height), layout="constrained")[1]


def label(text: str, longest: int = 70) -> str:
    """A user's text as a plot can show it."""
    shown = "".join(c for c in " ".join(text.split()) if c.isprintable())
    return shown if len(shown) <= longest else shown[: longest - 1] + "…"


def plain_ticks(axis: Axis, *, logarithmic: bool = False) -> None:
    if logarithmic:
        low, high = axis.get_view_interval()
        multiples = (1, 3) if high < 100 * low else (1,)
        axis.set_major_locator(LogLocator(subs=multiples, numticks=6) if high > 10 * low else MaxNLocator(4))
        axis.set_minor_locator(NullLocator())
    else:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: digits.stated(value, 12)))


def one_minus(shortfall: float, _: int = 0) -> str:
    """The tick of an axis on which a probability is drawn as what it lacks of 1."""
    if shortfall >= 1e-7 or shortfall == 0:
        return f"{1 - shortfall:.12f}".rstrip("0").rstrip(".")
    return f"1 - {digits.stated(shortfall)}"


def legend_above(panel: Axes, columns: int = 2) -> None:
    """There it hides nothing."""
    panel.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, fontsize=9, borderpad=0, frameon=False)
