"""Reliability models whose measures are PyTensor expressions of their parameters."""

from relmodels.catalogue import get, names
from relmodels.chain_file import load
from relmodels.engines.markov import MarkovChain, Move
from relmodels.errors import InputError
from relmodels.parameters import Parameter, Parameters
from relmodels.system import System

__all__ = ["InputError", "MarkovChain", "Move", "Parameter", "Parameters", "System", "get", "load", "names"]
