"""Continuous-time Markov chains, from a rule that gives each state's moves."""

from relmodels.engines.markov.chain import MarkovChain
from relmodels.engines.markov.means import Derived
from relmodels.engines.markov.moves import Move, TimedMove

__all__ = ["Derived", "MarkovChain", "Move", "TimedMove"]
