"""A model's input that is a whole distribution. Its fields are scalar parameters, such as ``lifetime.shape``."""

import numbers
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from pytensor.graph import Variable

from relmodels.aliases import Tensor
from relmodels.distributions.by_centre import by_centre, centred
from relmodels.distributions.competing import FAMILIES_OF_MODES, MAX_MODES, competing, competing_key, field_of
from relmodels.distributions.families import SIMPLE, Distribution
from relmodels.distributions.phase_type import MAX_PHASES, sized
from relmodels.errors import InputError, listing, located, quote, unknown
from relmodels.parameters import Parameter

PHASE_TYPES = ("exponential", "erlang", "hyperexponential", "phase_type")
ANY_TIME = (*SIMPLE, *PHASE_TYPES[1:])
NAMES = tuple(name for name in ANY_TIME if name != "normal")  # it may be exactly 0, which not every method allows for
WITH_DENSITY = tuple(name for name in NAMES if name != "deterministic")

_MOST_GENERAL_PHASES = 20  # each pair of them is a field


class _Families(dict[str, type[Distribution]]):
    def __missing__(self, key: str) -> type[Distribution]:
        if family := competing(key):
            return family
        if centred_family := by_centre(key):
            return cast("type[Distribution]", centred_family)
        if not (match := re.fullmatch(r"(\w+)\((\d+)\)", key)):
            raise KeyError(key)
        return sized(match[1], int(match[2]))


FAMILIES: Mapping[str, type[Distribution]] = _Families(SIMPLE)  # by key, such as "weibull" or "erlang(3)"


@dataclass(frozen=True)
class Slot:
    """The `family` that fills it, one of those `allowed`, with `defaults` where the model itself chose that family."""

    name: str
    meaning: str
    family: str
    defaults: tuple[tuple[str, float], ...] = ()
    allowed: tuple[str, ...] = NAMES
    is_time: bool = True
    takes_modes: bool = False

    @property
    def slots(self) -> tuple["Slot", ...]:
        return (self,)

    @property
    def names(self) -> dict[str, str]:
        """Each field's flat name."""
        return {key: f"{self.name}.{key}" for key in FAMILIES[self.family].FIELDS}

    @property
    def parameters(self) -> list[Parameter]:
        lead = f"{self.meaning}: " if self.meaning else ""
        defaults = dict(self.defaults)
        return [
            Parameter(self.names[key], kind=each.kind, default=defaults.get(key), meaning=lead + each.meaning)
            for key, each in FAMILIES[self.family].FIELDS.items()
        ]

    def value(self, symbols: Mapping[str, Tensor]) -> Distribution:
        """The distribution whose fields are the tensors that `symbols` holds under their flat names."""
        return FAMILIES[self.family](**{key: symbols[name] for key, name in self.names.items()})

    def filled(self, given: Mapping[str, object], named: Collection[str] = ()) -> tuple["Slot", dict[str, object]]:
        """The slot with the family that a call gives it, as in ``{"dist": "gamma"}``, and its fields by flat name."""
        if self.name not in given:
            return self, {}
        with located(self.name):
            value = given[self.name]
            if not isinstance(value, Mapping) or "dist" not in value:
                problem = "has no `dist`" if isinstance(value, Mapping) else f"is a distribution, not {quote(value)}"
                raise InputError(
                    f"it {problem}. Give its family as `dist`, one of {listing(self.allowed)}, and its fields."
                )
            name, fields = value["dist"], {key: each for key, each in value.items() if key != "dist"}
            if not isinstance(name, str) or name not in ANY_TIME:
                raise InputError(unknown("dist", name, self.allowed))
            if name not in self.allowed:
                raise InputError(f"this model cannot take a {name} time here. The choices are {listing(self.allowed)}.")
            if "modes" in fields:
                if not self.takes_modes:
                    raise InputError("it cannot have competing modes here. The lifetime of general_unit can.")
                family, fields = _with_modes(name, fields)
            else:
                family, fields = (name, fields) if name in SIMPLE else _with_phases(name, fields)
                family, fields = centred(family, fields)
            slot = replace(self, family=family, defaults=())
            for key in fields:
                if key not in slot.names:
                    raise InputError(f"for the family {name}, {unknown('field', key, slot.names)}")
        return slot, {slot.names[key]: each for key, each in fields.items()}


