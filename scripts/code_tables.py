"""Writes the tables of diagnostic codes at the end of docs/results.md, from bayesrel/diagnostics/codes.toml."""

from itertools import groupby
from pathlib import Path

from bayesrel.diagnostics.codes import codes

PAGE = Path(__file__).parent.parent / "docs/results.md"
MARK = "<!-- Written by `make pages` from bayesrel/diagnostics/codes.toml. -->"


def page() -> str:
    parts = [PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK]
    for topic, entries in groupby(codes().items(), key=lambda item: item[1].topic):
        rows = [f"| `{name}` | {entry.meaning} |" for name, entry in entries]
        parts += [f"### {topic}", "\n".join(["| Code | It says that |", "|---|---|", *rows])]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
