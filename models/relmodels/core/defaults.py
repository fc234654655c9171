"""The warning for a call that mixes the user's own rates with those of a model's worked example."""

import contextlib
import os
import sys
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextvars import ContextVar

from relmodels.distributions import FAMILIES, Slot
from relmodels.errors import DefaultsWarning
from relmodels.parameters import Parameter

_MOST_NAMED = 8
_PACKAGES = ("relmodels", "fuzzyrel", "bayesrel")
_GIVEN: ContextVar[list[str] | None] = ContextVar("warnings given", default=None)


def in_units_of_time(
    parameters: Mapping[str, Parameter], slots: Mapping[str, Slot], means: Collection[str]
) -> set[str]:
    """The rates, the fields that set the scale of a distribution of times, and the mean times."""
    found = {name for name, each in parameters.items() if each.kind == "rate"} | set(means)
    for slot in slots.values():
        if slot.is_time:
            found |= {slot.names[key] for key, each in FAMILIES[slot.family].FIELDS.items() if each.dimension != 0}
    return found


def warn_of_defaults(left_out: Sequence[Parameter]) -> None:
    taken = ", ".join(f"{each.name}={each.default:g}" for each in left_out[:_MOST_NAMED])
    if len(left_out) > _MOST_NAMED:
        taken += f" and {len(left_out) - _MOST_NAMED} more"
    warn(f"some rates are given, but not {taken}. Those defaults are a worked example's, in its own unit of time.")


@contextlib.contextmanager
def warning_once() -> Iterator[None]:
    """For a function that evaluates many times over. Inside, only the first of these warnings is given."""
    token = _GIVEN.set([] if _GIVEN.get() is None else _GIVEN.get())
    try:
        yield
    finally:
        _GIVEN.reset(token)


def warn(message: str) -> None:
    """At the user's line that called the library."""
    if (given := _GIVEN.get()) is not None:
        if given:
            return
        given.append(message)
    folders = [folder + os.sep for name in _PACKAGES if name in sys.modules for folder in sys.modules[name].__path__]
    warnings.warn(message, DefaultsWarning, skip_file_prefixes=(*folders, contextlib.__file__.removesuffix(".py")))
