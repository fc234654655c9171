"""Continuous-time Markov chains, from a rule that gives each state's moves."""

from relmodels.ctmc.transitions import Move, TimedMove
from relmodels.markov.chain import MarkovChain
from relmodels.markov.derived import Derived

__all__ = ["Derived", "MarkovChain", "Move", "TimedMove"]
