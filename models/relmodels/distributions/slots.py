"""A model's input that is a whole distribution. Its fields are scalar parameters, such as ``lifetime.shape``."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from relmodels.distributions.families import FAMILIES, Distribution
from relmodels.errors import InputError, listing, located, quote, unknown
from relmodels.parameters import Parameter


@dataclass(frozen=True)
class Slot:
    """The `family` that fills it, with `defaults` for its fields where the model itself chose that family."""

    name: str
    meaning: str
    family: str
    defaults: Mapping[str, float] = field(default_factory=dict, compare=False)

    @property
    def names(self) -> dict[str, str]:
        """Each field's flat name."""
        return {key: f"{self.name}.{key}" for key in FAMILIES[self.family].FIELDS}

    @property
    def parameters(self) -> list[Parameter]:
        return [
            Parameter(
                self.names[key],
                kind=each.kind,
                default=self.defaults.get(key),
                meaning=f"{self.meaning}: {each.meaning}",
            )
            for key, each in FAMILIES[self.family].FIELDS.items()
        ]

    def distribution(self, values: Any) -> Distribution:
        """The distribution whose fields are the tensors that `values` holds under their flat names."""
        return FAMILIES[self.family](**{key: values[name] for key, name in self.names.items()})

    def filled(self, given: Any) -> tuple["Slot", dict[str, Any]]:
        """The slot with the family of a dict like ``{"dist": "gamma", "shape": 2}``, and its fields by flat name."""
        with located(self.name):
            if not isinstance(given, Mapping) or "dist" not in given:
                problem = "has no `dist`" if isinstance(given, Mapping) else f"is a distribution, not {quote(given)}"
                raise InputError(
                    f"it {problem}. Give its family as `dist`, one of {listing(FAMILIES)}, and its fields."
                )
            if not isinstance(given["dist"], str) or given["dist"] not in FAMILIES:
                raise InputError(unknown("dist", given["dist"], FAMILIES))
            slot = replace(self, family=given["dist"], defaults={})
            for key in given:
                if key != "dist" and key not in slot.names:
                    raise InputError(f"for a {slot.family} distribution, {unknown('field', key, slot.names)}")
        return slot, {slot.names[key]: value for key, value in given.items() if key != "dist"}
