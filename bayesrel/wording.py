"""Counts, lists and names as they stand in a sentence."""

import re
from collections.abc import Sequence
from typing import SupportsFloat

_BAR = 20
_BRACKETS = re.compile(r"\[(.*?)\](?=$|[.\[])")


def plural(count: SupportsFloat, noun: str) -> str:
    """``1 row``, ``2 rows``."""
    return f"{float(count):,.0f} {noun}{'' if count == 1 else 's'}"


def bar(share: float) -> str:
    """How much of some work is done.

    >>> bar(0.25)
    '[#####---------------] 25%'
    """
    return f"[{'#' * int(_BAR * share):-<{_BAR}}] {share:.0%}"


def joined(words: Sequence[str]) -> str:
    """``a, b and c``."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def in_words(name: str) -> str:
    """A parameter's name in everyday words. A label in brackets is the user's text, and stays as it is.

    >>> [in_words(name) for name in ("lifetime.shape", "failure_rate[0]", "failure_rate.effect[site=St. Paul]")]
    ['lifetime shape', 'failure rate 1', 'failure rate effect (site=St. Paul)']
    """
    words = []
    for place, part in enumerate(_BRACKETS.split(name)):
        if place % 2 == 0:
            words.append(_spelt_out(part))
        else:
            words.append(f" {int(part) + 1}" if part.isdecimal() else f" ({part})")
    return "".join(words)


def _spelt_out(identifier: str) -> str:
    def counted(match: re.Match[str]) -> str:
        return f"number of {match[1]}" if match[1].endswith("s") else f"number of {match[1]} units"

    spaced = re.sub(r"[_.]", " ", re.sub(r"\bn_([a-z]+)", counted, identifier))
    return re.sub(r"\bprob\b", "probability", spaced)
