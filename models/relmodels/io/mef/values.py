"""The format's expressions. A number or a deviate becomes a parameter, and a deviate also its prior."""

import functools
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import NormalDist

from relmodels.core.capabilities import Stated
from relmodels.errors import located, quote
from relmodels.io.expressions import Expression
from relmodels.io.mef.definitions import Names
from relmodels.io.mef.elements import Element
from relmodels.parameters import Kind, Parameter
from relmodels.structure import units
from relmodels.structure.events import TIME, Event, Value

MAX_PARTS = 200  # of one expression, with the parameters that it uses written out

FOLDED = {"add": "+", "sub": "-", "mul": "*", "div": "/", "min": "min", "max": "max"}
_FUNCTIONS: dict[str, tuple[int, Callable[..., Expression]]] = {
    "neg": (1, lambda x: Expression("*", (Expression(-1.0), x))),
    "exp": (1, lambda x: Expression("exp", (x,))),
    "log": (1, lambda x: Expression("log", (x,))),
    "log10": (1, lambda x: Expression("/", (Expression("log", (x,)), Expression(math.log(10))))),
    "sqrt": (1, lambda x: Expression("sqrt", (x,))),
    "pow": (2, lambda x, y: Expression("^", (x, y))),
    "pi": (0, lambda: Expression(math.pi)),
    "system-mission-time": (0, lambda: Expression(TIME)),
}
# The arguments of each built-in before its time.
BUILT_INS = {
    "exponential": ("failure_rate",),
    "GLM": ("initially_down", "failure_rate", "repair_rate"),
    "Weibull": ("scale", "shape", "shift"),
    "periodic-test": ("failure_rate", "test_interval", "first_test"),
}
_STAY_NUMBERS = ("test_interval", "first_test", "shift")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def _lognormal(*numbers: float) -> Stated:
    """Three numbers are the mean, the error factor and its level. Two are the mean and the sd of the logarithm."""
    if len(numbers) == 3:
        sigma = math.log(numbers[1]) / NormalDist().inv_cdf(numbers[2])
        mean, mu = numbers[0], math.log(numbers[0]) - sigma**2 / 2
    else:
        mu, sigma = numbers
        mean = math.exp(mu + sigma**2 / 2)
    return _deviate(mean, [sigma], dist="lognormal", mu=mu, sigma=sigma)


def _deviate(mean: float, positives: Sequence[float], **prior: str | float) -> Stated:
    if not all(each > 0 for each in positives):
        raise ValueError
    return Stated(mean, prior)


_DEVIATES: dict[str, Callable[..., Stated]] = {
    "lognormal-deviate": _lognormal,
    "gamma-deviate": lambda k, theta: _deviate(k * theta, [k, theta], dist="gamma", shape=k, scale=theta),
    "beta-deviate": lambda a, b: _deviate(a / (a + b), [a, b], dist="beta", alpha=a, beta=b),
    "normal-deviate": lambda mu, sigma: _deviate(mu, [sigma], dist="normal", mu=mu, sigma=sigma),
    "uniform-deviate": lambda a, b: _deviate((a + b) / 2, [b - a], dist="trapezoid", a=a, b=a, c=b, d=b),
}


