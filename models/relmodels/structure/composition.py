"""Independent systems put together: in series, in parallel, or k out of n."""

import numbers
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any, Final

from relmodels.aliases import Tensor
from relmodels.core.inputs import Input
from relmodels.core.lists import Listed
from relmodels.core.system import Rebuild, System
from relmodels.errors import InputError, quote, unknown
from relmodels.parameters import Parameters, Requirement, scalars_of
from relmodels.structure import repeated_parts
from relmodels.structure.composed import Composed
from relmodels.structure.product_chain import Values

type Parts = Mapping[str, System] | Sequence[System]

MAX_PARTS = 100


class Assembly(Composed):
    """A user's composition. It keeps its parts as they were given, so that it can be put together with others."""

    def __init__(
        self,
        given: Mapping[str, System],
        shared: Collection[str],
        parts: Mapping[str, System],
        needed: int,
        inputs: Sequence[Input],
        values: Values,
        rebuild: Rebuild,
        requirements: Sequence[Requirement],
    ) -> None:
        super().__init__(parts, needed, inputs, values, rebuild, requirements)
        self.given_parts: Final = given
        self.shared: Final = shared

    def leaves(self) -> Iterator[repeated_parts.Leaf]:
        """The parts that are no compositions, at any depth."""
        for place, (name, part) in enumerate(self.components.items()):
            outer = {key: str(symbol.name) for key, symbol in self._values(place, self.symbols).items()}
            alone = repeated_parts.Leaf((), self.given_parts[name], {key: key for key in part.parameters})
            for leaf in part.leaves() if isinstance(part, Assembly) else [alone]:
                yield leaf.within(name, outer)

    def caveats(self, measures: Iterable[str]) -> dict[str, str]:
        return super().caveats(measures) | repeated_parts.caveats(list(self.leaves()))


def series(parts: Parts, /, *, shared: Collection[str] | bool = ()) -> System:
    """The system that is up while all its parts are. See `k_out_of_n` for the arguments."""
    return k_out_of_n(len(_named(parts)), parts, shared=shared)


def parallel(parts: Parts, /, *, shared: Collection[str] | bool = ()) -> System:
    """The system that is up while any of its parts is. See `k_out_of_n` for the arguments."""
    return k_out_of_n(1, parts, shared=shared)


def k_out_of_n(k: int, parts: Parts, /, *, shared: Collection[str] | bool = ()) -> System:
    """The system that is up while at least `k` of its parts are. Each part fails and is repaired on its own.

    Parameters
    ----------
    parts
        Systems by name, or a list, whose names are ``part1``, ``part2`` and so on. A part's parameters take its name
        before their own, as in ``pump.failure_rate``.
    shared
        The parameters that keep their own names, and are one value in all the parts that have them; or True for all.
        One keeps a default only where the parts agree on it, and a distribution must be of one family in them all.

    Examples
    --------
    >>> import relmodels
    >>> unit = relmodels.get("repairable_unit")
    >>> plant = relmodels.series({"pump": unit, "valve": unit}, shared=["repair_rate"])
    >>> list(plant.parameters)
    ['pump.failure_rate', 'repair_rate', 'valve.failure_rate']
    >>> print(plant.evaluate("mttf", parameters={"pump.failure_rate": 0.3, "valve.failure_rate": 0.2}))
    2.0
    """
    named = _named(parts)
    if isinstance(k, bool) or not isinstance(k, numbers.Integral) or not 1 <= k <= len(named):
        raise InputError(f"the number of parts that must be up is from 1 to {len(named)}, not {quote(k)}.")
    own = [each.name for part in named.values() for each in part.inputs]
    if isinstance(shared, str):
        shared = [shared]
    common = set(own if shared is True else shared or ())
    for name in sorted(common - set(own), key=str):
        raise InputError(f"shared: {unknown('parameter', name, dict.fromkeys(own))}")

    def outer(part: str, name: str) -> str:
        is_shared = any(name == each or name.startswith((f"{each}.", f"{each}[")) for each in common)
        return name if is_shared else f"{part}.{name}"

    def assemble(inputs: Sequence[Input]) -> System:
        by_name, systems = {each.name: each for each in inputs}, {}
        for name, part in named.items():
            forms = tuple(
                renamed(by_name[outer(name, each.name)], each.name) if each.name in part.forms else each
                for each in part.inputs
            )
            systems[name] = part.variant(forms)

        def values(place: int, p: Parameters) -> dict[str, Tensor]:
            name = list(systems)[place]
            return {each: scalars_of(p)[outer(name, each)] for each in systems[name].parameters}

        requirements = [
            each._replace(names=tuple(outer(name, n) for n in each.names))
            for name, part in systems.items()
            for each in part.requirements
        ]
        system = Assembly(named, common, systems, int(k), inputs, values, assemble, requirements)
        title = {1: "parallel", len(named): "series"}.get(k, f"{k} out of {len(named)}")
        return system.replace(name=title, structure={"parts": {name: part.name for name, part in named.items()}})

    inputs: dict[str, Input] = {}
    for name, each in ((name, each) for name, part in named.items() for each in part.inputs):
        mine = renamed(each, outer(name, each.name))
        inputs[mine.name] = _merged(inputs[mine.name], mine) if mine.name in inputs else mine
    return assemble(list(inputs.values()))


