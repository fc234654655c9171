"""One finding about the data, the model or the computation."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from bayesrel.diagnostics.codes import codes
from bayesrel.plain_data import plain

type Level = Literal["info", "warning"]


@dataclass(frozen=True)
class Diagnostic:
    """An item of a result's `notes`. A program reads its other fields, and never parses its `message`.

    Attributes
    ----------
    code : str
        A stable name for the kind of finding, listed in ``codes.toml``.
    level : str
        ``"warning"`` where it could change the answer, else ``"info"``.
    message : str
        The finding in full, with what to do about it.
    parameters : tuple of str
        The parameters that it is about.
    log : str or None
        The log that it is about.
    values : mapping
        The statistics behind it, by name.
    """

    code: str
    level: Level
    message: str
    parameters: tuple[str, ...] = ()
    log: str | None = None
    values: Mapping[str, float] = field(default_factory=dict, compare=False)

    @property
    def summary(self) -> str:
        """What it means for the answer, in everyday words. A code from a later release has only its message."""
        entry = codes().get(self.code)
        return entry.summary_for(self.parameters) if entry else self.message

    def to_dict(self) -> dict[str, object]:
        """As an item of `notes` in the JSON."""
        return {
            "code": self.code,
            "message": self.message,
            "level": self.level,
            "summary": self.summary,
            "parameters": list(self.parameters),
            "log": self.log,
            "values": plain(self.values),
        }


def info(
    code: str,
    message: str,
    *,
    parameters: Iterable[str] = (),
    log: str | None = None,
    values: Mapping[str, float] | None = None,
) -> Diagnostic:
    return Diagnostic(code, "info", message, tuple(parameters), log, values or {})


def warning(
    code: str,
    message: str,
    *,
    parameters: Iterable[str] = (),
    log: str | None = None,
    values: Mapping[str, float] | None = None,
) -> Diagnostic:
    return Diagnostic(code, "warning", message, tuple(parameters), log, values or {})


def warnings_first(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Each one once, and otherwise in the order in which they were raised."""
    return sorted(dict.fromkeys(diagnostics), key=lambda each: each.level != "warning")
