"""The table of diagnostic codes, ``codes.toml``, from which the reports, the JSON and the manual take their words."""

import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Literal

from bayesrel.wording import in_words, joined


@dataclass(frozen=True)
class Code:
    """An entry of the table, whose head explains each field."""

    topic: str
    meaning: str
    summary: str
    place: Literal["usual", "first", "details"] = "usual"
    keys: Sequence[str] = ()

    def summary_for(self, parameters: Iterable[str]) -> str:
        names = [in_words(name) for name in dict.fromkeys(parameters)]
        return self.summary.format(parameters=f"the {joined(names)}" if names else "some of the inputs")


@cache
def codes() -> Mapping[str, Code]:
    topics = tomllib.loads(files(__package__).joinpath("codes.toml").read_text(encoding="utf-8"))
    return {name: Code(topic, **entry) for topic, entries in topics.items() for name, entry in entries.items()}


def place_of(code: str) -> str:
    return codes()[code].place if code in codes() else "usual"
