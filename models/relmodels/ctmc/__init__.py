"""Solvers of a continuous-time Markov chain with numbered states. `markov` and phase-type distributions use them."""
