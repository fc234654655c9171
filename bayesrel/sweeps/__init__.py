"""Measures over a grid of parameters, times and structure options."""
