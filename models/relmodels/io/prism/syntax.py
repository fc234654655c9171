"""The language's tokens and expressions, read by a grammar and never run as Python."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple, NoReturn

from relmodels.errors import InputError, quote

MAX_DEPTH = 100
MAX_PARTS = 20_000  # of one expression, with its formulas written out
MAX_TOKENS = 2_000_000

FUNCTIONS = {"min": 0, "max": 0, "floor": 1, "ceil": 1, "round": 1, "pow": 2, "mod": 2, "log": 2}  # 0 is any number

_TOKEN = re.compile(
    r"(?P<space>[\s\xa0]+|//[^\n]*)|(?P<number>(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][+-]?\d+)?)|(?P<name>[A-Za-z_]\w*)"
    r'|(?P<text>"[^"\n]*")|(?P<sign><=>|=>|->|<=|>=|!=|\.\.|.)',
    re.ASCII,
)
_BINDINGS = {"=>": 1, "<=>": 2, "|": 3, "&": 4, "=": 6, "!=": 6, "+": 8, "-": 8, "*": 9, "/": 9, "^": 10}
_BINDINGS |= dict.fromkeys(("<", "<=", ">", ">="), 7)
_NOT, _MINUS = 5, 11


class Token(NamedTuple):
    kind: str
    text: str
    line: int


class Node(NamedTuple):
    """A literal; a name, which is in quotation marks for a label; or an operation on `operands`."""

    head: str | float | bool
    line: int
    operands: tuple["Node", ...] = ()
    size: int = 1
    depth: int = 1

    @classmethod
    def of(cls, head: str, line: int, operands: tuple["Node", ...]) -> "Node":
        size, depth = 1 + sum(each.size for each in operands), 1 + max(each.depth for each in operands)
        if size > MAX_PARTS or depth > MAX_DEPTH:
            raise InputError(
                f"line {line}: with its formulas written out, an expression may have {MAX_PARTS:,} parts and be "
                f"nested {MAX_DEPTH} deep."
            )
        return cls(head, line, operands, size, depth)

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(f"line {self.line}: {cause}")

    def leaves(self) -> Iterator["Node"]:
        """Those that are names."""
        if isinstance(self.head, str) and not self.operands:
            yield self
        for each in self.operands:
            yield from each.leaves()

    def names(self) -> list[str]:
        return [str(each.head) for each in self.leaves()]

    def replaced(self, meaning: Callable[["Node"], "Node"]) -> "Node":
        """With each name replaced by its `meaning`."""
        if not self.operands:
            return meaning(self) if isinstance(self.head, str) else self
        return Node.of(str(self.head), self.line, tuple(each.replaced(meaning) for each in self.operands))


class Tokens:
    def __init__(self, text: str) -> None:
        self._tokens, self._place, line = list[Token](), 0, 1
        for match in _TOKEN.finditer(text):
            if match.lastgroup == "space":
                line += match[0].count("\n")
            elif len(self._tokens) == MAX_TOKENS:
                raise InputError(f"line {line}: a model may have {MAX_TOKENS:,} tokens.")
            else:
                self._tokens.append(Token(str(match.lastgroup), match[0], line))
        self._tokens.append(Token("end", "", line))

    def peek(self, ahead: int = 0) -> Token:
        return self._tokens[min(self._place + ahead, len(self._tokens) - 1)]

    def take(self, *texts: str) -> str:
        """Advance past the next token and return it if it is one of `texts`; else return nothing."""
        if self.peek().text not in texts:
            return ""
        self._place += 1
        return self.peek(-1).text

    def expect(self, text: str) -> None:
        if not self.take(text):
            self.fail(quote(text))

    def of_kind(self, kind: str) -> str:
        if self.peek().kind != kind:
            self.fail("a name in quotation marks" if kind == "text" else f"a {kind}")
        return self.take(self.peek().text)

    def fail(self, wanted: str) -> NoReturn:
        token = self.peek()
        raise InputError(
            f"line {token.line}: expected {wanted}, but found {quote(token.text) if token.text else 'the end'}."
        )

    def expression(self, depth: int = 0) -> Node:
        condition = self._binary(0, depth)
        if not self.take("?"):
            return condition
        chosen = self.expression(depth + 1)
        self.expect(":")
        return Node.of("?", condition.line, (condition, chosen, self.expression(depth + 1)))

    def _binary(self, binding: int, depth: int) -> Node:
        """A run of one sign is one node, so that a long sum is not deep."""
        left = self._unary(depth)
        while _BINDINGS.get(sign := self.peek().text, 0) > binding:
            operands = [left]
            while self.take(sign):
                operands.append(self._binary(_BINDINGS[sign], depth + 1))
            if len(operands) > 2 and sign in ("^", "=>"):
                left.refuse(f"a run of {sign} is read differently by different tools. Add brackets.")
            left = Node.of(sign, left.line, tuple(operands))
        return left

    def _unary(self, depth: int) -> Node:
        token = self.peek()
        if depth > MAX_DEPTH:
            raise InputError(f"line {token.line}: an expression may be nested {MAX_DEPTH} deep.")
        if sign := self.take("!", "-"):
            operand = self._binary(_NOT if sign == "!" else _MINUS, depth + 1)
            return Node.of("!" if sign == "!" else "negative", token.line, (operand,))
        if self.take("("):
            inner = self.expression(depth + 1)
            self.expect(")")
            return inner
        if token.kind not in ("number", "name", "text"):
            self.fail("a number, a name or a bracket")
        self.take(token.text)
        if token.kind == "number":
            is_integer = token.text.isdecimal() and len(token.text) < 19
            return Node(int(token.text) if is_integer else float(token.text), token.line)
        if token.kind == "name" and self.take("("):
            return self._call(token, depth)
        return Node({"true": True, "false": False}.get(token.text, token.text), token.line)

    def _call(self, token: Token, depth: int) -> Node:
        name = token.text
        if name == "func":
            name = self.of_kind("name")
            self.expect(",")
        if name not in FUNCTIONS:
            raise InputError(f"line {token.line}: the function {quote(name)} is not supported.")
        operands = [self.expression(depth + 1)]
        while self.take(","):
            operands.append(self.expression(depth + 1))
        self.expect(")")
        if FUNCTIONS[name] not in (0, len(operands)):
            raise InputError(f"line {token.line}: {name} takes {FUNCTIONS[name]} arguments, not {len(operands)}.")
        return Node.of(name, token.line, tuple(operands))
