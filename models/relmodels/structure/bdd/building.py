"""From gates to a BDD. The order of the events decides its size, and none always wins, so several are raced."""

import functools
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from relmodels.aliases import IndexTable
from relmodels.errors import InputError
from relmodels.structure.bdd.diagram import FALSE, TRUE, Diagram, run
from relmodels.structure.bdd.logic import Gate, Logic, depth_first
from relmodels.structure.bdd.sifting import sifted

MAX_NODES = 2**23
MAX_STEPS = 1_000_000

# The nodes that each round may make, and how many orders it tries: those that came furthest in the round before.
_ROUNDS = ((2**15, 5), (2**17, 5), (2**19, 5), (2**21, 3), (MAX_NODES, 1))


def build_diagram(logic: Logic) -> Diagram:
    """The smallest diagram of the first round that gives one, sifted if it is large."""
    gates = _merged(logic)
    racing = [(order, _Steps(gates, logic.top, order).table) for order in _orders(logic, gates)]
    for budget, n_orders in _ROUNDS:
        racing = racing[:n_orders]
        outcomes = [run(steps, len(order), budget) for order, steps in racing]
        built = [(order, flat) for (order, _), (flat, _) in zip(racing, outcomes, strict=True) if flat]
        if built:
            return Diagram.of(*sifted(*min(built, key=lambda each: len(each[1].rows))))
        racing = [racing[place] for place in np.argsort([-share for _, share in outcomes], kind="stable")]
    raise InputError(
        f"its decision diagram needs more than {MAX_NODES:,} nodes, which is the limit. Solve a gate below the top, "
        "or replace a branch that shares no event with the rest by one event."
    )


def _merged(logic: Logic) -> dict[str, Gate]:
    """An "and" takes over the inputs of an "and" that only it uses, and likewise an "or"."""
    uses = Counter(name for gate in logic.gates.values() for name in gate.inputs)
    gates: dict[str, Gate] = {}
    for name, gate in logic.gates.items():
        inputs: list[str] = []
        for each in gate.inputs:
            is_alike = each in gates and gates[each].connective == gate.connective and uses[each] == 1
            inputs += gates.pop(each).inputs if is_alike and gate.connective in ("and", "or") else [each]
        gates[name] = gate._replace(inputs=tuple(inputs))
    return gates


def _orders(logic: Logic, gates: Mapping[str, Gate]) -> list[tuple[str, ...]]:
    """Depth first: as written, heaviest input first, lightest first and most shared first. Then as declared."""
    uses = Counter(name for gate in gates.values() for name in gate.inputs)
    weights = dict.fromkeys(logic.events, 1.0)
    for name, gate in gates.items():
        weights[name] = sum(weights[each] for each in gate.inputs)

    def visited(key: Callable[[str], float]) -> tuple[str, ...]:
        found = depth_first([logic.top], lambda name: sorted(gates[name].inputs, key=key) if name in gates else ())
        return tuple(name for name in found if name not in gates)

    keys: list[Callable[[str], float]] = [
        lambda _: 0,
        lambda name: -weights[name],
        lambda name: weights[name],
        lambda name: -uses[name],
    ]
    return list(dict.fromkeys([*map(visited, keys), logic.events]))


class _Steps:
    """The gates as if-then-else steps. A gate's inputs are combined from the deepest up, which makes fewest nodes."""

    def __init__(self, gates: Mapping[str, Gate], top: str, order: Sequence[str]) -> None:
        self._first, self._steps = 2 + len(order), list[tuple[int, int, int]]()
        levels = {name: level for level, name in enumerate(order)}
        registers = {name: 2 + level for name, level in levels.items()}
        for name, gate in gates.items():
            inputs = sorted(gate.inputs, key=levels.__getitem__, reverse=True)
            levels[name] = levels[inputs[-1]] if inputs else len(order)
            registers[name] = self._gate(gate, [registers[each] for each in inputs])
        self._ite(registers[top], TRUE, FALSE)
        self.table: IndexTable = np.array(self._steps, dtype=np.int32)

    def _ite(self, condition: int, then: int, otherwise: int) -> int:
        if len(self._steps) == MAX_STEPS:
            raise InputError(f"its gates need more than {MAX_STEPS:,} steps to combine, which is the limit.")
        self._steps.append((condition, then, otherwise))
        return self._first + len(self._steps) - 1

    def _gate(self, gate: Gate, inputs: list[int]) -> int:
        if gate.connective == "at_least":
            return self._at_least(gate.least, inputs)
        if gate.connective == "xor":
            return self._ite(inputs[1], self._ite(inputs[0], FALSE, TRUE), inputs[0])
        if gate.connective in ("and", "nand"):
            found = functools.reduce(lambda rest, each: self._ite(each, rest, FALSE), inputs, TRUE)
        else:
            found = functools.reduce(lambda rest, each: self._ite(each, TRUE, rest), inputs, FALSE)
        return found if gate.connective in ("and", "or") else self._ite(found, FALSE, TRUE)

    def _at_least(self, least: int, inputs: list[int]) -> int:
        """`reached[k]` is that k or more of the inputs so far have occurred. Counts that cannot matter are left out."""
        reached = [TRUE] + [FALSE] * least
        for seen, each in enumerate(inputs, 1):
            for count in range(min(least, seen), max(least - len(inputs) + seen, 1) - 1, -1):
                reached[count] = self._ite(each, reached[count - 1], reached[count])
        return reached[least]
