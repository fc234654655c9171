"""A study's ``[define]``: its own measures, as formulas of measures, parameters and structure options."""

import math
import numbers
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, cast

import numpy as np
import pytensor.tensor as pt
from pydantic import BeforeValidator, PlainValidator
from pytensor.graph import vectorize_graph

from bayesrel.study.amounts import MEAN_TIME, is_rate
from relmodels import System
from relmodels.aliases import Tensor
from relmodels.catalogue.restructuring import options_of
from relmodels.errors import InputError, listing, located, quote, unknown
from relmodels.io import expressions
from relmodels.io.expressions import Expression
from relmodels.measures import Graph, Measure, Unit, split_measure_key
from relmodels.schema import Table, one_of

TIME = "t"

# Such as lifetime.shape, failure_rate[0] and reliability(t=720).
_NAME = r"""[^\W\d]\w*(?:\.[^\W\d]\w*|\[[^\[\]]*\])*(?:\s*\(\s*\w+\s*=(?:"[^"]*"|'[^']*'|[^()"'])*\))?"""
_ENTRY = re.compile(r"(.+)\[(\d+)\]")
_ANYTHING = (-math.inf, math.inf)
_DEEPEST = 20

type _Bounds = tuple[float, float]


def parse_formula(given: object) -> Expression:
    if isinstance(given, bool) or not isinstance(given, str | numbers.Real):
        raise InputError(f'must be a number, or a formula such as "5000 * unavailability", not {quote(given)}.')
    if not isinstance(given, str) and not abs(cast(float, given)) < 1e308:
        raise InputError(f"must be a finite number, not {quote(given)}.")
    return expressions.parse(given, names=_NAME) if isinstance(given, str) else Expression(float(given))


class DefinitionTable(Table):
    formula: Annotated[Expression, PlainValidator(parse_formula)]
    meaning: str = ""
    unit: Annotated[str, one_of("unit", "time", "rate", "probability", "other")] = "other"


Definition = Annotated[
    DefinitionTable, BeforeValidator(lambda given: given if isinstance(given, Mapping) else {"formula": given})
]


@dataclass(frozen=True)
class Definitions:
    """Called with a system, it gives the measures to add. Their names are looked up only when they are first used."""

    tables: Mapping[str, DefinitionTable]

    def __call__(self, system: System) -> list[Measure]:
        formulas = _Formulas(self.tables, system)
        return [formulas.measure(name) for name in self.tables]

    def added_to(self, system: System) -> System:
        if not self.tables:
            return system
        taken = {*system.measures, *system.parameters, *system.forms, *options_of(system), TIME, "model"}
        for name in self.tables:
            with located(f"define.{name}"):
                if not re.fullmatch(r"[^\W\d]\w*", name):
                    raise InputError("a name must be one word of letters, digits and underscores.")
                if name in taken:
                    raise InputError(f"{quote(name)} already names something in the model. Choose another name.")
                self._check_order(name, [])
        return system.extended(self)

    def _check_order(self, name: str, path: list[str]) -> None:
        if name in path:
            raise InputError(f"it is defined by itself: {' needs '.join([*path, name])}.")
        if len(path) > _DEEPEST:
            raise InputError(f"definitions are nested more than {_DEEPEST} deep.")
        for other in self._used_by(name) & self.tables.keys():
            self._check_order(other, [*path, name])

    def _used_by(self, name: str) -> set[str]:
        return {each.partition("(")[0].strip() for each in self.tables[name].formula.names()}

    def underlying(self, measure: str) -> Iterator[str]:
        """The names that a measure is made of, or its own if the model itself has it."""
        if measure not in self.tables:
            yield measure
            return
        for name in sorted(self._used_by(measure)):
            yield from self.underlying(name)

    def with_formulas(self, formulas: Mapping[str, Expression]) -> "Definitions":
        changed = {name: self.tables[name].model_copy(update={"formula": each}) for name, each in formulas.items()}
        return Definitions({**self.tables, **changed})


