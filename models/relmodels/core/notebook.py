"""Tables for a notebook. Every cell is escaped, and marked so that dollar signs are not typeset as formulas."""

from collections.abc import Sequence
from html import escape

type Rows = Sequence[Sequence[object]]  # the first is the header

_MOST_ROWS = 60
_LEFT = ' style="text-align: left"'


def tables_html(heading: str, tables: Sequence[Rows]) -> str:
    """A table with nothing under its header is left out."""
    body = "".join(_table(rows) for rows in tables if rows[1:])
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{escape(heading)}</strong></p>{body}</div>'


def _table(rows: Rows) -> str:
    def row(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}{_LEFT}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    header, *rest = rows
    more = [[f"and {len(rest) - _MOST_ROWS:,} more"]] * (len(rest) > _MOST_ROWS)
    body = "".join(row("td", cells) for cells in [*rest[:_MOST_ROWS], *more])
    return f"<table><thead>{row('th', header)}</thead><tbody>{body}</tbody></table>"
