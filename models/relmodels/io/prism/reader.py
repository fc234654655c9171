"""A model as a chain. An action needs every module that mentions it, and their rates multiply."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from relmodels.core.capabilities import Stated
from relmodels.ctmc.terms import product
from relmodels.errors import InputError, located, quote, unknown
from relmodels.io.prism.constants import Constants
from relmodels.io.prism.evaluation import Function, State, Typed, compiled
from relmodels.io.prism.program import Command, Program
from relmodels.io.prism.syntax import Node, Tokens
from relmodels.markov import MarkovChain, Move
from relmodels.markov.derived import ChainMeans, Derived
from relmodels.markov.measures import usual_measures
from relmodels.parameters import Parameters

MAX_COMBINATIONS = 10_000  # of the modules' choices, for one action in one state

_PREFIXES = ("", "point_", "interval_")


class _Slot(NamedTuple):
    """A variable's place in the state, its module, and its range."""

    place: int
    module: str
    kind: str
    low: int
    high: int


class _Choice(NamedTuple):
    rate: Function
    updates: list[tuple[str, Function]]
    line: int


class _Command(NamedTuple):
    guard: Function
    choices: list[_Choice]


class _Earning(NamedTuple):
    guard: Function
    amount: Function


class _ChainOfRewards(MarkovChain):
    """Nothing says when it is down, so it has only the measures of its rewards and labels."""

    def _all_measures(self, derived: Sequence[Derived]) -> list[Derived]:
        own = {prefix + name for name in self._rewards for prefix in _PREFIXES} | {each.name for each in derived}
        return [each for each in super()._all_measures(derived) if each.name in own]

    def _measure(self, name: str) -> Any:
        if name in usual_measures() and name not in self.measures:
            raise InputError(f'{name} needs the label of the states that are down, as in down = "failed".')
        return super()._measure(name)

    def usual_measures(self) -> list[str]:
        return [name for name, each in self.measures.items() if not each.takes_t]

    def caveats(self, measures: Iterable[str]) -> dict[str, str]:
        return {code: text for code, text in super().caveats(measures).items() if code != "no_way_down"}


def read_prism(text: str, name: str, constants: Mapping[str, Any], down: str | None) -> MarkovChain:
    """The chain that a file's text describes. `down` is a label, or a condition on labels, formulas and variables."""
    program = Program(text)
    down = "down" if down is None and "down" in program.labels else down
    with located("down"):
        condition = None if down is None else _condition(down, program)
    model = _Model(program, constants, condition)
    chain = (_ChainOfRewards if condition is None else MarkovChain)(
        model.transitions,
        initial=model.initial,
        down=lambda state: model.is_down(state, None),
        parameters=model.constants.parameters.values(),
        rewards={key: functools.partial(model.earned, key, None) for key in program.rewards},
        label=model.label,
        name=name,
        _derived=list(model.measures()),
    )
    stated = {key: Stated(each.default) for key, each in chain.parameters.items() if each.default is not None}
    structure = {key: value for key, value in model.constants.fixed.items() if key in constants}
    return chain.replace(traits=replace(chain.traits, stated=stated), structure=structure)


def _condition(text: str, program: Program) -> Node:
    if text in program.labels:
        return program.labels[text]
    tokens = Tokens(text)
    node = tokens.expression()
    if tokens.peek().kind != "end":
        tokens.fail("an operator")
    variables = [variable.name for module in program.modules.values() for variable in module.variables]
    for each in node.names():
        if each.strip('"') not in program.labels and each not in (*program.formulas, *program.constants, *variables):
            raise InputError(unknown("label", each.strip('"'), program.labels))
    return node.replaced(lambda leaf: program.labels.get(str(leaf.head).strip('"')) or program.expanded(leaf))


