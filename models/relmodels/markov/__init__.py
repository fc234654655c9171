"""Continuous-time Markov chains, from a rule that gives each state's transitions."""

from relmodels.ctmc.transitions import Move, TimedMove
from relmodels.markov.chain import HasChain, MarkovChain, as_chain
from relmodels.markov.derived import Derived

__all__ = ["Derived", "HasChain", "MarkovChain", "Move", "TimedMove", "as_chain"]
