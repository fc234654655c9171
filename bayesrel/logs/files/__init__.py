"""Any kind of file, or a DataFrame, as a sheet of text. The format is told by the content, not by the name."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from bayesrel.diagnostics import info
from bayesrel.logs.files.delimited import HEAD_SIZE, read_delimited
from bayesrel.logs.files.frames import read_frame, read_parquet
from bayesrel.logs.files.header_row import Wanted
from bayesrel.logs.files.limits import MAX_BYTES
from bayesrel.logs.files.records import read_json
from bayesrel.logs.sheet import Sheet
from relmodels.errors import InputError, located, quote
from relmodels.text import decode, read_bytes

__all__ = ["Wanted", "read_file", "read_frame"]

_REFUSED = {
    b"\xd0\xcf\x11\xe0": "this is an old or encrypted Excel file. Save the sheet as xlsx or CSV.",
    b"\x1f\x8b": "this file is compressed. Unpack it first.",
    b"%PDF-": "this is a PDF. Export the log as xlsx or CSV.",
}
_JSON = re.compile(r'\s*(?:\{\s*["}]|\[\s*[\[\]{])')
_COMMENTS = re.compile(r"(?:\s*+(?:(?://|#|```|~~~)[^\n]*+\n|/\*(?s:.*?)\*/))++")


def _json_under_comments(text: str, comments: str, name: str, part: str | None) -> Sheet:
    """JSON has no comments, but exports begin with them, and pasted text comes in a Markdown fence."""
    body = text[len(comments) :].rstrip().removesuffix("```").removesuffix("~~~")
    note = info(
        "title_rows", f"left out the lines above the JSON, starting with {quote(comments.strip().splitlines()[0])}."
    )
    return read_json("\n" * comments.count("\n") + body, name, part).noting(note)


def _as_utf8(content: bytes, encoding: str | None, expected: Iterable[str]) -> tuple[bytes, str | None]:
    """The text as UTF-8, which Arrow takes. Plain ASCII is that already, so a large log is spared two copies."""
    if not encoding and content.isascii() and not any(odd in content for odd in (b"\0", b"\r", b"\x1a")):
        return content, None
    text, assumed = decode(content, encoding, expected)
    return text.encode(errors="replace"), assumed


def read_file(
    path: Path, name: str, wanted: Wanted, *, part: str | None, encoding: str | None, expected: Iterable[str]
) -> Sheet:
    """`part` names a workbook's sheet or a JSON file's list, and `expected` are words that tell its code page."""
    with located(name):
        content = read_bytes(path, MAX_BYTES)
        for start, problem in _REFUSED.items():
            if content.startswith(start):
                raise InputError(problem)
        if content.startswith(b"PK\x03\x04"):
            from bayesrel.logs.files.workbook import read_workbook

            return replace(read_workbook(content, name, wanted, part), path=path)
        if content.startswith(b"PAR1") and (content.endswith(b"PAR1") or b"\0" in content):
            return replace(read_parquet(content, name), path=path)
        content, assumed = _as_utf8(content, encoding, expected)
        head = content[:HEAD_SIZE].decode(errors="ignore")
        if _JSON.match(head) or (path.suffix.lower() == ".json" and head.lstrip()[:1] in ("[", "{")):
            sheet = read_json(content.decode(), name, part)
        elif (comments := _COMMENTS.match(head)) and _JSON.match(head, comments.end()):
            sheet = _json_under_comments(content.decode(), comments[0], name, part)
        else:
            sheet = None
    sheet = replace(read_delimited(content, name, wanted) if sheet is None else sheet, path=path)
    message = (
        f"it is not Unicode, so was read as {assumed}. That affects only letters in labels; `encoding` sets another."
    )
    return sheet.noting(info("encoding_assumed", message)) if assumed else sheet
