"""The warning for a call that mixes the user's own rates with those of a model's worked example."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from relmodels.distributions import FAMILIES, Slot
from relmodels.errors import DefaultsWarning
from relmodels.parameters import Parameter

_MOST_NAMED = 8
_LIBRARY = str(Path(__file__).parent.parent)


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


def warn(message: str) -> None:
    """At the line that called the library."""
    warnings.warn(message, DefaultsWarning, skip_file_prefixes=(_LIBRARY,))
