"""Everything that a user's script or command line can name, a line each. Run as a script, this prints them."""

import inspect

import bayesrel
import fuzzyrel
import relmodels
from bayesrel.cli import command

# Users get these from the library and never construct them, so their constructors may change.
_MADE_BY_THE_LIBRARY = {
    *("Calibration", "Decision", "Fleet", "Log", "Result"),
    *("FuzzyMeasure", "HybridMeasure", "Parameters", "System"),
}
_STATES_LISTED = 4


def _arguments(label, function):
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return
    for place, each in enumerate(parameters):
        if each.name.startswith("_") or each.name in ("self", "cls"):
            continue
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            yield f"{label}: an argument in place {place}"
        if each.kind in (each.KEYWORD_ONLY, each.POSITIONAL_OR_KEYWORD):
            yield f"{label}: keyword {each.name}"
        if each.default is not each.empty and each.kind is not each.POSITIONAL_ONLY:
            yield f"{label}: {each.name} is optional"


def _members(label, kind):
    for name in dir(kind):
        if not name.startswith("_"):
            yield f"{label}.{name}"
            if inspect.isfunction(method := getattr(kind, name)):
                yield from _arguments(f"{label}.{name}", method)


def _python_names():
    for package in (bayesrel, fuzzyrel, relmodels, bayesrel.plots):
        for name in package.__all__:
            value, label = getattr(package, name), f"{package.__name__}.{name}"
            yield label
            if callable(value) and name not in _MADE_BY_THE_LIBRARY:
                yield from _arguments(label, value)
            # BetaPrime's members are PyMC's.
            if inspect.isclass(value) and not issubclass(value, BaseException) and name != "BetaPrime":
                yield from _members(label, value)


def _command_line():
    for name, each in command.commands.items():
        yield f"command {name}"
        yield from (f"command {name} {flag}" for option in each.params for flag in option.opts if flag[0] == "-")


def _catalogue():
    for name in relmodels.names():
        system = relmodels.get(name)
        yield from (f"model {name}: option {each}" for each in system.structure)
        yield from (f"model {name}: parameter {each}" for each in system.parameters)
        yield from (f"model {name}: measure {each}" for each in system.measures)
        yield from (f"model {name}: state {each}" for each in list(getattr(system, "states", ()))[:_STATES_LISTED])


def offered():
    return {*_python_names(), *_command_line(), *_catalogue()}


if __name__ == "__main__":
    print(*sorted(offered()), sep="\n")
