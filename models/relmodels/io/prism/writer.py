"""A chain as one module with a number for each state, a constant for each parameter, and the label "down"."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import pytensor.scalar as ps
from pytensor.graph import Constant, Variable

from relmodels.ctmc.terms import Weight
from relmodels.errors import InputError
from relmodels.io.identifiers import Identifiers
from relmodels.markov import MarkovChain

_KEYWORDS = """
    A bool C ceil clock const ctmc double dtmc E endinit endinvariant endmodule endobservables endrewards endsystem
    F false filter floor formula func G global I init int invariant label log ma max mdp min mod module
    nondeterministic observable observables of P Pmax Pmin pomdp popta pow prob probabilistic pta R rate rewards
    Rmax Rmin round S smg stochastic system true U W X chain s
"""
_INFIX = {ps.Add: "+", ps.Sub: "-", ps.Mul: "*", ps.TrueDiv: "/", ps.LT: "<", ps.LE: "<=", ps.GT: ">", ps.GE: ">="}
_INFIX |= {ps.EQ: "=", ps.NEQ: "!=", ps.AND: "&", ps.OR: "|"}
_FORMS = {
    ps.Pow: "pow({}, {})",
    ps.Minimum: "min({}, {})",
    ps.Maximum: "max({}, {})",
    ps.Neg: "(-{})",
    ps.Sqr: "pow({}, 2)",
    ps.Sqrt: "pow({}, 0.5)",
    ps.Reciprocal: "(1 / {})",
    ps.Abs: "max({0}, -{0})",
    ps.Exp: f"pow({math.e!r}, {{}})",
    ps.Expm1: f"(pow({math.e!r}, {{}}) - 1)",
    ps.Log: f"log({{}}, {math.e!r})",
    ps.Switch: "({} ? {} : {})",
    ps.Identity: "{}",
}


def prism_text(chain: MarkovChain, name: str, values: Mapping[str, float | None]) -> str:
    """A parameter whose value is None is left open."""
    if len(chain.process.start_probabilities) > 1:
        raise InputError("the chain may start in several states, and a PRISM model starts in one.")
    return "\n".join(_Writer(chain).lines(name, values)) + "\n"


def _identifier(name: str) -> str:
    found = "_".join(re.findall(r"\w+", name, re.ASCII))
    return found if re.match(r"[A-Za-z_]", found) else f"_{found}"


def _comment(text: str) -> str:
    return "// " + " ".join(text.split())


class _Writer:
    def __init__(self, chain: MarkovChain) -> None:
        self._chain, self._names = chain, Identifiers(_identifier, _KEYWORDS.split())
        self._texts = {symbol: self._names[name] for name, symbol in chain.scalars.items()}

    def lines(self, name: str, values: Mapping[str, float | None]) -> Iterator[str]:
        chain = self._chain
        yield from (_comment(name), "ctmc", "")
        for key, value in values.items():
            yield f"const double {self._names[key]}{'' if value is None else f' = {float(value)!r}'};"
        yield from ("", "module chain", f"  s : [0..{max(len(chain.states) - 1, 1)}] init 0;")
        leaving = defaultdict(list)
        for source, target, rate in chain.process.space.edges:
            leaving[source].append(f"{self._amount(rate)} : (s'={target})")
        for state, label in enumerate(chain.states):
            yield f"  {_comment(f'{state}: {label}')}"
            yield f"  [] s={state} -> {' + '.join(leaving[state]) or '1 : true'};"
        yield from ("endmodule", "", f'label "down" = {_among(chain.process.is_down)};')
        if list(chain.is_unavailable) != list(chain.process.is_down):
            yield f'label "unavailable" = {_among(chain.is_unavailable)};'
        reward_names = Identifiers(_identifier)
        for key, reward in chain.rewards.items():
            yield from ("", f'rewards "{reward_names[key]}"')
            yield from (f"  s={state} : {self._amount(weight)};" for state, weight in reward)
            yield "endrewards"

    def _amount(self, weight: Weight) -> str:
        if not weight.term:
            return repr(weight.factor)
        term = self._text(self._chain.process.terms.expressions[weight.term])
        return term if weight.factor == 1 else f"{weight.factor!r} * {term}"

    def _text(self, value: Variable) -> str:
        if value not in self._texts:
            self._texts[value] = self._written(getattr(value.tag, "written", value))
        return self._texts[value]

    def _written(self, value: Variable) -> str:
        if value in self._texts:
            return self._texts[value]
        if isinstance(value, Constant) and not value.ndim and math.isfinite(value.data):
            return repr(float(value.data)) if value.data >= 0 else f"({float(value.data)!r})"
        operation = getattr(value.owner.op, "scalar_op", value.owner.op) if value.owner else value
        inputs = value.owner.inputs if value.owner else []
        if isinstance(operation, ps.Switch):  # a branch that is NaN only guards against invalid values
            valid = [each for each in inputs[1:] if not (isinstance(each, Constant) and math.isnan(each.data))]
            if len(valid) == 1:
                return self._text(valid[0])
        if isinstance(operation, ps.Cast) and value.dtype == "float64":
            return f"({self._text(inputs[0])} ? 1 : 0)" if inputs[0].dtype == "bool" else self._text(inputs[0])
        if type(operation) in _INFIX:
            return "(" + f" {_INFIX[type(operation)]} ".join(map(self._text, inputs)) + ")"
        if type(operation) in _FORMS:
            return _FORMS[type(operation)].format(*map(self._text, inputs))
        raise InputError(f"a rate or reward uses {operation}, for which PRISM has no function.")


def _among(flags: Sequence[bool]) -> str:
    """The states with a flag, as runs of numbers."""
    runs = [match.span() for match in re.finditer("1+", "".join("01"[flag] for flag in flags))]
    return " | ".join(f"s={low}" if high == low + 1 else f"(s>={low} & s<{high})" for low, high in runs) or "false"