def _named(parts: Parts) -> dict[str, System]:
    if not isinstance(parts, Mapping | list | tuple):
        raise InputError(f"the parts are a dict of systems by name, or a list of systems, not {quote(parts)}.")
    named = dict(parts) if isinstance(parts, Mapping) else {f"part{i + 1}": each for i, each in enumerate(parts)}
    if not 1 <= len(named) <= MAX_PARTS:
        raise InputError(f"a composed system has 1 to {MAX_PARTS} parts, not {len(named):,}.")
    for name, part in named.items():
        if not (isinstance(name, str) and name.isidentifier()):
            raise InputError(f"a part's name must be letters, digits and underscores, not {quote(name)}.")
        if not isinstance(part, System):
            raise InputError(f"the part {name} must be a system, such as `relmodels.get` gives, not {quote(part)}.")
    return named


def renamed(form: Input, name: str) -> Input:
    """The same input under another name."""
    return (
        replace(form, parameter=replace(form.parameter, name=name))
        if isinstance(form, Listed)
        else replace(form, name=name)
    )


def _merged(first: Any, second: Any) -> Any:
    """One input for two parts. It has a default only if they agree on one, and the narrower of their ranges."""
    if type(first) is not type(second):
        raise InputError(f"shared: {first.name} is not the same kind of parameter in all the parts.")
    pairs = {each.name: (getattr(first, each.name), getattr(second, each.name)) for each in fields(first)}
    changes = {key: _agreed(first.name, key, a, b) for key, (a, b) in pairs.items() if a != b}
    merged = replace(first, **changes)
    if isinstance(merged, Listed) and "defaults" in changes:  # or its entries would fall back on the one for all
        return replace(merged, parameter=replace(merged.parameter, default=None))
    return merged


def _agreed(name: str, key: str, a: Any, b: Any) -> Any:
    """The field `key` of a shared input, where two parts differ in it."""
    if key in ("name", "meaning"):
        return a
    if key == "kind" and {a, b} != {"rate", "probability"}:
        return min(a, b, key=("probability", "positive", "rate", "nonnegative", "real").index)
    if key == "shared":
        return False
    if key in ("default", "defaults"):
        by_field = a is not None and b is not None and key == "defaults" and all(isinstance(x, tuple) for x in a + b)
        return tuple(each for each in a if each in b) if by_field else None
    if key == "allowed":
        return tuple(each for each in a if each in b)
    if key == "family":
        raise InputError(
            f"shared: {name} is {a} in one part and {b} in another. Leave it out of `shared`, and give each its own."
        )
    if is_dataclass(a):
        return _merged(a, b)
    if isinstance(a, tuple) and isinstance(b, tuple) and len(a) == len(b) and all(map(is_dataclass, a)):
        return tuple(map(_merged, a, b))
    raise InputError(f"shared: {name} is not the same kind of parameter in all the parts.")
