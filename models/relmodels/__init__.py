"""Reliability models whose measures are PyTensor expressions of their parameters."""

import importlib
import importlib.util
from typing import TYPE_CHECKING

from relmodels._backend import caches  # noqa: F401  (it must come before numba and PyTensor)
from relmodels.errors import DefaultsWarning, InputError

if TYPE_CHECKING:
    from relmodels.accuracy import AccuracyWarning
    from relmodels.catalogue import get, names
    from relmodels.core.system import System
    from relmodels.io.export import export
    from relmodels.io.model_file import load
    from relmodels.io.structures import block_diagram, fault_tree, network
    from relmodels.markov import MarkovChain, Move, TimedMove
    from relmodels.parameters import Parameter, Parameters
    from relmodels.structure.composition import k_out_of_n, parallel, series
    from relmodels.structure.system import Structure

__all__ = [
    "AccuracyWarning",
    "DefaultsWarning",
    "InputError",
    "MarkovChain",
    "Move",
    "Parameter",
    "Parameters",
    "Structure",
    "System",
    "TimedMove",
    "block_diagram",
    "export",
    "fault_tree",
    "get",
    "k_out_of_n",
    "load",
    "names",
    "network",
    "parallel",
    "series",
]

# Each name is imported on first use, so that reading a log does not wait for PyTensor and numba.
_HOMES = {
    "AccuracyWarning": "accuracy",
    "MarkovChain": "markov",
    "Move": "markov",
    "Parameter": "parameters",
    "Parameters": "parameters",
    "Structure": "structure.system",
    "System": "core.system",
    "TimedMove": "markov",
    "block_diagram": "io.structures",
    "export": "io.export",
    "fault_tree": "io.structures",
    "get": "catalogue",
    "k_out_of_n": "structure.composition",
    "load": "io.model_file",
    "names": "catalogue",
    "network": "io.structures",
    "parallel": "structure.composition",
    "series": "structure.composition",
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            globals()[name] = getattr(importlib.import_module(f"relmodels.{_HOMES[name]}"), name)
            return globals()[name]
        if name.isidentifier() and importlib.util.find_spec(f"relmodels.{name}"):
            return importlib.import_module(f"relmodels.{name}")
        raise AttributeError(f"module 'relmodels' has no attribute {name!r}")
