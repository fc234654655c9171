"""Tables separated by spaces, or aligned with any number of tabs, rewritten with one tab between cells."""

import io
import itertools
import math
import re

from bayesrel.logs.values.lengths import seconds_in

_SAMPLED = 100
_MOST_TITLE_ROWS = 5
_WORD = re.compile(r'"[^"]*"|\d[\d./-]{5,9} \d\d?:\d\d\S*(?: [AaPp][Mm]\b)?|\S+')  # a date keeps its time of day
_PHRASE = re.compile(r'"[^"]*"|\S+(?: \S+)*')
_ONE_VALUE = re.compile(
    r"\d{1,3}(?: \d{3})+(?:[.,]\d+)?|\d\d? [^\W\d]{3,9}\.? \d{2,4}(?: .*)?|[^\W\d]{3,9} \d\d?,? \d{4}(?: .*)?"
    r"|[\d.,]+ (?:km|miles?|cycles?)"
)


def lined_up_with_tabs(text: bytes) -> bytes | None:
    """For a table whose rows differ in their number of tabs, though all have the same number of cells."""
    lines = _sample(text)
    if len({line.rstrip().count("\t") for line in lines}) < 2:
        return None
    widths = {sum(bool(cell.strip()) for cell in line.split("\t")) for line in lines}
    if len(widths) > 1 or widths == {1}:
        return None
    return re.sub(rb"(?m)^[\t ]+|[\t ]+$", b"", re.sub(rb"\t[\t ]*", b"\t", text))


def parted_by_spaces(text: bytes) -> bytes | None:
    """For a table whose headers and rows all fall into the same number of cells, at wide gaps or else at any space."""
    lines = _sample(text)
    if len(lines) < 2 or all(map(_is_one_value, lines[1:])):
        return None
    for cell in (_PHRASE, _WORD):
        cells = [cell.findall(line) for line in lines]
        width = len(cells[-1])
        top = next(i for i, row in enumerate(cells) if len(row) == width)
        below = cells[top + 1 :]
        has_headers = not any(re.fullmatch(r"[-+\d.,:/ ]+", header) for header in cells[top])
        fitting = sum(len(row) == width for row in below)
        if width > 1 and top <= _MOST_TITLE_ROWS and has_headers and below and fitting >= 0.9 * len(below):
            return _with_tabs(text, cell, width)
    return None


def _with_tabs(text: bytes, cell: re.Pattern[str], width: int) -> bytes:
    """A row with too few cells does not show which is missing. It stays in one piece, and so is refused by its row."""
    rows = (cell.findall(line) for line in text.decode().split("\n"))
    return "\n".join(("\t" if len(row) >= width else " ").join(row) for row in rows).encode()


def _sample(text: bytes) -> list[str]:
    lines = (line.decode(errors="ignore") for line in io.BytesIO(text[:200_000]))
    return list(itertools.islice((line for line in lines if line.strip() and not line.startswith("#")), _SAMPLED))


def _is_one_value(line: str) -> bool:
    text = line.strip().lower()
    return len(_WORD.findall(text)) == 1 or bool(_ONE_VALUE.fullmatch(text)) or not math.isnan(seconds_in(text))
