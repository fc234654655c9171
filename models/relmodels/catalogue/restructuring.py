"""The same model with other structure options: a spare more, another crew, another policy."""

import functools
import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import cast

from relmodels import catalogue
from relmodels.catalogue.entry import DURATIONS, Entry
from relmodels.core.inputs import Input
from relmodels.core.lists import Listed
from relmodels.core.system import System
from relmodels.distributions import FAMILIES, Slot, SlotList
from relmodels.errors import InputError, located, quote
from relmodels.structure import composition
from relmodels.structure.composition import Assembly


def entry_of(system: System) -> Entry | None:
    return catalogue.describe(system.name) if system.structure and system.name in catalogue.names() else None


def options_of(system: System) -> dict[str, object]:
    """Its options and their values. In a composition, a part's options follow its name, as in ``pumps.n_units``."""
    if isinstance(system, Assembly):
        own = {
            f"{name}.{key}": value
            for name, part in system.given_parts.items()
            for key, value in options_of(part).items()
        }
        return {"min_operating": system.min_operating, **own}
    return dict(system.structure) if entry_of(system) else {}


def idle_options(system: System) -> set[str]:
    """Those that have no effect, given the others."""
    if isinstance(system, Assembly):
        return {f"{name}.{key}" for name, part in system.given_parts.items() for key in idle_options(part)}
    entry = entry_of(system)
    return set(entry.idle(system.structure)) if entry else set()


def restructured(system: System, changes: Mapping[str, object]) -> Callable[[], System]:
    """What builds the changed system. Options that do not fit together are refused at once, which is quick."""
    if not changes:
        return lambda: system
    build = _restructured(system, changes)
    return lambda: build().extended(system.extension)


def _restructured(system: System, changes: Mapping[str, object]) -> Callable[[], System]:
    if isinstance(system, Assembly):
        return _reassembled(system, changes)
    entry = catalogue.describe(system.name)
    options = dict(entry.structure.parse({**system.structure, **changes}))
    idle = entry.idle(options)
    kept = {key: value for key, value in options.items() if key in (*system.structure, *changes) and key not in idle}
    return functools.partial(_built, entry.name, json.dumps(kept))


@functools.lru_cache(maxsize=256)
def _built(name: str, structure: str) -> System:
    """Kept, since compiling a system's measures takes far longer than a search over its parameters."""
    return catalogue.get(name, **json.loads(structure))


def _reassembled(system: Assembly, changes: Mapping[str, object]) -> Callable[[], System]:
    needed, builders = changes.get("min_operating", system.min_operating), {}
    if needed not in range(1, len(system.given_parts) + 1):
        raise InputError(f"min_operating must be from 1 to {len(system.given_parts)}, not {quote(needed)}.")
    for name, part in system.given_parts.items():
        own = {key.partition(".")[2]: value for key, value in changes.items() if key.startswith(f"{name}.")}
        with located(name):
            builders[name] = restructured(part, own)
    return lambda: composition.k_out_of_n(
        cast("int", needed), {name: build() for name, build in builders.items()}, shared=system.shared
    )


def in_forms_of(old: System, new: System) -> System:
    """A restructured system with the distributions and lists of the `old` one, as far as they still fit."""

    def carried(form: Input) -> Input:
        before = old.forms.get(form.name)
        if isinstance(form, Slot) and isinstance(before, Slot):
            return before if before.family.partition("(")[0] in (*form.allowed, "competing") else form
        if isinstance(form, Listed | SlotList) and isinstance(before, Listed | SlotList):
            if before.length == form.length:
                return before
            if before.shared:
                return replace(before, length=form.length)
        return form

    return new if new is old else new.variant(tuple(map(carried, new.inputs)))


def unit_of(system: System, name: str) -> str:
    """Whether a parameter is a "rate", a "time", a "probability" or some "other" number."""
    slot, _, key = name.rpartition(".")
    if slot in system.slots:
        dimension = FAMILIES[system.slots[slot].family].FIELDS[key].dimension if system.slots[slot].is_time else 0
        return {1: "time", -1: "rate"}.get(dimension or 0, "other")
    kind = system.parameters[name].kind
    if kind in ("rate", "probability"):
        return kind
    return "time" if key in DURATIONS else "other"
