"""A chain's transitions as text."""

import pytensor.scalar as ps
from pytensor.graph import Constant, Variable

from relmodels.markov.chain import MarkovChain

# Each operation's sign, and how tightly it binds.
_SIGNS = {ps.Add: ("+", 1), ps.Sub: ("-", 1), ps.Mul: ("*", 2), ps.TrueDiv: ("/", 2), ps.Pow: ("^", 3)}


def transition_table(chain: MarkovChain) -> list[tuple[str, str, str]]:
    """From, to and the rate, for each pair of states that a transition joins."""
    rates: dict[tuple[int, int], list[str]] = {}
    for source, target, (factor, term) in chain.process.space.edges:
        parts = [f"{factor:g}"] if factor != 1 or not term else []
        if term:
            parts.append(_formatted(chain.process.terms.expressions[term], 2))
        rates.setdefault((source, target), []).append(" * ".join(parts))
    return [(chain.states[source], chain.states[target], " + ".join(each)) for (source, target), each in rates.items()]


def _formatted(value: Variable, around: int) -> str:
    value = getattr(value.tag, "written", value)
    if isinstance(value, Constant):
        return f"{float(value.data):g}"
    if value.owner is None:
        return str(value.name)
    operation, inputs = getattr(value.owner.op, "scalar_op", value.owner.op), value.owner.inputs
    if isinstance(operation, ps.Switch | ps.Cast):  # a guard, whose last branch is the usual one unless that is NaN
        return _formatted(inputs[-2] if isinstance(inputs[-1], Constant) and len(inputs) > 1 else inputs[-1], around)
    if type(operation) not in _SIGNS:
        return f"{operation}({', '.join(_formatted(each, 0) for each in inputs)})"
    sign, binding = _SIGNS[type(operation)]
    if sign == "^" and _formatted(inputs[1], 0) == "1":
        return _formatted(inputs[0], around)
    text = f" {sign} ".join(_formatted(each, binding + (sign in "-/^" and i > 0)) for i, each in enumerate(inputs))
    return f"({text})" if binding < around else text
