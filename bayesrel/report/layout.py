"""Text laid out for a terminal."""

import re
import textwrap
from collections.abc import Sequence

from bayesrel.diagnostics import Diagnostic

WIDTH = 110

_FLAG = re.compile(r"""--[a-z-]+(?: (?:"[^"]{0,80}"|'[^']{0,80}'|[^\s()"'-][^\s()]*))?""")


def printable(text: str) -> str:
    """Text without control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def columns(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows as indented lines whose cells line up."""
    rows = [[" ".join(cell.splitlines()) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        ("  " + "   ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))).rstrip() for row in rows
    ]


def wrap(text: str, first: str = "  ") -> str:
    """A flag stays on one line with its value, so that it can be copied."""
    indent, text = " " * len(first), _FLAG.sub(lambda flag: flag[0].replace(" ", "\0"), text)
    return textwrap.fill(
        text, WIDTH, initial_indent=first, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
    ).replace("\0", " ")


def note_text(note: Diagnostic) -> str:
    return printable(wrap(note.message, "warning: " if note.level == "warning" else "  - "))
