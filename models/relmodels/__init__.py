"""Reliability models whose measures are PyTensor expressions of their parameters."""

import importlib
import importlib.util
from typing import TYPE_CHECKING, Any

from relmodels import caches  # noqa: F401  (it must come before numba and PyTensor)
from relmodels.errors import InputError

if TYPE_CHECKING:
    from relmodels.accuracy import AccuracyWarning
    from relmodels.catalogue import get, names
    from relmodels.composition import k_out_of_n, parallel, series
    from relmodels.engines.markov import MarkovChain, Move, TimedMove
    from relmodels.model_file import load
    from relmodels.parameters import Parameter, Parameters
    from relmodels.system import System

__all__ = [
    "AccuracyWarning",
    "InputError",
    "MarkovChain",
    "Move",
    "Parameter",
    "Parameters",
    "System",
    "TimedMove",
    "get",
    "k_out_of_n",
    "load",
    "names",
    "parallel",
    "series",
]

# Each name is imported on first use, so that reading a log does not wait for PyTensor and numba.
_HOMES = {
    "AccuracyWarning": "accuracy",
    "MarkovChain": "engines.markov",
    "Move": "engines.markov",
    "Parameter": "parameters",
    "Parameters": "parameters",
    "System": "system",
    "TimedMove": "engines.markov",
    "get": "catalogue",
    "k_out_of_n": "composition",
    "load": "model_file",
    "names": "catalogue",
    "parallel": "composition",
    "series": "composition",
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _HOMES:
            globals()[name] = getattr(importlib.import_module(f"relmodels.{_HOMES[name]}"), name)
            return globals()[name]
        if name.isidentifier() and importlib.util.find_spec(f"relmodels.{name}"):
            return importlib.import_module(f"relmodels.{name}")
        raise AttributeError(f"module 'relmodels' has no attribute {name!r}")