def _with_modes(name: str, fields: dict[str, object]) -> tuple[str, dict[str, object]]:
    """The key of a family of competing modes, and its fields by mode. A field is one for all, or a list."""
    modes = _as_list("modes", fields.pop("modes"))
    if name not in FAMILIES_OF_MODES:
        raise InputError(f"a failure mode cannot have a {name} time. The choices are {listing(FAMILIES_OF_MODES)}.")
    are_words = all(isinstance(each, str) and re.fullmatch(r"\w+", each) for each in modes)
    if not are_words or not 2 <= len(set(modes)) == len(modes) <= MAX_MODES:
        raise InputError(f"modes must be 2 to {MAX_MODES} different words, not {quote(modes)}.")
    flat = {key: each for key, each in fields.items() if key not in SIMPLE[name].FIELDS}
    for key in fields.keys() - flat.keys():
        given = fields[key]
        values = given if isinstance(given, list | tuple) else [given] * len(modes)
        if len(values) != len(modes):
            raise InputError(f"{key} must have an entry for each of the modes {listing(modes)}, not {len(values)}.")
        flat = {field_of(key, mode): each for mode, each in zip(modes, values, strict=True)} | flat
    return competing_key(name, modes), flat


def _with_phases(name: str, fields: dict[str, object]) -> tuple[str, dict[str, object]]:
    """The key of a phase-type family, and its fields with their lists taken apart. `k` is the number of phases."""
    probabilities, rates = ("alpha", "T") if name == "phase_type" else ("probs", "rates")
    lists = {
        key: _as_list(key, fields.pop(key)) for key in (probabilities, rates) if key in fields and name != "erlang"
    }
    size = fields.pop("k", None) if "k" in fields or not lists else len(lists.get(rates) or lists[probabilities])
    most = _MOST_GENERAL_PHASES if name == "phase_type" else MAX_PHASES
    if isinstance(size, bool) or not isinstance(size, numbers.Real) or size not in range(1, most + 1):
        raise InputError(f"k, the number of phases, must be an integer from 1 to {most}, not {quote(size)}.")
    size = int(size)  # type: ignore[call-overload]
    if probabilities in lists:
        fields |= {
            f"{probabilities}[{i}]": each
            for i, each in enumerate(_all_but_last(probabilities, lists[probabilities], size))
        }
    rows = [_as_list("each row of T", row) for row in lists["T"]] if "T" in lists else []
    for each in (*rows, *([lists[rates]] if rates in lists else [])):
        if len(each) != size:
            raise InputError(f"{rates} must have an entry for each of the {size} phases, not {len(each)}.")
    fields |= {f"rates[{i}]": each for i, each in enumerate(lists.get("rates", []))}
    fields |= {f"T[{i}][{j}]": each for i, row in enumerate(rows) for j, each in enumerate(row)}
    if rows and all(isinstance(each, numbers.Real) for row in rows for each in row):
        _check_matrix(np.array(rows, dtype=float))
    return f"{name}({size})", fields


def _as_list(key: str, value: object) -> list[Any]:
    if not isinstance(value, list | tuple | np.ndarray) or (isinstance(value, np.ndarray) and not value.ndim):
        raise InputError(f"{key} must be a list, not {quote(value)}.")
    return list(value)


def _all_but_last(key: str, probabilities: list[Any], size: int) -> list[Any]:
    if len(probabilities) == size - 1:
        return probabilities
    if len(probabilities) != size:
        raise InputError(f"{key} must have an entry for each of the {size} phases, not {len(probabilities)}.")
    if all(isinstance(each, numbers.Real | np.ndarray) for each in probabilities):
        if not np.all(np.abs(sum(probabilities) - 1) <= 1e-9) or np.min(probabilities[-1]) < 0:
            raise InputError(f"{key} must be probabilities that add up to 1, not {quote(probabilities)}.")
    elif not any(isinstance(each, Variable) for each in probabilities):
        raise InputError(f"where {key} is uncertain, leave out its last entry, which is what the others leave.")
    return probabilities[:-1]


def _check_matrix(matrix: np.ndarray) -> None:
    size = np.abs(np.diag(matrix))
    exits, onward = -matrix.sum(axis=1), matrix - np.diag(np.diag(matrix))
    if not np.isfinite(matrix).all() or (onward < 0).any() or (exits < -1e-9 * size).any():
        raise InputError("T must have no negative entry off its diagonal, and no row that adds up to more than 0.")
    reaches = np.linalg.matrix_power((onward > 0) | np.eye(len(matrix), dtype=bool), len(matrix))
    if not (reaches @ (exits > 1e-9 * size)).all():
        raise InputError("T is singular: from some phase the time never ends.")
