"""A model's constants. A real one that only rates and rewards use becomes a parameter; the rest are its structure."""

import functools
import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any, cast

from relmodels.errors import InputError, listing, located, quote, unknown
from relmodels.io.prism.evaluation import State, Typed, compiled, constant, decisive_names
from relmodels.io.prism.program import Program
from relmodels.io.prism.syntax import Node
from relmodels.parameters import Parameter
from relmodels.structure.bdd.logic import depth_first


class Constants:
    """`decisive` are the expressions that shape the states, and `amounts` the rates and rewards.

    Attributes
    ----------
    fixed
        The values of those that are structure.
    parameters
        With any values as defaults.
    meanings
        What each of either kind is in an expression.
    """

    def __init__(
        self, program: Program, given: Mapping[str, Any], decisive: Iterable[Node], amounts: Iterable[Node]
    ) -> None:
        for name in given:
            if name not in program.constants:
                raise InputError(f"constants: {unknown('constant', name, program.constants)}")
        self._declared, self._given, amounts = program.constants, given, list(amounts)
        settled = [name for node in decisive for name in node.names()]
        settled += [name for node in amounts for name in decisive_names(node)]
        used = self._with_sources([*settled, *(name for node in amounts for name in node.names())])
        for name in used:
            definition = self._definition(name)
            settled += [name] if self._declared[name].kind != "double" else []
            settled += decisive_names(definition) if definition else []
        structural = set(self._with_sources(settled))
        missing = [name for name in used if name in structural and name not in given and not self._definition(name)]
        if missing:
            line = self._declared[missing[0]].line
            raise InputError(
                f"line {line}: the model's states depend on {listing(missing)}, which it leaves open. "
                f"Give values, as in constants = {{ {missing[0]} = 2 }}."
            )
        self.fixed: dict[str, float] = {}
        self.parameters: dict[str, Parameter] = {}
        self.meanings: dict[str, Typed] = {}
        self._derived: dict[str, Node] = {}
        for name in used:
            self._add(name, is_structural=name in structural)

    def _definition(self, name: str) -> Node | None:
        return None if name in self._given or name not in self._declared else self._declared[name].value

    def _with_sources(self, names: list[str]) -> list[str]:
        """The constants among some names and those that define them, each after its own."""
        with located("constants"):
            found = depth_first(
                list(dict.fromkeys(names)), lambda name: node.names() if (node := self._definition(name)) else ()
            )
        return [name for name in found if name in self._declared]

    def written_out(self, node: Node) -> Node:
        """With each constant that is an expression of parameters replaced by that."""
        return node.replaced(lambda leaf: self._derived.get(str(leaf.head), leaf))

    def _add(self, name: str, *, is_structural: bool) -> None:
        kind, definition = self._declared[name].kind, self._definition(name)
        if definition and any(each in self.parameters or each in self._derived for each in definition.names()):
            self._derived[name] = self.written_out(definition)
            return
        value = None
        if definition:
            value = compiled(definition, self.meanings, kind)((), None)
            with located(f"line {definition.line}"):
                value = _of_kind(name, value, kind)
        elif name in self._given:
            with located("constants"):
                value = _of_kind(name, self._given[name], kind)
        if is_structural:
            assert value is not None
            self.fixed[name], self.meanings[name] = value, constant(value, kind)
        else:
            self.parameters[name] = Parameter(name, kind="real" if (value or 0) < 0 else "nonnegative", default=value)
            self.meanings[name] = Typed(functools.partial(_parameter, name), kind)


def _parameter(name: str, _: State, p: Any) -> Any:
    return p[name]


def _of_kind(name: str, value: Any, kind: str) -> float:
    if kind == "bool" and isinstance(value, bool):
        return value
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool) and abs(cast(float, value)) < 1e300
    if is_number and kind == "double":
        return float(value)
    if is_number and kind == "int" and value == math.floor(value) and abs(value) < 2**63:
        return int(value)
    raise InputError(f"{name} must be a finite value of the type {kind}, not {quote(value)}.")
