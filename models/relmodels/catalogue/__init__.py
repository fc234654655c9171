"""The ready-made models, a file each."""

from typing import Any

from relmodels.catalogue import general_unit, k_out_of_n, repairable_unit, warm_standby
from relmodels.catalogue.entry import Entry
from relmodels.errors import InputError, unknown
from relmodels.system import System

_ENTRIES = {module.ENTRY.name: module.ENTRY for module in (repairable_unit, general_unit, k_out_of_n, warm_standby)}


def names() -> list[str]:
    """The names of the catalogue's models."""
    return list(_ENTRIES)


def describe(name: str) -> Entry:
    """A model's entry."""
    if not isinstance(name, str) or name not in _ENTRIES:
        raise InputError(unknown("model", name, _ENTRIES))
    return _ENTRIES[name]


def get(name: str, /, **structure: Any) -> System:
    """A catalogue model with its structure fixed. An option left out takes its default.

    Examples
    --------
    >>> import relmodels
    >>> plant = relmodels.get("warm_standby", n_standby=1)
    >>> print(round(plant.evaluate("mttf"), 4))
    27.6434
    """
    entry = describe(name)
    options = entry.structure.parse(structure)
    system = entry.build(options)
    system.name, system.structure = name, dict(options)
    system._independent_units = entry.independent_units(options)
    return system