class Values:
    """It gathers the parameters that it has `declared`, and what the file has `stated` of them."""

    def __init__(self, parameters: Names) -> None:
        self._parameters = parameters
        self.declared: dict[str, Parameter] = {}
        self.stated: dict[str, Stated] = {}
        self._deviates: dict[Element, str] = {}
        self._sources: dict[str, Element] = {}
        self._narrowed: set[str] = set()
        self._parts = 0

    def event(self, owner: str, element: Element | None) -> Event:
        """The event whose probability an expression gives. Without one, that is a parameter with no value."""
        constant = units.probability()
        role = replace(constant.system.parameters["probability"], meaning=f"probability of {owner}")
        name = f"{owner}.probability" if owner in self._parameters.elements else owner
        if element is None:
            self.declared[name] = replace(role, name=name)
            return Event(constant, owner, (("probability", name),))
        source, body = self._followed(owner, element)
        if body.tag in BUILT_INS:
            return self._built_in(source, body)
        return Event(constant, owner, (("probability", self.value(name, element, role)),))

    def _built_in(self, owner: str, element: Element) -> Event:
        keys = BUILT_INS[element.tag]
        if len(element.content) != len(keys) + 1:
            element.refuse(f"{element.tag} is supported with {len(keys) + 1} arguments, not {len(element.content)}.")
        arguments = dict(zip(keys, element.content, strict=False))
        if element.tag == "GLM" and self._expression(owner, arguments["initially_down"]) == Expression(0.0):
            del arguments["initially_down"]
        component = {
            "exponential": units.exponential_life(),
            "GLM": units.repairable(may_start_down="initially_down" in arguments),
            "Weibull": units.shifted_weibull(),
            "periodic-test": units.proof_tested(takes_repair=False),
        }[element.tag]
        bound = tuple(
            (key, self.value(f"{owner}.{key}", each, component.system.parameters[key]))
            for key, each in arguments.items()
        )
        if any(isinstance(value, Expression) and TIME in value.names() for _, value in bound):
            element.refuse(f"only the last argument of {element.tag} may depend on the mission time.")
        time = self._expression(f"{owner}.time", element.content[-1])
        if time != Expression(TIME) and TIME in time.names():
            element.refuse(f"the time of {element.tag} must be the mission time itself, or not depend on it.")
        if isinstance(time.head, float) and time.head < 0:
            element.refuse(f"the time of {element.tag} is negative.")
        return Event(component, owner, bound, None if time == Expression(TIME) else time)

    def value(self, name: str, element: Element, role: Parameter) -> Value:
        """What stands for the parameter `role`. A number or a deviate that has no name of its own takes `name`."""
        expression = self._expression(name, element)
        if isinstance(expression.head, float):
            with located(element.place):
                replace(role, name=name).check(expression.head)
            if role.name in _STAY_NUMBERS:
                return expression
            self._state(name, Stated(expression.head), element)
        elif expression.operands or expression.head == TIME:
            return expression
        else:
            name = expression.head
        with located(element.place):
            own = replace(role, name=name, default=self.stated[name].value)
        if name not in self._narrowed or role.kind == "probability":
            self.declared[name] = own
            self._narrowed.add(name)
        return name

    def _followed(self, name: str, element: Element) -> tuple[str, Element]:
        """Past any parameters that only name another: the last name, and what it stands for."""
        seen: set[str] = set()
        while element.tag == "parameter":
            name = self._parameters.meant_by(element)
            if name in seen or len(seen) > MAX_PARTS:
                element.refuse(f"the parameter {quote(name)} depends on itself, or has over {MAX_PARTS} aliases.")
            seen.add(name)
            element = self._parameters.elements[name].only_child
        return name, element

    def _expression(self, name: str, element: Element) -> Expression:
        self._parts = 0
        return self._read(name, element, is_whole=True)

    def _read(self, name: str, element: Element, *, is_whole: bool = False) -> Expression:
        self._parts += 1
        if self._parts > MAX_PARTS:
            element.refuse(f"the expression has over {MAX_PARTS} parts, or a parameter in it depends on itself.")
        if element.tag == "parameter":
            own, body = self._followed(name, element)
            found = self._read(own, body, is_whole=True)
            return self._declare(own, Stated(found.head), body) if isinstance(found.head, float) else found
        if element.tag in ("float", "int"):
            if not _NUMBER.fullmatch(element["value"]) or math.isinf(float(element["value"])):
                element.refuse(f"the value must be a finite number, not {quote(element['value'])}.")
            return Expression(float(element["value"]))
        if element.tag in _DEVIATES:
            own = self._deviates.setdefault(element, name if is_whole else f"{name}.deviate_{len(self._deviates) + 1}")
            return self._declare(own, self._prior(name, element), element)
        if element.tag not in (*FOLDED, *_FUNCTIONS, "mean"):
            element.unsupported("A built-in must be the whole of an event's probability." * (element.tag in BUILT_INS))
        found = _applied(element, [self._read(name, each) for each in element.content])
        if any(found.names()):
            return found
        if not math.isfinite(number := float(found.build({}))):
            element.refuse(f"{element.tag} has no finite value here.")
        return Expression(number)

    def _state(self, name: str, stated: Stated, source: Element) -> None:
        """The format keeps the names of events and of parameters apart, so two values can come to one name."""
        first = self._sources.setdefault(name, source)
        if first is not source:
            source.refuse(f"this value and the one at {first.place} would both be {quote(name)}. Rename one's owner.")
        self.stated[name] = stated

    def _declare(self, name: str, stated: Stated, source: Element) -> Expression:
        is_real = stated.value < 0 or (stated.prior or {}).get("dist") == "normal"
        kind: Kind = "real" if is_real else "nonnegative"
        self.declared.setdefault(name, Parameter(name, kind=kind, default=stated.value, meaning="term of a formula"))
        self._state(name, stated, source)
        return Expression(name)

    def _prior(self, name: str, element: Element) -> Stated:
        numbers = []
        for each in element.content:
            argument = self._read(name, each)
            if any(key == TIME or self.stated[key].prior for key in argument.names()):
                each.refuse(f"an argument of {element.tag} that is uncertain or depends on time is not supported.")
            numbers.append(float(argument.build({key: self.stated[key].value for key in argument.names()})))
        try:
            return _DEVIATES[element.tag](*numbers)
        except (TypeError, ValueError, ArithmeticError):
            element.refuse(f"{element.tag} has no distribution with the arguments {quote(numbers)}.")


def _applied(element: Element, operands: list[Expression]) -> Expression:
    if element.tag in _FUNCTIONS:
        count, function = _FUNCTIONS[element.tag]
        if len(operands) != count:
            element.refuse(f"{element.tag} takes {count} arguments, not {len(operands)}.")
        return function(*operands)
    if not operands:
        element.refuse(f"{element.tag} has no arguments.")
    found = functools.reduce(lambda a, b: Expression(FOLDED.get(element.tag, "+"), (a, b)), operands)
    return Expression("/", (found, Expression(float(len(operands))))) if element.tag == "mean" else found
