"""The error that bad input raises, and the wording that its messages share."""

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_LONGEST_QUOTE = 80
_LONGEST_LIST = 12


class UnsupportedLibraryError(RuntimeError):
    """A library no longer has an internal that this package relies on."""

    def __init__(self, library: str, internal: str) -> None:
        super().__init__(library, internal)

    def __str__(self) -> str:
        library, internal = self.args
        return (
            f"the installed {library} is not supported: its internal {internal} has changed. "
            "Install bayesrel again, so that pip chooses a version that it is tested with."
        )


class InputError(ValueError):
    """A model, study, log or argument cannot be used. The message names the place and the cause.

    Attributes
    ----------
    keys : tuple of str
        The keys of a log or study that the message says to set, where it does not give their flags itself.
    """

    def __init__(self, *message: object, keys: Iterable[str] = ()) -> None:
        super().__init__(*message)
        self.keys = tuple(keys)


class DefaultsWarning(UserWarning):
    """A call's values do not all count as they may seem to: some rates are left at their defaults, or are ignored."""


def out_of_memory(error: MemoryError) -> str:
    """The message for work that was not known beforehand to be too large."""
    cause = f" ({error})" if str(error) else ""
    return f"the memory ran out{cause}. Ask for fewer draws, times or workers, or use a smaller model or log."


def quote(value: object) -> str:
    """A user's value as it stands in a message: text in quotes, on one line, and of bounded length."""
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value)[: _LONGEST_QUOTE + 1])
    if len(text) > _LONGEST_QUOTE:
        text = text[:_LONGEST_QUOTE] + "..."
    return f'"{text}"' if isinstance(value, str) else text


def toml_key(name: str) -> str:
    """A parameter's name as a study must write it."""
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else quote(name)


def listing(values: Iterable[object]) -> str:
    """Quoted values with commas between, cut short when there are many."""
    items = list(values)
    shown = ", ".join(quote(item) for item in items[:_LONGEST_LIST])
    return shown if len(items) <= _LONGEST_LIST else f"{shown} and {len(items) - _LONGEST_LIST} more"


def unknown(what: str, name: object, choices: Iterable[str]) -> str:
    """The message for a name that is not among the valid ones, with the nearest of those."""
    valid = list(choices)
    by_lower_case = {choice.lower(): choice for choice in valid}
    nearest = difflib.get_close_matches(str(name).lower()[:200], by_lower_case, n=1, cutoff=0.5)
    hint = f" Did you mean {quote(by_lower_case[nearest[0]])}?" if nearest else ""
    options = f" The choices are {listing(valid)}." if valid else " There is none to choose here."
    return f"unknown {what} {quote(name)}.{hint}{options}"


def misspelt(missing: Iterable[str], known: Iterable[str]) -> str:
    """A sentence on the first of the `missing` names that is very like a `known` one, other than in its numbers."""
    for name in missing:
        others = [each for each in known if re.sub(r"\d", "", each) != re.sub(r"\d", "", name)]
        for near in difflib.get_close_matches(name, others, n=1, cutoff=0.88):
            return f" If {quote(name)} is {quote(near)} misspelt, mend the model."
    return ""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put a file or key before the message of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}", keys=error.keys) from None