class _Model:
    def __init__(self, program: Program, given: Mapping[str, Any], down: Node | None) -> None:
        self._program, self._has_down = program, down is not None
        decisive, amounts = _expressions(program)
        self.constants = Constants(program, given, [*decisive, *([down] if down else [])], amounts)
        self._meanings, self._slots = dict(self.constants.meanings), dict[str, _Slot]()
        self.initial = tuple(self._declare_variables())
        with located("down"):
            self.is_down = self._compiled(down or Node(False, 0), "bool")
        self._labels = {name: self._compiled(each, "bool") for name, each in program.labels.items()}
        # For each action, the commands of each module that has it. Commands without one are as of one module.
        self._actions: dict[str, dict[str, list[_Command]]] = defaultdict(lambda: defaultdict(list))
        for name, module in program.modules.items():
            for command in module.commands:
                self._actions[command.action][name if command.action else ""].append(self._command(name, command))
        self._earnings: dict[str | None, dict[str, list[_Earning]]] = defaultdict(lambda: defaultdict(list))
        for name, earnings in program.rewards.items():
            for action, guard, amount in earnings:
                if action and action not in self._actions:
                    guard.refuse(unknown("action", action, filter(None, self._actions)))
                earning = _Earning(self._compiled(guard, "bool"), self._compiled(amount, "double"))
                self._earnings[action][name].append(earning)

    def _compiled(self, node: Node, kind: str) -> Function:
        return compiled(self.constants.written_out(node), self._meanings, kind)

    def _declare_variables(self) -> Iterator[int]:
        """Gives each one's initial value."""
        for module_name, module in self._program.modules.items():
            for name, bounds, initial in module.variables:
                if name in self._slots or name in self._program.constants or name in self._program.formulas:
                    initial.refuse(f"{quote(name)} is declared twice. A copy of a module must rename each variable.")
                kind, known = "int" if bounds else "bool", self.constants.meanings
                low, high = [compiled(each, known, "int")((), None) for each in bounds] or (0, 1)
                value = compiled(initial, known, kind)((), None)
                if not low <= value <= high:
                    initial.refuse(f"{name} starts at {value}, outside its range of {low} to {high}.")
                self._meanings[name] = Typed(functools.partial(_variable, len(self._slots)), kind)
                self._slots[name] = _Slot(len(self._slots), module_name, kind, low, high)
                yield value
        if not self._slots:
            raise InputError("it has no module with a variable, so no states.")

    def _command(self, module: str, command: Command) -> _Command:
        choices = []
        for rate, updates in command.choices:
            for name, value in updates:
                if name not in self._slots:
                    value.refuse(unknown("variable", name, self._slots))
                if self._slots[name].module != module and (self._slots[name].module or command.action):
                    value.refuse(
                        f"{module} may change its own variables, and global ones without an action; not {name}."
                    )
            changes = [(name, self._compiled(value, self._slots[name].kind)) for name, value in updates]
            choices.append(_Choice(self._compiled(rate, "double"), changes, command.guard.line))
        return _Command(self._compiled(command.guard, "bool"), choices)

    def label(self, state: State) -> str:
        return " ".join(f"{name}={str(value).lower()}" for name, value in zip(self._slots, state, strict=True))

    def earned(self, reward: str, action: str | None, state: State, p: Parameters) -> Any:
        amounts = [each.amount(state, p) for each in self._earnings[action][reward] if each.guard(state, p)]
        return functools.reduce(lambda a, b: a + b, amounts) if amounts else 0

    def transitions(self, state: State, p: Parameters) -> Iterator[Move]:
        for action, modules in self._actions.items():
            options = []
            for commands in modules.values():
                options.append([choice for each in commands if each.guard(state, p) for choice in each.choices])
                if not options[-1]:
                    break
            else:
                if action and math.prod(map(len, options)) > MAX_COMBINATIONS:
                    raise InputError(f"the action {action} has over {MAX_COMBINATIONS:,} outcomes in one state.")
                earns = {name: self.earned(name, action, state, p) for name in self._earnings[action]}
                for chosen in itertools.product(*options):
                    rate = product(*(self._rate(choice, state, p) for choice in chosen))
                    if not isinstance(rate, int | float) or rate:
                        yield Move(self._after(chosen, state), rate, earns=earns)

    def _rate(self, choice: _Choice, state: State, p: Parameters) -> Any:
        rate = choice.rate(state, p)
        if isinstance(rate, int | float) and not 0 <= rate < 1e300:
            raise InputError(f"line {choice.line}: the rate is {quote(rate)} in the state {quote(self.label(state))}.")
        return rate

    def _after(self, chosen: Iterable[_Choice], state: State) -> State:
        """Every update reads the old state."""
        values = list(state)
        for choice in chosen:
            for name, update in choice.updates:
                slot = self._slots[name]
                values[slot.place] = value = update(state, None)
                if not slot.low <= value <= slot.high:
                    raise InputError(
                        f"line {choice.line}: {name} becomes {quote(value)}, outside its range of {slot.low} to "
                        f"{slot.high}, from the state {quote(self.label(state))}."
                    )
        return tuple(values)

    def measures(self) -> Iterator[Derived]:
        """Those of the labels, and what each reward adds up to before the first failure."""
        taken = {*self._program.rewards, *self.constants.parameters, *usual_measures()}
        for label, holds in self._labels.items():
            if label.isidentifier():
                yield from self._of_label(f"label_{label}" if label in taken else label, label, holds)
        for reward in self._program.rewards if self._has_down else ():
            formula = functools.partial(lambda name, means, _: means.until_failure(name), reward)
            yield Derived(
                f"{reward}_until_failure",
                f"expected {reward} before the first failure",
                formula,
                options={"bounds": (-math.inf, math.inf)},
            )

    def _of_label(self, name: str, label: str, holds: Function) -> Iterator[Derived]:
        def inside(state: State) -> int:
            return int(holds(state, None))

        def at_failure(means: ChainMeans, p: Parameters) -> Any:
            def arriving(state: State) -> Any:
                moves = self.transitions(state, p)
                return sum(move.rate for move in moves if self.is_down(move.to, None) and holds(move.to, None))  # type: ignore[arg-type]

            return means.until_failure(arriving)

        yield Derived(name, f"steady-state probability of {label}", lambda m, _: m.steady_state(inside), "probability")
        yield Derived(
            f"point_{name}", f"probability of {label} at time t", lambda m, _: m.at_t(inside), "probability", True
        )
        if self._has_down:
            yield Derived(
                f"{name}_at_failure", f"probability of {label} in the first down state", at_failure, "probability"
            )


def _variable(place: int, state: State, _: Any) -> int:
    return state[place]


def _expressions(program: Program) -> tuple[list[Node], list[Node]]:
    """Those that shape the states; and the rates and rewards."""
    decisive, amounts = list(program.labels.values()), []
    for module in program.modules.values():
        decisive += [node for variable in module.variables for node in (*variable.bounds, variable.initial)]
        for command in module.commands:
            decisive += [command.guard, *(value for choice in command.choices for _, value in choice.updates)]
            amounts += [choice.rate for choice in command.choices]
    for earnings in program.rewards.values():
        decisive += [each.guard for each in earnings]
        amounts += [each.amount for each in earnings]
    return decisive, amounts
