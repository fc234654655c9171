"""The colours and style that all plots share, and a plot as SVG."""

import io
import warnings
from collections.abc import Callable

import matplotlib.style
from matplotlib.figure import Figure

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PINK, GREY, BLACK = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#555555", "#000000"

_STYLE = {
    "font.size": 10,
    "text.parse_math": False,  # a user's dollar signs stay text
    "svg.hashsalt": "bayesrel",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#888888",
    "legend.frameon": False,
}


def as_svg(draw: Callable[[Figure], None], height: float) -> bytes:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the same words stand in the page as text
        figure = Figure(figsize=(6.6, height), layout="constrained")
        draw(figure)
        buffer = io.BytesIO()
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None})
    return buffer.getvalue()


def label(text: str, longest: int = 70) -> str:
    """A user's text as a plot can show it."""
    return "".join(c for c in text[:longest] if c.isprintable())
