"""Times and rates that carry their unit, such as "8 hours" or "2 per year", as numbers in the study's unit."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple, cast

from bayesrel.time_units import AMOUNT, Amount, TimeUnit
from relmodels import MarkovChain, System
from relmodels.catalogue.restructuring import unit_of
from relmodels.errors import InputError, located, quote, toml_key
from relmodels.markov.dimensions import quantities
from relmodels.measures import split_measure_key

MEAN_TIME = "mean_time"

_ARGUMENT = re.compile(r"(\b(?:t|age)\s*=)([^,()]*)")
_TIMED = re.compile(r"\w+\s*\(\s*(?:t|age)\s*=[^()]*\)")
_STATE = r"""\b(?:start|state)\s*=\s*(?:"[^"]*"|'[^']*'|[^,()]*)"""  # whose label may look like a time
_IN_EXPRESSION = re.compile(rf"{_STATE}|(?<![\w.\]]){AMOUNT}\s+(?:per\s+)?[^\W\d]\w*(?![\w(])")
# Keys under a parameter whose values are in the parameter's own unit.
_SAME_UNIT = ("value", "fuzzy", "values", "prior", "plus")
_OF_PRIOR = ("mean", "sd", "median", "range", "scale", "a", "b", "c", "d")


class _Claim(NamedTuple):
    """That the parameter or measure `name` is a time or a rate, as `text` at the key `where` has it."""

    where: str
    name: str
    text: str
    is_rate: bool


