"""A model's input that has a value for each stage or subsystem. Its entries have names such as ``failure_rate[0]``."""

import numbers
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
from pytensor.graph import Variable

from relmodels.aliases import Tensor
from relmodels.errors import InputError
from relmodels.parameters import Parameter


@dataclass(frozen=True)
class Listed:
    """While it is `shared`, all entries are the one `parameter`. `defaults` are the entries' own, if they differ."""

    parameter: Parameter
    length: int
    shared: bool = True
    defaults: tuple[float, ...] | None = None

    @property
    def name(self) -> str:
        return self.parameter.name

    @property
    def entries(self) -> list[str]:
        return [f"{self.name}[{i}]" for i in range(self.length)]

    @property
    def parameters(self) -> list[Parameter]:
        if self.shared:
            return [self.parameter]
        defaults = self.defaults or [self.parameter.default] * self.length
        return [
            replace(self.parameter, name=name, default=each) for name, each in zip(self.entries, defaults, strict=True)
        ]

    def value(self, symbols: Mapping[str, Tensor]) -> list[Tensor]:
        return [symbols[self.name if self.shared else name] for name in self.entries]

    def filled(self, given: Mapping[str, object], named: Collection[str]) -> tuple["Listed", dict[str, object]]:
        """The form that a call's values and the other names in it need, and its value by flat name."""
        by_entry = any(name in given or name in named for name in self.entries)
        if self.name not in given:
            return replace(self, shared=not by_entry and (self.shared or self.name in named)), {}
        value = given[self.name]
        if isinstance(value, list | tuple):
            if len(value) != self.length:
                raise InputError(
                    f"{self.name} takes one value for all, or a list of {self.length}; this has {len(value)}."
                )
            return replace(self, shared=False), dict(zip(self.entries, value, strict=True))
        if not by_entry:
            return replace(self, shared=True), {self.name: value}
        if not isinstance(value, numbers.Real | np.ndarray | Variable):
            raise InputError(
                f"{self.name} is uncertain as a whole, so its entries cannot be named too. Give it as a list."
            )
        return replace(self, shared=False), {name: value for name in self.entries if name not in given}
