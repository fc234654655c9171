"""Expressions as functions of a state and of the parameters, with their types checked."""

import functools
import math
import operator
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import pytensor.tensor as pt

from relmodels.errors import quote, unknown
from relmodels.io.prism.syntax import Node

type State = tuple[int, ...]
type Function = Callable[[State, Any], Any]  # of a state and the `Parameters`

_LARGEST_POWER = 1024


class Typed(NamedTuple):
    """`kind` is "bool", "int" or "double"."""

    function: Function
    kind: str


def constant(value: float, kind: str) -> Typed:
    return Typed(lambda _state, _p: value, kind)


def _either(on_numbers: Callable[..., Any], on_tensors: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: (on_tensors if any(isinstance(each, pt.TensorVariable) for each in values) else on_numbers)(
        *values
    )


def _power(base: float, power: float) -> float:
    found = math.pow(base, power)
    if isinstance(base, int) and isinstance(power, int):
        if power < 0:
            raise ArithmeticError
        return int(base ** min(power, _LARGEST_POWER + power % 2))
    return found


def _double(value: Any) -> Any:
    return pt.as_tensor(value, dtype="float64") if not isinstance(value, pt.TensorVariable) else value


_pow = _either(_power, lambda a, b: pt.pow(_double(a), _double(b)))

# Each operation, the kind of its operands, and that of its result. None is the wider of the operands'.
_OPERATIONS: Mapping[str, tuple[Callable[..., Any], str, str | None]] = {
    "!": (operator.not_, "bool", "bool"),
    "&": (operator.and_, "bool", "bool"),
    "|": (operator.or_, "bool", "bool"),
    "=>": (lambda a, b: b or not a, "bool", "bool"),
    "<=>": (operator.eq, "bool", "bool"),
    "=": (operator.eq, "alike", "bool"),
    "!=": (operator.ne, "alike", "bool"),
    "<": (operator.lt, "double", "bool"),
    "<=": (operator.le, "double", "bool"),
    ">": (operator.gt, "double", "bool"),
    ">=": (operator.ge, "double", "bool"),
    "negative": (operator.neg, "double", None),
    "+": (operator.add, "double", None),
    "-": (operator.sub, "double", None),
    "*": (operator.mul, "double", None),
    "/": (operator.truediv, "double", "double"),
    "^": (_pow, "double", None),
    "pow": (_pow, "double", None),
    "min": (_either(min, lambda a, b: pt.minimum(_double(a), _double(b))), "double", None),
    "max": (_either(max, lambda a, b: pt.maximum(_double(a), _double(b))), "double", None),
    "log": (_either(math.log, lambda a, b: pt.log(_double(a)) / pt.log(_double(b))), "double", "double"),
    "floor": (math.floor, "double", "int"),
    "ceil": (math.ceil, "double", "int"),
    "round": (lambda x: math.floor(x + 0.5), "double", "int"),
    "mod": (operator.mod, "int", "int"),
}
_UNARY = ("!", "negative", "floor", "ceil", "round")


def decisive_names(node: Node) -> Iterator[str]:
    """The names whose values decide a branch or an integer, and so cannot be left open as parameters."""
    if node.head == "?":
        yield from node.operands[0].names()
    elif node.operands and _OPERATIONS[str(node.head)][2] in ("bool", "int"):
        yield from node.names()
        return
    for each in node.operands:
        yield from decisive_names(each)


def compiled(node: Node, names: Mapping[str, Typed], wanted: str) -> Function:
    """A function that gives the kind `wanted`. Where arithmetic fails, it names the line."""
    function = _checked(node, _typed(node, names), wanted)

    def guarded(state: State, p: Any) -> Any:
        try:
            return function(state, p)
        except (ArithmeticError, ValueError):
            node.refuse("the expression has no value: it divides by 0, overflows or leaves a function's range.")

    return guarded


def _checked(node: Node, found: Typed, wanted: str) -> Function:
    if found.kind != wanted and (found.kind, wanted) != ("int", "double"):
        node.refuse(f"an expression of the type {wanted} is needed here, not {found.kind}.")
    return found.function


def _typed(node: Node, names: Mapping[str, Typed]) -> Typed:
    head = node.head
    if not isinstance(head, str):
        return constant(head, {bool: "bool", int: "int", float: "double"}[type(head)])
    if not node.operands:
        if head not in names:
            node.refuse(unknown("name", head, names))
        return names[head]
    operands = [_typed(each, names) for each in node.operands]
    if head == "?":
        test, kind = _checked(node, operands[0], "bool"), _widest(operands[1:])
        first, second = (_checked(node, each, kind) for each in operands[1:])
        return Typed(lambda state, p: first(state, p) if test(state, p) else second(state, p), kind)
    operation, takes, gives = _OPERATIONS[head]
    if gives == "bool" and takes != "bool" and len(operands) > 2:
        node.refuse(f"a run of {quote(head)} needs brackets.")
    functions = [_checked(node, each, _widest(operands) if takes == "alike" else takes) for each in operands]
    return Typed(_applied(head, operation, functions), gives or _widest(operands))


def _widest(operands: list[Typed]) -> str:
    return max((each.kind for each in operands), key=("bool", "int", "double").index)


def _applied(head: str, operation: Callable[..., Any], functions: list[Function]) -> Function:
    first, last = functions[0], functions[-1]
    if head in _UNARY:
        return lambda state, p: operation(first(state, p))
    if head == "&":
        return lambda state, p: all(each(state, p) for each in functions)
    if head == "|":
        return lambda state, p: any(each(state, p) for each in functions)
    if len(functions) == 2:
        return lambda state, p: operation(first(state, p), last(state, p))
    return lambda state, p: functools.reduce(operation, [each(state, p) for each in functions])