class Amounts:
    """It converts before there is a system, and keeps what it took each name to be, to `check` once there is one."""

    def __init__(self, time_unit: object, *, advice: str = 'give the study one, as in time_unit = "hour".') -> None:
        """`time_unit` is the key or the flag. Where that is needed and missing, `advice` says how to give it."""
        with located("time_unit"):
            is_read = time_unit is None or isinstance(time_unit, TimeUnit)
            self._unit = cast("TimeUnit | None", time_unit) if is_read else TimeUnit.parse(time_unit)
        self._advice = advice
        self._parameters: list[_Claim] = []
        self._measures: list[_Claim] = []
        self._defined: set[str] = set()

    def _number(self, amount: Amount) -> float:
        if self._unit is None or self._unit == TimeUnit():
            raise InputError(f"it needs a unit to be converted to: {self._advice}", keys=["time_unit"])
        return amount.in_units_of(self._unit)

    def study(self, content: Mapping[str, Any]) -> dict[str, Any]:
        """What is not of the expected form is left for its table to refuse."""
        found = dict(content)
        self._defined = set(found["define"]) if isinstance(found.get("define"), Mapping) else set()
        if isinstance(found.get("forecast"), str | int | float):  # the horizon alone
            found["forecast"] = {"horizon": found["forecast"]}
        for key in ("parameters", "define", "scenario", "forecast", "decision"):
            if isinstance(table := found.get(key), Mapping):
                found[key] = {name: self._entry(key, name, each) for name, each in table.items()}
        if isinstance(measures := found.get("measures"), list | tuple):
            found["measures"] = [self._listed_measure(each, f"measures[{i}]") for i, each in enumerate(measures)]
        if "targets" in found:
            found["targets"] = self._targets(found["targets"], "targets")
        return found

    def _entry(self, table: str, key: Any, value: Any) -> Any:
        where = f"{table}.{key}"
        match table, key:
            case "parameters", _:
                return self.parameter(str(key), value, where)
            case "define", _:
                return self._expression(value, where)
            case ("scenario", "time") | ("forecast", "age" | "horizon" | "lead_time"):
                return self.time(value, where)
            case "decision", "objective":
                return self.measure(value, where)
            case "decision", "constraints":
                return self._targets(value, where)
            case "decision", "over":
                return self.values(value, where)
            case "decision", "alternatives" if isinstance(value, Mapping):
                return {name: self.values(each, f"{where}.{toml_key(str(name))}") for name, each in value.items()}
        return value

    def time(self, value: Any, where: str) -> Any:
        """One time, or a list of them."""
        if isinstance(value, list | tuple):
            return [self.time(each, where) for each in value]
        with located(where):
            amount = Amount.read(value)
            if amount and amount.is_rate:
                raise InputError(f"it is a time, but {quote(value)} is a rate.")
            return self._number(amount) if amount else value

    def measure(self, key: Any, where: str) -> Any:
        """``reliability(t=1 year)`` with a plain number."""

        def plain(match: re.Match[str]) -> str:
            time = self.time(match[2].strip().strip("\"'"), where)
            if isinstance(time, str):
                return match[0]
            self._measures.append(_Claim(where, key[: match.start()].rpartition("(")[0], "t", False))
            return f"{match[1]}{time!r}"

        return _ARGUMENT.sub(plain, key) if isinstance(key, str) else key

    def parameter(self, name: str, value: Any, where: str) -> Any:
        """A value, a table of what is known, a distribution, or a list of any of those."""
        if isinstance(value, list | tuple):
            return [self.parameter(f"{name}[{i}]", each, f"{where}[{i}]") for i, each in enumerate(value)]
        if name.endswith(f".{MEAN_TIME}") and not isinstance(value, Mapping):
            return self.time(value, where)
        if not isinstance(value, Mapping):
            return self._claimed(self._parameters, name, value, where)
        found = {}
        for key, each in value.items():
            inside = f"{where}.{key}"
            if key == "exposure":
                found[key] = self.time(each, inside)
            elif key in _SAME_UNIT and "dist" not in value:
                found[key] = self._in_unit_of(name, each, inside)
            elif key in ("dist", "modes", "covariates", "trend"):
                found[key] = each
            else:
                found[key] = self.parameter(f"{name}.{key}", each, inside)
        return found

    def _in_unit_of(self, name: str, value: Any, where: str) -> Any:
        if isinstance(value, list | tuple):
            return [self._in_unit_of(name, each, where) for each in value]
        if not isinstance(value, Mapping):
            return self.parameter(name, value, where)
        found = dict(value)
        for key in value.keys() & {*_OF_PRIOR, "values"}:
            found[key] = self._in_unit_of(name, value[key], f"{where}.{key}")
        if "rate" in value and (amount := Amount.read(value["rate"])):  # a gamma prior's, in the inverse unit
            with located(f"{where}.rate"):
                found["rate"] = self._number(amount)
            self._parameters.append(_Claim(f"{where}.rate", name, f"1 / ({value['rate']})", not amount.is_rate))
        return found

    def _claimed(self, claims: list[_Claim], name: str, value: Any, where: str) -> Any:
        with located(where):
            if not (amount := Amount.read(value)):
                return value
            claims.append(_Claim(where, name, value, amount.is_rate))
            return self._number(amount)

    def _listed_measure(self, given: Any, where: str) -> Any:
        if not isinstance(given, Mapping):
            return self.measure(given, where)
        found = {key: self.measure(each, where) if key == "name" else each for key, each in given.items()}
        if "t" in given:
            found["t"] = self.time(given["t"], f"{where}.t")
            if any(map(Amount.read, given["t"] if isinstance(given["t"], list | tuple) else [given["t"]])):
                self._measures.append(_Claim(where, str(given.get("name")), "t", False))
        return found

    def _targets(self, targets: Any, where: str) -> Any:
        if not isinstance(targets, list | tuple):
            return targets
        found = list(targets)
        for index, target in enumerate(targets):
            if isinstance(target, Mapping) and isinstance(target.get("measure"), str):
                key = self.measure(target["measure"], f"{where}[{index}]")
                found[index] = {**target, "measure": key}
                for side in target.keys() & {"min", "max"}:
                    found[index][side] = self._claimed(self._measures, key, target[side], f"{where}[{index}].{side}")
        return found

    def values(self, changes: Any, where: str) -> Any:
        """A decision's bounds, or the values of an alternative or a command. A mean time becomes its rate."""
        if not isinstance(changes, Mapping):
            return changes
        found = {}
        for key, change in changes.items():
            (name, given), inside = _split_mean_time(str(key), change), f"{where}.{key}".lstrip(".")
            if key == "model":
                found[key] = change
            elif key in self._defined:
                found[key] = self._expression(change, inside)
            elif given is None:
                found[key] = self._bounds_or_change(name, change, inside)
            else:
                self._parameters.append(_Claim(inside, name, MEAN_TIME, True))
                rate = _rate_of(self.time(given, inside), inside)
                if name in found or (name != key and name in changes):
                    raise InputError(f"{inside}: {name} is given twice.")
                found[name] = rate[::-1] if isinstance(rate, list) and where == "decision.over" else rate
        return found

    def variables(self, over: Mapping[str, Any], conditions: Collection[str]) -> dict[str, Any]:
        """A sweep's, in which a mean time stays one. A covariate among its `conditions` keeps its column's unit."""
        found: dict[str, Any] = {}
        for name, values in over.items():
            if name.endswith(f".{MEAN_TIME}"):
                self._parameters.append(_Claim(f"over.{name}", name.removesuffix(f".{MEAN_TIME}"), MEAN_TIME, True))
            if name == "t" or name.endswith(f".{MEAN_TIME}") or (name == "time" and name in conditions):
                found[name] = self.time(values, f"over.{name}")
            elif name in conditions:
                found[name] = values
            else:
                found |= self.values({name: values}, "over")
        return found

    def _bounds_or_change(self, name: str, change: Any, where: str) -> Any:
        if isinstance(change, list | tuple):
            return [self.parameter(name, each, where) for each in change]
        return self.parameter(name, change, where)

    def _expression(self, given: Any, where: str) -> Any:
        if isinstance(given, Mapping):
            return {key: self._expression(each, where) if key == "formula" else each for key, each in given.items()}

        def plain(match: re.Match[str]) -> str:
            with located(where):
                amount = Amount.read(match[0])
                return repr(self._number(amount)) if amount else match[0]

        if not isinstance(given, str):
            return given
        return _IN_EXPRESSION.sub(plain, _TIMED.sub(lambda match: self.measure(match[0], where), given))

    def check(self, *systems: System) -> None:
        """Refuse a time for what is no time, and a rate for what is no rate."""
        for where, name, text, is_rate in self._parameters:
            for unit in (_unit_of_parameter(system, name) for system in systems):
                if unit not in (None, "rate" if is_rate else "time"):
                    with located(where):
                        raise InputError(_mismatch(name, unit, text, is_rate=is_rate))
        for where, key, text, is_rate in self._measures:
            with located(where):
                measure = systems[0].measures.get(split_measure_key(key)[0])
                if measure and text == "t" and measure.t_is_share and "age" not in key:
                    raise InputError(f"the t of {measure.name} is a share, so takes no unit.")
                if measure and text != "t" and measure.unit != ("rate" if is_rate else "time"):
                    raise InputError(_mismatch(key, measure.unit, text, is_rate=is_rate))