class _Formulas:
    """The definitions on one system."""

    def __init__(self, tables: Mapping[str, DefinitionTable], system: System) -> None:
        self._tables, self._system, self._options = tables, system, options_of(system)
        self._measures: dict[str, Measure] = {}
        self._graphs: dict[str, Graph] = {}

    def measure(self, name: str) -> Measure:
        if name not in self._measures:
            table = self._tables[name]
            low, high = self._bounds(table.formula)
            self._measures[name] = Measure(
                name,
                table.meaning or name.replace("_", " "),
                partial(self._graph, name),
                cast(Unit, table.unit),
                (low, high) if -math.inf < low < high else _ANYTHING,
                takes_t=any(map(self._is_timed, table.formula.names())),
            )
        return self._measures[name]

    def _find(self, key: str) -> Measure | None:
        name = split_measure_key(key)[0]
        return self.measure(name) if name in self._tables else self._system.measures.get(name)

    def _is_timed(self, key: str) -> bool:
        """A measure over time that is written with no time makes its formula one too."""
        if found := self._find(key):
            return found.takes_t and split_measure_key(key)[1] is None
        return key == TIME and key not in self._system.parameters

    def _graph(self, name: str, _: Tensor = None) -> Graph:
        if name not in self._graphs:
            formula = self._tables[name].formula
            with located(f"define.{name}"):
                parts = {key: self._part(key) for key in formula.names()}
            value = formula.build({key: each.value for key, each in parts.items()})
            cost, width = sum(each.cost for each in parts.values()), sum(each.width for each in parts.values())
            self._graphs[name] = Graph(pt.as_tensor(value).astype("float64"), cost, max(width, 1))
        return self._graphs[name]

    def _part(self, key: str) -> Graph:
        system, rate = self._system, key.removesuffix(f".{MEAN_TIME}")
        if key in system.parameters:
            return Graph(system.scalars[key])
        if rate in system.parameters and is_rate(system, rate):
            return Graph(1 / system.scalars[rate])
        if (option := self._option(key)) is not None:
            return Graph(np.float64(option))
        if key == TIME:
            return Graph(system.time_symbol)
        if not (found := self._find(key)):
            raise InputError(self._why_unknown(key))
        name, t = split_measure_key(key)
        graph = self._graph(name) if name in self._tables else system.graph(name)
        if t is None:
            return graph
        if not found.takes_t or not 0 <= t < (1 if found.t_is_share else math.inf):
            raise InputError(f"{name} takes no t{f' of {t:g}' if found.takes_t else ''}.")
        return graph._replace(value=vectorize_graph(graph.value, {system.time_symbol: pt.constant(np.float64(t))}))

    def _why_unknown(self, key: str) -> str:
        system = self._system
        if key in self._options:
            return f"the option {key} is {quote(self._options[key])}, which is not one number."
        if form := system.forms.get(key):
            return f"{key} has several values. Name one: {listing(each.name for each in form.parameters)}."
        if "(" in key:
            system.measure_key(key)
        return unknown("name", key, [*self._tables, *system.measures, *system.parameters, *self._options])

    def _option(self, key: str) -> float | None:
        value: Any = self._options.get(key)
        if (match := _ENTRY.fullmatch(key)) and isinstance(entries := self._options.get(match[1]), list):
            value = entries[int(match[2])] if int(match[2]) < len(entries) else None
        return float(value) if isinstance(value, numbers.Real) else None

    def _bounds(self, formula: Expression) -> _Bounds:
        """By interval arithmetic, so that a confidence interval of a cost cannot go below 0."""
        head = formula.head
        if not isinstance(head, str):
            return head, head
        if not formula.operands:
            return self._bounds_of_name(head)
        operands = [self._bounds(each) for each in formula.operands]
        if head in ("/", "^", "log", "sqrt") and min(operands[0][0], operands[-1][0]) < 0:
            return _ANYTHING
        corners = np.meshgrid(*np.array(operands))
        with np.errstate(all="ignore"):
            ends = np.asarray(expressions.OPERATORS[head][0](*corners))
        if head == "*":  # 0 times an end that is never reached
            ends = np.where(np.isnan(ends), 0.0, ends)
        if np.isnan(ends).any():
            return (0.0, math.inf) if head == "/" else _ANYTHING
        return float(np.min(ends)), float(np.max(ends))

    def _bounds_of_name(self, key: str) -> _Bounds:
        if parameter := self._system.parameters.get(key):
            return parameter.bounds
        if (option := self._option(key)) is not None:
            return option, option
        if key in self._tables:
            return self._bounds(self._tables[key].formula)
        if found := self._find(key):
            return found.bounds
        return (0.0, math.inf) if key == TIME or key.endswith(f".{MEAN_TIME}") else _ANYTHING
