"""A diagram's boxes in rows from the start down, and numbered arrows that bend round them."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path

from bayesrel.report.plots.canvas import BLACK, BLUE, GREY, ORANGE, PLAIN, WIDTH, label
from bayesrel.results.diagrams import Diagram
from relmodels.parameters import Array

# Lengths are in inches of a plot of the usual width.
_ACROSS, _BETWEEN, _LINE, _LETTER = 3, 0.5, 0.15, 0.078
_LETTERS_A_LINE, _MOST_LINES = 15, 4
_BENDS = (0.0, 0.35, -0.35, 0.7, -0.7, 1.2, -1.2, 1.8, -1.8, 2.5, -2.5, 3.2, -3.2, 4.0, -4.0)
_ALONG = np.linspace(0, 1, 201)[:, None]


def _rows(diagram: Diagram) -> list[list[int]]:
    """Each box is as far down as it is transitions from the first."""
    if diagram.stacked:
        return [[box] for box in range(len(diagram.boxes))]
    levels, seen = [[0]], {0}
    while len(seen) < len(diagram.boxes):
        reached = [b for a in levels[-1] for source, b, _ in diagram.arrows if source == a and b not in seen]
        levels.append(list(dict.fromkeys(reached)) or [min(set(range(len(diagram.boxes))) - seen)])
        seen.update(levels[-1])
    return [part.tolist() for level in levels for part in np.array_split(level, -(-len(level) // _ACROSS))]


def _layout(diagram: Diagram) -> tuple[list[str], Array, Array]:
    """Each box's text, centre, and half its width and height."""
    texts, rows = [""] * len(diagram.boxes), _rows(diagram)
    centres, halves, top = np.zeros((len(texts), 2)), np.zeros((len(texts), 2)), 0.0
    for row in rows:
        for place, box in enumerate(row):
            letters = _LETTERS_A_LINE + 4 * (_ACROSS - len(row))
            lines = textwrap.wrap(label(diagram.boxes[box], 200), letters, max_lines=_MOST_LINES, placeholder="…")
            lines = lines or [""]
            texts[box], centres[box, 0] = "\n".join(lines), (place - (len(row) - 1) / 2) * WIDTH / (len(row) + 0.1)
            halves[box] = max(_LETTER * max(map(len, lines)) / 2 + 0.08, 0.35), _LINE * len(lines) / 2 + 0.08
        centres[row, 1] = top - halves[row, 1].max()
        top -= 2 * halves[row, 1].max() + _BETWEEN
    return texts, centres, halves


def height_of(diagram: Diagram) -> float:
    _, centres, halves = _layout(diagram)
    return float((halves[:, 1] - centres[:, 1]).max()) + 0.5


def _route(source: int, target: int, centres: Array, halves: Array, taken: list[Array]) -> Array:
    """The points of the gentlest curve that keeps clear of other boxes, of other arrows and of the plot's edge."""
    start, end = centres[source], centres[target]
    aside = np.array([start[1] - end[1], end[0] - start[0]]) / np.hypot(*(end - start))
    others, routes = np.concatenate([np.full((1, 2), np.inf), *(each[::4] for each in taken)]), []
    for bend in _BENDS:
        control = (start + end) / 2 + bend * aside
        points = (1 - _ALONG) ** 2 * start + 2 * _ALONG * (1 - _ALONG) * control + _ALONG**2 * end
        inside = (np.abs(points[:, None] - centres) < halves + 0.03).all(axis=2)
        free = ~inside[:, [source, target]].any(axis=1)
        points, hits = points[free], inside[free].any(axis=1).mean()
        beyond = (
            (np.abs(points[:, 0]) > WIDTH / 2 - 0.1) | (points[:, 1] > 0.2) | (points[:, 1] < centres.min(0)[1] - 0.3)
        )
        crowded = (np.linalg.norm(points[::4, None] - others, axis=2).min(axis=1) < 0.15).mean()
        routes.append((30 * (hits + beyond.mean()) + 2 * crowded + 0.1 * abs(bend), points))
    best: Array = min(routes, key=lambda each: each[0])[1]
    return best


def draw_diagram(panel: Axes, diagram: Diagram) -> None:
    """An arrow's number is its place among those that have a cause. A down state has a heavy dashed edge."""
    texts, centres, halves = _layout(diagram)
    for box, (text, centre, half) in enumerate(zip(texts, centres, halves, strict=True)):
        edge, face, dashes, weight = (ORANGE, "#fdf0e6", "--", 2) if box in diagram.down else (BLUE, "#eaf3f9", "-", 1)
        shape, (left, foot), (width, height) = "round,pad=0,rounding_size=0.06", centre - half, 2 * half
        panel.add_patch(FancyBboxPatch((left, foot), width, height, shape, ec=edge, fc=face, ls=dashes, lw=weight))
        panel.text(centre[0], centre[1], text, ha="center", va="center", size=9, color=BLACK, **PLAIN)
    taken: list[Array] = []
    marks = np.full((1, 2), np.inf)
    for number, (source, target, cause) in enumerate(diagram.arrows, start=1):
        if source == target:
            side, turn = centres[source] + [halves[source, 0], 0], np.linspace(-1.4, 1.4, 40)
            points = side + np.column_stack([0.4 * np.cos(turn) - 0.04, 0.1 * np.sin(2 * turn) + 0.06 * turn])
        else:
            points = _route(source, target, centres, halves, taken)
        taken.append(points)
        line = Path(points[np.linspace(0, len(points) - 1, 16).astype(int)])
        panel.add_patch(FancyArrowPatch(path=line, arrowstyle="->", mutation_scale=11, color=GREY, linewidth=1))
        if cause:
            spots = points[(np.array([0.4, 0.55, 0.25, 0.7]) * len(points)).astype(int)]
            spot = spots[np.minimum(np.linalg.norm(spots[:, None] - marks, axis=2).min(axis=1), 0.25).argmax()]
            marks, backing = np.vstack([marks, spot]), {"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none"}
            panel.text(spot[0], spot[1], str(number), ha="center", va="center", size=8.5, color=BLACK, bbox=backing)
    panel.set(xlim=(-WIDTH / 2, WIDTH / 2), ylim=(0.25 - height_of(diagram), 0.25))
    panel.set_axis_off()
