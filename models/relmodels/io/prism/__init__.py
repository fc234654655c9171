"""Continuous-time Markov chains in the PRISM language (Kwiatkowska, Norman and Parker 2011)."""
