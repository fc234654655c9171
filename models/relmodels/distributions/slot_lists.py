"""A model's input that has a distribution for each mode, with fields such as ``lifetimes[0].shape``."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from relmodels.aliases import Tensor
from relmodels.distributions.families import Distribution
from relmodels.distributions.slots import Slot
from relmodels.errors import InputError
from relmodels.parameters import Parameter


@dataclass(frozen=True)
class SlotList:
    """`forms` has a slot for each entry, or the one slot that all entries are while it is `shared`."""

    name: str
    meaning: str
    length: int
    forms: tuple[Slot, ...]
    shared: bool = False

    @classmethod
    def exponential(
        cls, name: str, meaning: str, length: int, rates: Sequence[float], allowed: tuple[str, ...]
    ) -> "SlotList":
        """Entries beyond the `rates` have no default."""
        defaults = [(("rate", float(rates[i])),) if i < len(rates) else () for i in range(length)]
        return cls(name, meaning, length, tuple(Slot(name, meaning, "exponential", each, allowed) for each in defaults))

    @property
    def entries(self) -> list[str]:
        return [f"{self.name}[{i}]" for i in range(self.length)]

    @property
    def slots(self) -> tuple[Slot, ...]:
        names = [self.name] if self.shared else self.entries
        return tuple(replace(form, name=name) for form, name in zip(self.forms, names, strict=True))

    @property
    def parameters(self) -> list[Parameter]:
        return [parameter for slot in self.slots for parameter in slot.parameters]

    def value(self, symbols: Mapping[str, Tensor]) -> list[Distribution]:
        return [slot.value(symbols) for slot in self.slots] * (self.length if self.shared else 1)

    def filled(self, given: Mapping[str, object], named: Collection[str] = ()) -> tuple["SlotList", dict[str, object]]:
        """The form that a call's values and the other names in it need, and its fields by flat name."""
        whole, own = given.get(self.name), {name: given[name] for name in self.entries if name in given}
        by_entry = any(str(name).startswith(f"{self.name}[") for name in (*given, *named))
        as_one = any(name == self.name or str(name).startswith(f"{self.name}.") for name in (*given, *named))
        if isinstance(whole, list | tuple):
            if len(whole) != self.length:
                raise InputError(
                    f"{self.name} takes one distribution for all, or a list of {self.length}; this has {len(whole)}."
                )
            for name in own:
                raise InputError(f"{name} is given twice: in {self.name} and by itself.")
            shared, own = False, dict(zip(self.entries, whole, strict=True))
        elif as_one and by_entry:
            raise InputError(f"{self.name} is named as one distribution for all, so its entries cannot be named too.")
        else:
            shared = as_one or (self.shared and not by_entry)
            own |= {self.name: whole} if self.name in given else {}
        forms = self.forms
        if shared != self.shared:
            forms = (replace(forms[0], defaults=()),) * (1 if shared else self.length)
        results = [slot.filled(own) for slot in replace(self, forms=forms, shared=shared).slots]
        forms = tuple(replace(slot, name=form.name) for (slot, _), form in zip(results, forms, strict=True))
        return replace(self, forms=forms, shared=shared), {k: v for _, values in results for k, v in values.items()}
