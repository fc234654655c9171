"""Reliability models whose measures are PyTensor expressions of their parameters."""

from relmodels import caches  # noqa: F401  (it must come before numba and PyTensor)
from relmodels.accuracy import AccuracyWarning
from relmodels.catalogue import get, names
from relmodels.composition import k_out_of_n, parallel, series
from relmodels.engines.markov import MarkovChain, Move, TimedMove
from relmodels.errors import InputError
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
