"""A model's declarations, with its formulas written out and its renamed modules copied."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from relmodels.errors import InputError, located, quote, unknown
from relmodels.io.prism.syntax import Node, Tokens
from relmodels.structure.bdd.logic import depth_first

MAX_MODEL_PARTS = 2_000_000  # of all its expressions, once written out

_OTHER_TYPES = ("dtmc", "mdp", "pta", "pomdp", "popta", "smg", "ma", "lts", "probabilistic", "nondeterministic")

type Rewrite = Callable[[Node], Node]


class Constant(NamedTuple):
    kind: str
    value: Node | None
    line: int


class Variable(NamedTuple):
    """A Boolean has no `bounds`."""

    name: str
    bounds: tuple[Node, ...]
    initial: Node


class Choice(NamedTuple):
    """A rate, and each variable that then changes with its new value."""

    rate: Node
    updates: tuple[tuple[str, Node], ...]


class Command(NamedTuple):
    action: str
    guard: Node
    choices: tuple[Choice, ...]


class Module(NamedTuple):
    variables: tuple[Variable, ...]
    commands: tuple[Command, ...]

    def rewritten(self, rewrite: Rewrite, renaming: Mapping[str, str]) -> "Module":
        def name(old: str) -> str:
            return renaming.get(old, old)

        def choice(old: Choice) -> Choice:
            return Choice(rewrite(old.rate), tuple((name(key), rewrite(value)) for key, value in old.updates))

        return Module(
            tuple(Variable(name(v.name), tuple(map(rewrite, v.bounds)), rewrite(v.initial)) for v in self.variables),
            tuple(Command(name(c.action), rewrite(c.guard), tuple(map(choice, c.choices))) for c in self.commands),
        )


class Earning(NamedTuple):
    """What a state earns per unit of time, or with an `action` what each such transition does."""

    action: str | None
    guard: Node
    amount: Node


class Program:
    """The module named "" holds the global variables."""

    def __init__(self, text: str) -> None:
        self.constants: dict[str, Constant] = {}
        self.formulas: dict[str, Node] = {}
        self.labels: dict[str, Node] = {}
        self.modules: dict[str, Module] = {"": Module((), ())}
        self.rewards: dict[str, list[Earning]] = {}
        self._copies: dict[str, tuple[str, dict[str, str], int]] = {}
        self._tokens, self._parts, is_ctmc = Tokens(text), 0, False
        while (token := self._tokens.peek()).kind != "end":
            if token.text in _OTHER_TYPES:
                raise InputError(f"line {token.line}: the model type {token.text} is not supported. Only ctmc is.")
            if token.text in ("system", "init", "observables", "observable", "player"):
                raise InputError(f"line {token.line}: a {quote(token.text)} block is not supported.")
            if self._tokens.take("ctmc", "stochastic"):
                is_ctmc = True
            else:
                self._declaration(token.line)
        if not is_ctmc:
            raise InputError("it does not say ctmc, which is the only model type that is supported.")
        self._write_out()

    def _declaration(self, line: int) -> None:
        tokens = self._tokens
        match keyword := tokens.take("const", "rate", "prob", "formula", "label", "global", "module", "rewards"):
            case "const" | "rate" | "prob":
                kind = (tokens.take("int", "double", "bool") or "int") if keyword == "const" else "double"
                name = _fresh(tokens.of_kind("name"), line, self.constants, self.formulas)
                self.constants[name] = Constant(kind, tokens.expression() if tokens.take("=") else None, line)
                tokens.expect(";")
            case "formula":
                name = _fresh(tokens.of_kind("name"), line, self.constants, self.formulas)
                self.formulas[name] = self._between("=", ";")
            case "label":
                name = _fresh(tokens.of_kind("text")[1:-1], line, self.labels)
                self.labels[name] = self._between("=", ";")
            case "global":
                self.modules[""] = Module((*self.modules[""].variables, self._variable()), ())
            case "module":
                self._module(_fresh(tokens.of_kind("name"), line, self.modules, self._copies), line)
            case "rewards":
                is_named = tokens.peek().kind == "text"
                name = tokens.of_kind("text")[1:-1] if is_named else f"reward_{len(self.rewards) + 1}"
                self.rewards[_fresh(name, line, self.rewards)] = list(self._earnings())
            case _:
                tokens.fail("const, formula, label, global, module or rewards")

    def _between(self, before: str, after: str) -> Node:
        self._tokens.expect(before)
        found = self._tokens.expression()
        self._tokens.expect(after)
        return found

    def _module(self, name: str, line: int) -> None:
        tokens = self._tokens
        if tokens.take("="):
            base, renaming = tokens.of_kind("name"), dict[str, str]()
            while tokens.take("," if renaming else "["):
                old = _fresh(tokens.of_kind("name"), line, renaming)
                tokens.expect("=")
                renaming[old] = tokens.of_kind("name")
            tokens.expect("]")
            tokens.expect("endmodule")
            self._copies[name] = base, renaming, line
            return
        variables, commands = [], []
        while not tokens.take("endmodule"):
            if tokens.peek().text == "[":
                commands.append(self._command())
            else:
                variables.append(self._variable())
        self.modules[name] = Module(tuple(variables), tuple(commands))

    def _variable(self) -> Variable:
        tokens, line = self._tokens, self._tokens.peek().line
        name = tokens.of_kind("name")
        tokens.expect(":")
        if kind := tokens.take("int", "double", "clock"):
            raise InputError(f"line {line}: the type {kind} of {name} is not supported. Give it bounds, as in [0..9].")
        bounds: tuple[Node, ...] = ()
        if not tokens.take("bool"):
            bounds = self._between("[", ".."), tokens.expression()
            tokens.expect("]")
        initial = bounds[0] if bounds else Node(False, line)
        if tokens.take("init"):
            initial = tokens.expression()
        tokens.expect(";")
        return Variable(name, bounds, initial)

    def _action(self) -> str:
        self._tokens.expect("[")
        action = self._tokens.of_kind("name") if self._tokens.peek().kind == "name" else ""
        self._tokens.expect("]")
        return action

    def _command(self) -> Command:
        tokens, action = self._tokens, self._action()
        guard, choices = tokens.expression(), list[Choice]()
        tokens.expect("->")
        while not choices or tokens.take("+"):
            rate = Node(1, tokens.peek().line)
            is_update = tokens.peek().text == "true" and tokens.peek(1).text in (";", "+")
            if not is_update and tokens.peek(2).text != "'":
                rate = tokens.expression()
                tokens.expect(":")
            choices.append(Choice(rate, () if tokens.take("true") else self._updates()))
        tokens.expect(";")
        return Command(action, guard, tuple(choices))

    def _updates(self) -> tuple[tuple[str, Node], ...]:
        tokens, updates = self._tokens, dict[str, Node]()
        while not updates or tokens.take("&"):
            tokens.expect("(")
            name = _fresh(tokens.of_kind("name"), tokens.peek().line, updates)
            tokens.expect("'")
            updates[name] = self._between("=", ")")
        return tuple(updates.items())

    def _earnings(self) -> Iterator[Earning]:
        while not self._tokens.take("endrewards"):
            action = self._action() if self._tokens.peek().text == "[" else None
            yield Earning(action, self._tokens.expression(), self._between(":", ";"))

    def _counted(self, node: Node) -> Node:
        self._parts += node.size
        if self._parts > MAX_MODEL_PARTS:
            node.refuse(f"with its formulas and modules written out, a model may have {MAX_MODEL_PARTS:,} parts.")
        return node

    def expanded(self, node: Node) -> Node:
        """With its formulas written out."""
        return self._counted(
            node.replaced(lambda leaf: self.formulas.get(str(leaf.head), leaf)._replace(line=leaf.line))
        )

    def _write_out(self) -> None:
        """Formulas come before renaming, which so reaches into them."""
        formulas = self.formulas
        with located("formulas"):
            order = depth_first(list(formulas), lambda name: formulas[name].names() if name in formulas else ())
        for name in (each for each in order if each in formulas):
            formulas[name] = self.expanded(formulas[name])
        for name, constant in self.constants.items():
            self.constants[name] = constant._replace(value=self.expanded(constant.value) if constant.value else None)
        self.labels = {name: self.expanded(each) for name, each in self.labels.items()}
        self.modules = {name: each.rewritten(self.expanded, {}) for name, each in self.modules.items()}
        for name, earnings in self.rewards.items():
            self.rewards[name] = [Earning(e.action, self.expanded(e.guard), self.expanded(e.amount)) for e in earnings]
        for name, (base, renaming, line) in self._copies.items():
            if base not in self.modules:
                raise InputError(f"line {line}: {unknown('module', base, filter(None, self.modules))}")
            self.modules[name] = self._copy(self.modules[base], renaming)

    def _copy(self, module: Module, renaming: Mapping[str, str]) -> Module:
        def rename(leaf: Node) -> Node:
            return leaf._replace(head=renaming.get(str(leaf.head), leaf.head))

        return module.rewritten(lambda node: self.expanded(node.replaced(rename)), renaming)


def _fresh(name: str, line: int, *taken: Mapping[str, object]) -> str:
    if any(name in each for each in taken):
        raise InputError(f"line {line}: {quote(name)} stands twice.")
    return name
