"""Continuous-time Markov chains, from a rule that gives each state's moves."""

from relmodels.engines.markov.chain import MarkovChain
from relmodels.engines.markov.state_space import Move

__all__ = ["MarkovChain", "Move"]
