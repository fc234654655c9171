"""What a result says beside its numbers."""

from dataclasses import dataclass
from typing import Literal, SupportsFloat


@dataclass(frozen=True)
class Note:
    """A stable `code` for programs and a `message` for people. A warning is a note that could change the answer."""

    code: str
    message: str
    level: Literal["info", "warning"] = "info"


def warning(code: str, message: str) -> Note:
    return Note(code, message, "warning")


def plural(count: SupportsFloat, noun: str) -> str:
    """``1 row``, ``2 rows``."""
    return f"{float(count):,.0f} {noun}{'' if count == 1 else 's'}"
