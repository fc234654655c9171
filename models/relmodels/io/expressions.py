"""Rate expressions written as text, read by a small grammar and never run as Python.

sum     = product (("+" | "-") product)*
product = signed (("*" | "/") signed)*
signed  = ("+" | "-") signed | atom (("^" | "**") signed)?
atom    = number | name | function "(" sum ("," sum)* ")" | "(" sum ")"
"""

import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import pytensor.tensor as pt

from relmodels.aliases import Tensor
from relmodels.errors import InputError, quote, unknown
from relmodels.parameters import Parameters

MAX_DEPTH = 32
MAX_TOKENS = 400

_NUMBER, _WORD = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?", r"[^\W\d]\w*"

# Each operation on plain numbers, and on tensors.
OPERATORS: dict[str, tuple[Callable[..., float], Callable[..., Tensor]]] = {
    "+": (np.add, operator.add),
    "-": (np.subtract, operator.sub),
    "*": (np.multiply, operator.mul),
    "/": (np.divide, operator.truediv),
    "^": (
        np.power,
        lambda base, power: np.float64(1) if isinstance(power, float) and power == 0 else pt.pow(base, power),
    ),
    "exp": (np.exp, pt.exp),
    "log": (np.log, pt.log),
    "sqrt": (np.sqrt, pt.sqrt),
    "min": (np.minimum, pt.minimum),
    "max": (np.maximum, pt.maximum),
}
_ARGUMENTS = {"exp": 1, "log": 1, "sqrt": 1, "min": 2, "max": 2}


@dataclass(frozen=True)
class Expression:
    """A number, a parameter's name, or (where it has `operands`) an operation."""

    head: float | str
    operands: tuple["Expression", ...] = ()

    def names(self) -> Iterator[str]:
        """The parameters in it, from left to right."""
        if isinstance(self.head, str) and not self.operands:
            yield self.head
        for operand in self.operands:
            yield from operand.names()

    def build(self, symbols: Parameters | Mapping[str, Tensor]) -> Tensor:
        """Its value: a float where it has no parameter, and a tensor otherwise."""
        if not isinstance(self.head, str):
            return np.float64(self.head)
        if not self.operands:
            return symbols[self.head]
        operands = [operand.build(symbols) for operand in self.operands]
        on_numbers, on_tensors = OPERATORS[self.head]
        with np.errstate(all="ignore"):
            return (on_numbers if all(isinstance(each, float) for each in operands) else on_tensors)(*operands)


def parse(text: str, *, names: str = _WORD) -> Expression:
    """Read an expression, or raise an `InputError` that says where it goes wrong. `names` is the pattern of a name."""
    parser = _Parser(text, names)
    expression = parser.sum(depth=0)
    if parser.next:
        parser.fail("an operator")
    return expression


class _Parser:
    def __init__(self, text: str, names: str) -> None:
        self.text = text
        self.tokens: list[re.Match[str]] = []
        for token in re.finditer(rf"\s*(?:(?P<number>{_NUMBER})|(?P<name>{names})|(?P<sign>\*\*|\S))", text.rstrip()):
            if len(self.tokens) == MAX_TOKENS:
                raise InputError(f"{quote(text)} is too long: an expression may have {MAX_TOKENS} parts.")
            self.tokens.append(token)
        self.tokens.reverse()

    @property
    def next(self) -> str:
        return self.tokens[-1][0].strip() if self.tokens else ""

    def take(self, *signs: str) -> str:
        """Advance past the next token and return it if it is one of `signs`; else return nothing."""
        return self.tokens.pop()[0].strip() if self.next in signs else ""

    def fail(self, wanted: str) -> NoReturn:
        found = (
            f"{quote(self.next)} at character {self.tokens[-1].end() - len(self.next) + 1}"
            if self.tokens
            else "the end"
        )
        raise InputError(f"cannot read {quote(self.text)}: expected {wanted}, but found {found}.")

    def sum(self, depth: int) -> Expression:
        total = self.product(depth)
        while sign := self.take("+", "-"):
            total = Expression(sign, (total, self.product(depth)))
        return total

    def product(self, depth: int) -> Expression:
        total = self.signed(depth)
        while sign := self.take("*", "/"):
            total = Expression(sign, (total, self.signed(depth)))
        return total

    def signed(self, depth: int) -> Expression:
        if depth > MAX_DEPTH:
            raise InputError(f"{quote(self.text)} is nested too deeply: the limit is {MAX_DEPTH} levels.")
        if sign := self.take("+", "-"):
            return Expression("*", (Expression(-1.0 if sign == "-" else 1.0), self.signed(depth + 1)))
        base = self.atom(depth)
        return Expression("^", (base, self.signed(depth + 1))) if self.take("^", "**") else base

    def atom(self, depth: int) -> Expression:
        if self.take("("):
            return self.arguments(1, depth)[0]
        if not self.tokens or self.tokens[-1].lastgroup == "sign":
            self.fail("a number, a name or a bracket")
        token = self.tokens.pop()
        if token["number"]:
            return Expression(float(token["number"]))
        name = token["name"]
        if not self.take("("):
            return Expression(name)
        if name not in _ARGUMENTS:
            raise InputError(f"cannot read {quote(self.text)}: {unknown('function', name, _ARGUMENTS)}")
        return Expression(name, self.arguments(_ARGUMENTS[name], depth))

    def arguments(self, count: int, depth: int) -> tuple[Expression, ...]:
        found = []
        for closing in [","] * (count - 1) + [")"]:
            found.append(self.sum(depth + 1))
            if not self.take(closing):
                self.fail(quote(closing))
        return tuple(found)
