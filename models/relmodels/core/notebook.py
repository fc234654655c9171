"""Tables for a notebook. Every cell is escaped, and marked so that dollar signs are not typeset as formulas."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape

from relmodels.measures import Measure
from relmodels.parameters import Parameter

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
    more = [[f"and {len(rest) - _MOST_ROWS:,} more"]] if len(rest) > _MOST_ROWS else []
    body = "".join(row("td", cells) for cells in [*rest[:_MOST_ROWS], *more])
    return f"<table><thead>{row('th', header)}</thead><tbody>{body}</tbody></table>"


def system_tables(
    structure: Mapping[str, object], parameters: Iterable[Parameter], measures: Iterable[Measure]
) -> list[Rows]:
    parameter_rows = [
        (each.name, each.kind, "" if each.default is None else f"{each.default:.12g}", each.meaning)
        for each in parameters
    ]
    measure_rows = [(f"{each.name}(t)" if each.takes_t else each.name, each.meaning) for each in measures]
    return [
        [("Structure", "Value"), *structure.items()],
        [("Parameter", "Kind", "Default", "Meaning"), *parameter_rows],
        [("Measure", "Meaning"), *measure_rows],
    ]
