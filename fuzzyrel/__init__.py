"""Fuzzy parameters taken through a model, by α-cut programs, to a measure's membership function."""

from fuzzyrel.membership import FuzzyMeasure
from fuzzyrel.numbers import Trapezoid
from fuzzyrel.propagation import ConvergenceWarning, propagate

__all__ = ["ConvergenceWarning", "FuzzyMeasure", "Trapezoid", "propagate"]