def _split_mean_time(key: str, value: object) -> tuple[str, object]:
    """The parameter that a key and its value are about, and its mean time if that is what they give."""
    if key.endswith(f".{MEAN_TIME}"):
        return key.removesuffix(f".{MEAN_TIME}"), value
    return key, value[MEAN_TIME] if isinstance(value, Mapping) and list(value) == [MEAN_TIME] else None


def _rate_of(time: Any, where: str) -> Any:
    """Of a mean time, a list of them, or a factor on one."""
    if isinstance(time, list | tuple):
        return [_rate_of(each, where) for each in time]
    if isinstance(time, Mapping) and list(time) == ["times"]:
        return {"times": _rate_of(time["times"], where)}
    if isinstance(time, bool) or not isinstance(time, int | float) or not time > 0:
        raise InputError(f"{where}: a mean time, or the `times` that changes it, must be above 0, not {quote(time)}.")
    return 1 / time


def _unit_of_parameter(system: System, name: str) -> str | None:
    """None where the model does not show it."""
    slot, _, key = name.rpartition(".")
    if slot in system.slots and key in ("mean", "median"):
        return "time" if system.slots[slot].is_time else "other"
    name = next((each for each in (name, f"{name}[0]", name.partition("[")[0]) if each in system.parameters), "")
    if not name:
        return None
    if name in system.traits.mean_times:
        return "time"
    unit = unit_of(system, name)
    if unit != "other" or name.rpartition(".")[0] in system.slots:
        return unit
    return quantities(system).get(name) if isinstance(system, MarkovChain) else None


def is_rate(system: System, name: str) -> bool:
    """Whether a parameter is a rate, or may be one."""
    return _unit_of_parameter(system, name) in (None, "rate")


def _mismatch(name: str, unit: str, text: str, *, is_rate: bool) -> str:
    if text == MEAN_TIME:
        return f"{name} is no rate, so has no {MEAN_TIME}."
    problem = f"{quote(text)} is a {'rate' if is_rate else 'time'}, but {name} is "
    if unit == "rate":
        return f"{problem}a rate. For its MTBF or MTTR, write {{ {MEAN_TIME} = {quote(text)} }}."
    return problem + ("a time." if unit == "time" else "neither a time nor a rate.")
