"""Blocks as text for a terminal."""

from collections.abc import Iterable

from bayesrel.report.blocks import Block, Box, Definitions, Heading, Items, Paragraph, Table, Text
from bayesrel.report.layout import columns, printable, wrap


def render(sections: Iterable[Iterable[Block]]) -> str:
    """A blank line comes before each section, heading and box."""
    chunks: list[list[str]] = []
    for blocks in sections:
        chunks.append([])
        _add(blocks, chunks)
    return printable("\n\n".join("\n".join(lines) for lines in chunks if lines))


def _add(blocks: Iterable[Block], chunks: list[list[str]]) -> None:
    for block in blocks:
        match block:
            case Heading():
                chunks.append([_plain(block.text)])
            case Box():
                chunks.append([])
                _add(block.blocks, chunks)
            case Paragraph():
                chunks[-1].append(wrap(_plain(block.text), f"{block.label}: " if block.label else "  "))
            case Table():
                chunks[-1] += columns([[_plain(cell) for cell in row] for row in block.rows])
            case Items():
                chunks[-1] += [wrap(_plain(each), "  - ") for each in block.items]
            case Definitions():
                chunks[-1] += [wrap(f"{term}: {meaning}", "  - ") for term, meaning in block.terms]


def _plain(text: Text) -> str:
    if isinstance(text, tuple):
        return "".join(map(_plain, text))
    return text if isinstance(text, str) else text.text
