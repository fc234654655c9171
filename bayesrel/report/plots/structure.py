"""A structure as an indented tree, as blocks or as a network. A part is shaded by its share of the risk."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.text import Text

from bayesrel.report.plots.canvas import BLACK, BLUE, GREY, ORANGE, PLAIN, WIDTH, label
from bayesrel.results.structure_record import DrawnNetwork, OutlineRow

type Risks = Mapping[str, float]

# Lengths are in inches of a plot of the usual width.
_ROW, _INDENT, _LETTER = 0.235, 0.27, 0.072
_BLOCK_ROW, _MOST_ACROSS, _NODE_ROW = 0.42, 6, 0.85


def _part(panel: Axes, x: float, y: float, name: str, risks: Risks, letters: int, align: str = "center") -> Text:
    weight = 0.6 * float(np.clip(risks.get(name, 0.0), 0, 1))
    face = weight * np.array(to_rgb(ORANGE)) + 1 - weight
    box = {"boxstyle": "round,pad=0.22", "fc": face, "ec": GREY, "lw": 0.7}
    return panel.text(x, y, label(name, letters), ha=align, va="center", size=8.5, color=BLACK, bbox=box, **PLAIN)


def _beside(panel: Axes, box: Text, text: str) -> None:
    panel.annotate(text, (1, 0.5), (6, 0), box, "offset points", va="center", size=8.5, color=BLACK, **PLAIN)


def _line(panel: Axes, xs: Sequence[float], ys: Sequence[float]) -> None:
    panel.plot(xs, ys, color=GREY, linewidth=0.8, zorder=1)


def _gate_word(row: OutlineRow, *, as_blocks: bool) -> str:
    if not row["size"]:
        return "always" if row["kind"] == "and" else "never"
    if row["kind"] == "at_least":
        return (
            f"{row['size'] - row['least'] + 1} of {row['size']} needed"
            if as_blocks
            else f"{row['least']} of {row['size']}"
        )
    return {"and": "parallel", "or": "series"}[row["kind"]] if as_blocks else row["kind"].upper()


def height_of_tree(rows: Sequence[OutlineRow]) -> float:
    return _ROW * len(rows) + 0.2


def draw_tree(panel: Axes, rows: Sequence[OutlineRow], risks: Risks, *, as_blocks: bool) -> None:
    last_at_depth: dict[int, int] = {}
    for place, row in enumerate(rows):
        depth, name = row["depth"], row["name"]
        x, last_at_depth[depth] = _INDENT * depth, place
        letters = int((WIDTH - 0.7 - x) / _LETTER)
        if depth:
            _line(panel, [x - _INDENT + 0.08, x - _INDENT + 0.08, x], [last_at_depth[depth - 1], place, place])
        if row["kind"] == "more":
            panel.text(x + 0.04, place, f"and {row['size']:,} more", va="center", size=8.5, color=GREY, style="italic")
        elif row["kind"] == "event":
            part = _part(panel, x + 0.03, place, name, risks, letters, "left")
            if abs(risks.get(name, 0.0)) >= 0.005:
                _beside(panel, part, f"{risks[name]:.0%}")
        else:
            word, box = _gate_word(row, as_blocks=as_blocks), {"boxstyle": "square,pad=0.2", "fc": BLUE, "ec": "none"}
            tag = panel.text(x + 0.03, place, word, va="center", size=8, color="white", weight="bold", bbox=box)
            title = "" if name.endswith("]") else label(name, letters - len(word) - 12)
            title += f" (+{row['size']:,})" if row["is_folded"] else ""
            _beside(panel, tag, title.strip())
    panel.set(xlim=(-0.05, WIDTH - 0.1), ylim=(len(rows) - 0.4, -0.6))
    panel.set_axis_off()


class Blocks(NamedTuple):
    """A block or an arrangement of them, and how many blocks it takes across and down."""

    row: OutlineRow
    inner: list["Blocks"]
    width: float
    height: float


def _nested(row: OutlineRow, rest: Iterator[OutlineRow]) -> Blocks:
    inner = [_nested(next(rest), rest) for _ in range(row["size"])]
    widths, heights = [each.width for each in inner], [each.height for each in inner]
    if not inner:
        return Blocks(row, inner, 1, 1)
    if row["kind"] == "or":
        return Blocks(row, inner, sum(widths), max(heights))
    return Blocks(row, inner, max(widths) + (0.7 if row["kind"] == "at_least" else 0.3), sum(heights))


def as_blocks(rows: Sequence[OutlineRow]) -> Blocks | None:
    """None where some are left out, or they do not fit across the page."""
    if any(row["is_folded"] or row["kind"] == "more" for row in rows):
        return None
    found = _nested(rows[0], iter(rows[1:]))
    return found if found.width <= _MOST_ACROSS else None


def height_of_blocks(blocks: Blocks) -> float:
    return _BLOCK_ROW * blocks.height + 0.3


def draw_blocks(panel: Axes, whole: Blocks, risks: Risks) -> None:
    across = max(whole.width, 3) + 0.4
    letters = int(WIDTH / across / _LETTER) - 2

    def draw(blocks: Blocks, left: float, y: float) -> None:
        row, right = blocks.row, left + blocks.width
        if not blocks.inner:
            _line(panel, [left, right], [y, y])
            _part(panel, left + 0.5, y, row["name"], risks, letters)
        elif row["kind"] == "or":
            for each in blocks.inner:
                draw(each, left, y)
                left += each.width
        else:
            top, near, far = y - blocks.height / 2, left + 0.1, left + 0.2 + max(each.width for each in blocks.inner)
            _line(panel, [left, near], [y, y])
            _line(panel, [far, right], [y, y])
            for each in blocks.inner:
                own, start = top + each.height / 2, (near + far - each.width) / 2
                _line(panel, [near, near, start], [y, own, own])
                _line(panel, [start + each.width, far, far], [own, own, y])
                draw(each, start, own)
                top += each.height
            if row["kind"] == "at_least":
                vote, box = (
                    f"{row['size'] - row['least'] + 1}/{row['size']}",
                    {"boxstyle": "circle,pad=0.2", "fc": BLUE, "ec": "none"},
                )
                panel.text(
                    far + 0.22, y, vote, ha="center", va="center", size=8, color="white", weight="bold", bbox=box
                )

    draw(whole, 0, 0)
    panel.plot([0, whole.width], [0, 0], "o", color=GREY, markersize=4)
    panel.set(xlim=((whole.width - across) / 2, (whole.width + across) / 2), ylim=(whole.height / 2, -whole.height / 2))
    panel.set_axis_off()


def height_of_network(network: DrawnNetwork) -> float:
    return _NODE_ROW * max(*map(len, network["columns"]), 1.6) + 0.3


def draw_network(panel: Axes, network: DrawnNetwork, risks: Risks) -> None:
    """A link bends where it has a twin, or would run through a node."""
    columns, seen = network["columns"], Counter[frozenset[str]]()
    at = {
        node: np.array([x, y - (len(nodes) - 1) / 2]) for x, nodes in enumerate(columns) for y, node in enumerate(nodes)
    }
    along, letters = np.linspace(0, 1, 41)[:, None], int(WIDTH / len(columns) / _LETTER / 2)
    for link in network["links"]:
        start, end, pair = at[link["start"]], at[link["end"]], frozenset((link["start"], link["end"]))
        straight = start + along * (end - start)
        is_blocked = any(
            np.abs(straight - each).max(axis=1).min() < 0.15 for node, each in at.items() if node not in pair
        )
        turn = seen[pair] + is_blocked
        seen[pair] += 1
        aside = np.array([1.0, 0.0]) if start[0] == end[0] else np.array([0.0, 1.0])
        points = straight + 4 * along * (1 - along) * aside * 0.33 * ((turn + 1) // 2) * (-1) ** turn
        _line(panel, points[:, 0].tolist(), points[:, 1].tolist())
        if link["is_one_way"]:
            panel.annotate("", tuple(points[33]), tuple(points[31]), arrowprops={"arrowstyle": "-|>", "color": GREY})
        if link["event"]:
            middle = points[
                15 if (start != end).all() and len(columns[int(start[0])]) > 1 < len(columns[int(end[0])]) else 20
            ]
            _part(panel, middle[0], middle[1], link["event"], risks, letters)
    for node, (x, y) in at.items():
        if node in risks:
            _part(panel, x, y, node, risks, letters)
        else:
            box = {"boxstyle": "round,pad=0.25,rounding_size=0.6", "fc": BLUE, "ec": "none"}
            panel.text(x, y, label(node, letters), ha="center", va="center", size=8, color="white", bbox=box, **PLAIN)
    half = max(*map(len, columns), 1.6) / 2
    panel.set(xlim=(-0.35, len(columns) - 0.65), ylim=(half, -half))
    panel.set_axis_off()
