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
from relmodels.distributions.competing import MAX_MODES, competing, competing_key
from relmodels.distributions.composite import FAMILIES_OF_PARTS, Composite
from relmodels.distributions.families import SIMPLE, Distribution
from relmodels.distributions.phase_type import MAX_PHASES, sized
from relmodels.distributions.populations import populations
from relmodels.errors import InputError, listing, located, quote, unknown
from relmodels.parameters import Parameter

PHASE_TYPES = ("exponential", "erlang", "hyperexponential", "phase_type")
ANY_TIME = (*SIMPLE, *PHASE_TYPES[1:])
NAMES = tuple(name for name in ANY_TIME if name != "normal")  # it may be exactly 0, which not every method allows for
WITH_DENSITY = tuple(name for name in NAMES if name != "deterministic")

_FORMS = {"modes": "competing modes", "mixture": "a mixture", "limited_failure": "limited failure"}
_MOST_GENERAL_PHASES = 20  # each pair of them is a field


def composite(key: str) -> type[Composite] | None:
    """The family that a key names, if it is built from parts."""
    return competing(key) or populations(key)


class _Families(dict[str, type[Distribution]]):
    def __missing__(self, key: str) -> type[Distribution]:
        if family := composite(key):
            return family
        if centred_family := by_centre(key):
            return cast("type[Distribution]", centred_family)
        if not (match := re.fullmatch(r"(\w+)\((\d+)\)", key)):
            raise KeyError(key)
        return sized(match[1], int(match[2]))


FAMILIES: Mapping[str, type[Distribution]] = _Families(SIMPLE)  # by key, such as "weibull" or "erlang(3)"


@dataclass(frozen=True)
class Slot:
    """The `family` that fills it, one of those `allowed`, with `defaults` where the model itself chose that family.

    A time that could be Weibull can also have competing modes or be a mixture, if the model's method `takes_parts`.
    One that `may_never_end` can have limited failure.
    """

    name: str
    meaning: str
    family: str
    defaults: tuple[tuple[str, float], ...] = ()
    allowed: tuple[str, ...] = NAMES
    is_time: bool = True
    takes_parts: bool = True
    may_never_end: bool = False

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
            if form := self._form_in(fields):
                family, fields = _with_parts(form, name, fields)
            else:
                family, fields = (name, fields) if name in SIMPLE else _with_phases(name, fields)
                family, fields = centred(family, fields)
            slot = replace(self, family=family, defaults=())
            for key in fields:
                if key not in slot.names:
                    raise InputError(f"for the family {name}, {unknown('field', key, slot.names)}")
        return slot, {slot.names[key]: each for key, each in fields.items()}

    def _form_in(self, fields: dict[str, object]) -> str | None:
        """The key by which a time is built from parts. Those that are flags are taken out of the `fields`."""
        forms = ["modes"] if "modes" in fields else []
        for key in ("mixture", "limited_failure"):
            if not isinstance(flag := fields.pop(key, False), bool):
                raise InputError(f"{key} must be true or false, not {quote(flag)}.")
            forms += [key] if flag else []
        if len(forms) > 1:
            raise InputError(f"{_FORMS[forms[0]]} cannot be combined with {_FORMS[forms[1]]}.")
        takes_parts = self.takes_parts and self.is_time and "weibull" in self.allowed
        if forms and not (self.may_never_end if forms[0] == "limited_failure" else takes_parts):
            raise InputError(f"this model cannot take {_FORMS[forms[0]]} here. The lifetime of general_unit can.")
        return forms[0] if forms else None


def _with_parts(form: str, name: str, fields: dict[str, object]) -> tuple[str, dict[str, object]]:
    """The key of a family that is built from parts, and its fields by part. A field is one for all, or a list."""
    if name not in FAMILIES_OF_PARTS:
        raise InputError(f"{_FORMS[form]} cannot have a {name} time. The choices are {listing(FAMILIES_OF_PARTS)}.")
    key = competing_key(name, _modes(fields.pop("modes"))) if form == "modes" else f"{form}({name})"
    family = composite(key)
    assert family is not None
    flat = {field: each for field, each in fields.items() if field not in SIMPLE[name].FIELDS}
    for field in fields.keys() - flat.keys():
        given, parts = fields[field], family.PARTS
        values = given if isinstance(given, list | tuple) else [given] * len(parts)
        if len(values) != len(parts):
            raise InputError(f"{field} must have an entry for each of {listing(parts)}, not {len(values)}.")
        flat = {names[field]: each for names, each in zip(parts.values(), values, strict=True)} | flat
    return key, flat


def _modes(given: object) -> list[str]:
    modes = _as_list("modes", given)
    are_words = all(isinstance(each, str) and re.fullmatch(r"\w+", each) for each in modes)
    if not are_words or not 2 <= len(set(modes)) == len(modes) <= MAX_MODES:
        raise InputError(f"modes must be 2 to {MAX_MODES} different words, not {quote(modes)}.")
    return modes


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
