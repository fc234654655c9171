"""A Boolean function of named events, as gates."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from relmodels.errors import InputError, listing, quote, unknown

type Connective = Literal["and", "or", "at_least", "not", "xor", "nand", "nor"]

MAX_EVENTS = 10_000
MAX_INPUTS = 200_000  # of all the gates together
MAX_NAME = 200  # characters


def check_name(name: str) -> str:
    if not name.strip() or not name.isprintable() or len(name) > MAX_NAME:
        raise InputError(f"a name has 1 to {MAX_NAME} printable characters, unlike {quote(name)}.")
    return name


class Gate(NamedTuple):
    """It occurs when its `inputs` do, as the `connective` says. With no inputs, "and" is true and "or" is false."""

    connective: Connective
    inputs: tuple[str, ...]
    least: int = 0

    def check(self) -> None:
        count = len(self.inputs)
        wanted = {"not": 1, "xor": 2}.get(self.connective, count)
        if count != wanted:
            raise InputError(f"{self.connective} of {count} inputs is not supported: it takes {wanted}.")
        if self.connective == "at_least" and not 1 <= self.least <= count:
            raise InputError(f"the number of inputs that it needs is from 1 to {count}, not {self.least}.")
        if self.connective in ("at_least", "xor") and len(set(self.inputs)) < count:
            twice = next(name for name in self.inputs if self.inputs.count(name) > 1)
            raise InputError(f"it counts {quote(twice)} twice. One name is one thing: give each unit its own.")


@dataclass(frozen=True)
class Logic:
    """The `gates` that the `top` depends on, each after its inputs, and the `events` in the order declared."""

    top: str
    gates: Mapping[str, Gate]
    events: tuple[str, ...]

    @classmethod
    def of(cls, gates: Mapping[str, Gate], events: Iterable[str], top: str | None = None) -> "Logic":
        """Check the names, and find the top if it is not given: the one gate that no other uses."""
        declared = dict.fromkeys(events)
        if sum(len(gate.inputs) for gate in gates.values()) > MAX_INPUTS:
            raise InputError(f"the gates have more than {MAX_INPUTS:,} inputs in all, which is the limit.")
        for name, gate in gates.items():
            if name in declared:
                raise InputError(f"{quote(name)} names both a gate and an event.")
            for each in gate.inputs:
                if each not in gates and each not in declared:
                    raise InputError(f"in {quote(name)}: {unknown('event or gate', each, [*declared, *gates])}")
        depth_first(list(gates), lambda name: gates[name].inputs if name in gates else ())
        top = _only_top(gates) if top is None else top
        if top not in gates and top not in declared:
            raise InputError(f"top: {unknown('gate', top, gates)}")
        order = depth_first([top], lambda name: gates[name].inputs if name in gates else ())
        used = set(order) & declared.keys()
        if not 1 <= len(used) <= MAX_EVENTS:
            raise InputError(f"a structure has 1 to {MAX_EVENTS:,} events, not {len(used):,}.")
        kept = {name: gates[name] for name in order if name in gates}
        return cls(top, kept, tuple(name for name in declared if name in used))

    @property
    def has_negation(self) -> bool:
        return any(gate.connective not in ("and", "or", "at_least") for gate in self.gates.values())


def _only_top(gates: Mapping[str, Gate]) -> str:
    used = {name for gate in gates.values() for name in gate.inputs}
    tops = [name for name, gate in gates.items() if name not in used and gate.inputs]
    if not tops:
        raise InputError("it has no gate, so no top event.")
    if len(tops) > 1:
        raise InputError(f"no gate uses {listing(tops)}, so any could be the top event. Name one as `top`.")
    return tops[0]


def depth_first(roots: Sequence[str], inputs_of: Callable[[str], Sequence[str]]) -> list[str]:
    """Everything below the roots, each after its inputs. A cycle is refused."""
    done: dict[str, None] = {}
    for root in roots:
        path = {root: iter(inputs_of(root))}
        while path:
            name = next(reversed(path))
            following = next((each for each in path[name] if each not in done), None)
            if following is None:
                done[name] = None
                path.popitem()
            elif following in path:
                cycle = list(path)[list(path).index(following) :]
                raise InputError(f"{quote(following)} depends on itself, through {listing(cycle)}.")
            else:
                path[following] = iter(inputs_of(following))
    return list(done)
